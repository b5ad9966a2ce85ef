import gc
import os
import sqlite3
from contextlib import suppress
from copy import deepcopy

import pytest
from dbt_common.tests import enable_test_caching
from hypothesis import settings
from hypothesis.internal.conjecture import providers
from sqlalchemy import Engine, event
from xdist.scheduler import LoadScopeScheduling

from indexmill.core.code import code_version
from tests.shared_selections import share_selections
from tests.support import Mill

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")
# Hypothesis also draws the constants of whichever of our modules are imported, which a seed does not fix.
providers._get_local_constants = providers.Constants
# As the command line does. The imports of a test session make millions of lasting objects.
gc.set_threshold(100_000, 50, 100)
# dbt then parses each of its own macros once, however many packages the tests give it.
enable_test_caching()

CODE_AT_THE_START = deepcopy(code_version())
SHARING_WORKSPACES = ("tests/crashes", "tests/results/explain", "tests/reports", "tests/transfers")
"""The files of each of these folders share fixtures, so one process takes them all."""
SLOWEST = ("tests/crashes", "tests/orchestration", "tests/governance", "tests/demo", "tests/test_benchmarks")
"""They start first, so that no process is left working alone at the end."""
ALWAYS_CALLING_DBT = (
    *("tests/pipeline", "tests/dbt_", "tests/released", "tests/core", "tests/crashes/test_full_disk"),
    *("tests/test_benchmarks", "tests/runner/test_many_indices"),
)
"""These test dbt's part itself, or that its results repeat."""


class _ByFileOrSharingFolder(LoadScopeScheduling):
    def _split_scope(self, nodeid):
        return next(
            (folder for folder in SHARING_WORKSPACES if nodeid.startswith(folder)), nodeid.split("::")[0]
        )


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_make_scheduler(config, log):
    return _ByFileOrSharingFolder(config, log) if config.getoption("dist") == "loadfile" else None


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if not ({"tmp_path", "tmp_path_factory"} & set(item.fixturenames) or item.get_closest_marker("sql")):
            item.add_marker("quick")

    def place(item):
        return next((n for n, folder in enumerate(SLOWEST) if item.nodeid.startswith(folder)), len(SLOWEST))

    items.sort(key=place)


@pytest.fixture
def mill(tmp_path):
    return Mill(tmp_path / "home")


@pytest.fixture(scope="module", autouse=True)
def _shared_selections(request):
    with pytest.MonkeyPatch.context() as patch:
        if not request.node.nodeid.startswith(ALWAYS_CALLING_DBT):
            share_selections(patch)
        yield


@pytest.fixture(scope="module", autouse=True)
def _leaves_the_code_as_it_is():
    """Or later tests would make runs that a server, in a process of its own, takes for another version's."""
    yield
    assert code_version() == CODE_AT_THE_START


@pytest.fixture(scope="session", autouse=True)
def _no_waiting_for_the_disk():
    """A small run syncs hundreds of times, and only a power cut could tell if it did not."""

    def without_sync(connection, _):
        if isinstance(connection, sqlite3.Connection):
            # A damaged catalog is for the code under test to find.
            with suppress(sqlite3.Error):
                connection.execute("pragma synchronous = off")

    event.listen(Engine, "connect", without_sync)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(os, "fsync", lambda descriptor: None)
        yield

"""A workspace stored by release 0.1.0 opens whole, replays bit for bit, and carries on."""

import pandas as pd
import pytest

from indexmill.governance.audit.replay import publications_of, replay_run
from indexmill.store.workspace import Workspace
from tests.released.support import FAMILIES, unpacked

LEVEL_KEY = ["date", "index_id", "return_type"]


def test_it_opens_whole_with_its_history(released):
    released("audit", "verify")
    kinds = set(released.table("audit", "log").kind)
    assert {"override", "restatement", "approval", "hold", "notice", "files"} <= kinds
    status = released.attempt("status").out
    assert "2024-03-04" in next(line for line in status.splitlines() if "held" in line)


@pytest.mark.parametrize("family", FAMILIES)
def test_it_replays(released, family):
    """Its levels are right, so no correction may move one. Any other change must have a declared fault."""
    workspace = Workspace(released.home)
    for span in publications_of(workspace, f"frozen_{family}", None, None):
        replay = replay_run(workspace, span.run_id)
        assert not replay.unexplained, (span, replay.summary)
        assert not [each for each in replay.differences if each.dataset in ("", "levels")], span


@pytest.fixture(scope="module")
def with_later_files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("released")
    mill = unpacked(folder)
    mill("load", folder / "later")
    return mill, pd.read_csv(folder / "later_levels.csv")


@pytest.mark.parametrize("family", FAMILIES)
def test_it_carries_on_to_the_levels_that_the_release_gave(with_later_files, family):
    mill, expected = with_later_files
    name = f"frozen_{family}"
    if family == "derived":
        mill("backfill", "frozen_covered", "--to", expected.date.max())
    if family == "floaters":
        mill("run", name, "--date", "2024-03-04")
    mill("backfill", name, "--to", expected.date.max())

    expected = expected[expected.index_id.str.partition(".")[0] == name]
    both = expected.merge(mill.table("levels", name), on=LEVEL_KEY, how="left", suffixes=("", "_now"))
    assert both.date.max() == "2024-04-02"
    assert both.level_now.tolist() == both.level.tolist()
    mill("audit", "verify")

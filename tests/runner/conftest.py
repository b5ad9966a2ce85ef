import shutil

import pytest

from tests.orchestration.support import small_workspace
from tests.support import Mill


@pytest.fixture(scope="package")
def published_to_january(tmp_path_factory):
    mill = Mill(tmp_path_factory.mktemp("home"))
    small_workspace(mill, tmp_path_factory.mktemp("market"), "2024-01-31")
    return mill.home


@pytest.fixture
def mill(published_to_january, tmp_path):
    """The small linker market, published to 31 January, with no later price."""
    return Mill(shutil.copytree(published_to_january, tmp_path / "home"))

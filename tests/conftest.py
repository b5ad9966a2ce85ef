import pytest
from hypothesis import settings

from tests.support import Mill

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")


@pytest.fixture
def mill(tmp_path):
    return Mill(tmp_path / "home")

import pytest

from tests.released.support import unpacked


@pytest.fixture
def released(tmp_path):
    return unpacked(tmp_path)

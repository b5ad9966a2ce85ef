import pytest

from indexmill.core.errors import InvalidInput
from indexmill.inputs.mapping import Mapping
from indexmill.inputs.reading import read_rows
from indexmill.store.workspace import Workspace


@pytest.fixture
def workspace(mill):
    return Workspace(mill.home)


@pytest.fixture
def write(tmp_path):
    def write(name, content):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture
def read(write):
    return lambda name, content, **settings: read_rows(
        write(name, content), mapping=Mapping(**settings)
    ).to_pydict()


@pytest.fixture
def refusal(read):
    def refusal(name, content, **settings):
        with pytest.raises(InvalidInput) as raised:
            read(name, content, **settings)
        return str(raised.value)

    return refusal

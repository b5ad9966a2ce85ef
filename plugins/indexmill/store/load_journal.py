"""A note of the files that a load is about to write, so that they are removed if it never counts.

Only noted files are ever removed. Removing whatever the catalog does not name would empty a workspace
that was opened with the wrong catalog.
"""

import hashlib
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from sqlalchemy import Connection, select

from indexmill.core.errors import IndexmillError
from indexmill.core.files import remove_partials
from indexmill.store.locks import workspace_lock
from indexmill.store.schema import input_files, loads
from indexmill.store.workspace import Workspace

Note = Callable[[Path], None]


@contextmanager
def journal(workspace: Workspace) -> Iterator[Note]:
    """Yield a function to call with each file before it is written."""
    folder = workspace.home / "inputs" / ".journal"
    folder.mkdir(parents=True, exist_ok=True)
    with workspace.catalog.read() as connection:
        catalog = hashlib.sha256(str(connection.engine.url).encode()).hexdigest()[:12]
    own = folder / f"{catalog}-{uuid.uuid4().hex}"

    def note(path: Path) -> None:
        with own.open("a") as file:
            file.write(f"{path.relative_to(workspace.home)}\n")

    # First too, since what a killed load left may be what fills the disk.
    _clear_up_if_alone(workspace, folder, catalog)
    try:
        with workspace_lock(workspace, folder / "lock", shared=True):
            yield note
    finally:
        _clear_up_if_alone(workspace, folder, catalog)


def _clear_up_if_alone(workspace: Workspace, folder: Path, catalog: str) -> None:
    """Another load may be counting on an original that it found in place. The last to finish clears up."""
    with suppress(OSError, IndexmillError), workspace_lock(workspace, folder / "lock", wait=False):
        for notes in folder.glob(f"{catalog}-*"):
            # The writers' lock waits for a commit that a killed load had already sent.
            with workspace.catalog.write() as connection:
                # A line without its end was cut short, and its file was never begun.
                for name in notes.read_text().split("\n")[:-1]:
                    remove_partials((workspace.home / name).parent)
                    if not _counts(connection, name):
                        (workspace.home / name).unlink(missing_ok=True)
            notes.unlink()


def _counts(connection: Connection, name: str) -> bool:
    as_rows = select(input_files.c.path).where(input_files.c.path == name)
    as_original = select(loads.c.id).where(loads.c.sha256 == Path(name).name)
    return any(connection.scalar(query) is not None for query in (as_rows, as_original))

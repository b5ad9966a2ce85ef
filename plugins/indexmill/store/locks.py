"""The locks on which the processes of one workspace take turns."""

from contextlib import AbstractContextManager
from pathlib import Path

from indexmill.core.locks import locked
from indexmill.store.workspace import Workspace


def workspace_lock(
    workspace: Workspace, path: Path, *, shared: bool = False, wait: bool = True
) -> AbstractContextManager[None]:
    """The lock that a path in the workspace stands for. Without `wait`, a busy one raises BlockingIOError.

    A PostgreSQL catalog keeps it, because its workers may share the folder by a mount on which one's file
    locks are unknown to another.
    """
    if workspace.catalog.is_sqlite:
        return locked(path, shared=shared, wait=wait)
    # Relative, since each machine may mount the workspace somewhere else.
    name = path.relative_to(workspace.home).as_posix()
    return workspace.catalog.advisory_lock(name, shared=shared, wait=wait)

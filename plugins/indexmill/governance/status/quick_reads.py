"""Reading the same things once, and not once for each of hundreds of indices."""

from collections.abc import Callable, Hashable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from copy import copy
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

from sqlalchemy import Connection

from indexmill.inputs.inbox import Inbox
from indexmill.store.catalog import Catalog
from indexmill.store.workspace import Workspace

T = TypeVar("T")


class Memory:
    """What a server keeps from one request to the next: a value for each name, until its version changes."""

    def __init__(self) -> None:
        self._kept: dict[Hashable, tuple[object, Any]] = {}

    def recall(self, name: Hashable, version: object, work_out: Callable[[], T]) -> T:
        kept = self._kept.get(name)
        if kept is None or kept[0] != version:
            kept = self._kept[name] = version, work_out()
        return kept[1]


class _OpenCatalog(Catalog):
    def __init__(self, catalog: Catalog, connection: Connection) -> None:
        vars(self).update(vars(catalog))
        self._connection, self._memory = connection, Memory()

    def recall(self, name: Hashable, look_up: Callable[[], T]) -> T:
        return self._memory.recall(name, None, look_up)

    def read(self) -> AbstractContextManager[Connection]:  # type: ignore[override]
        return nullcontext(self._connection)


@contextmanager
def on_one_connection(workspace: Workspace) -> Iterator[Workspace]:
    """For reading alone. Opening a connection costs more than most queries do."""
    with workspace.catalog.read() as connection:
        twin = copy(workspace)
        twin.catalog = _OpenCatalog(workspace.catalog, connection)
        yield twin


def listed_once(workspace: Workspace) -> Inbox:
    """An inbox that lists each of its folders once."""
    inbox = Inbox(workspace)
    for name in ("unloaded_names", "loaded_names", "rejections"):
        setattr(inbox, name, cache(getattr(inbox, name)))
    return inbox


def version_of(paths: list[Path]) -> object:
    """It changes with any of the files."""
    found = []
    for path in paths:
        with suppress(OSError):
            found.append((path.name, path.read_bytes()))
    return hash(tuple(found))

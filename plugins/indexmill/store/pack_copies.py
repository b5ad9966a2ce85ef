"""Packs as files for DuckDB, which opens a file anew for each query and checks no seal.

So it is given this process's own copies, and the cache may be deleted or damaged under a connection.
"""

import atexit
import hashlib
import os
import uuid
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from functools import cache
from pathlib import Path

from indexmill.core.files import scratch_folder
from indexmill.store.packs import Batch, F, Packed

_MOST_ROWS = 3_000_000
"""For one connection. It bounds the time to connect, and the room taken in the temporary folder."""


class PackCopies:
    def __init__(self) -> None:
        self._rows_left = _MOST_ROWS

    def places(self, batches: Iterable[Batch[F]]) -> Iterator[tuple[F, Path, int | None]]:
        """Each file, where its rows are, and its place there if that is a pack."""
        for batch in batches:
            row_count = sum(file.row_count for file in batch.files) if batch.pack else 0
            has_room = row_count <= self._rows_left
            self._rows_left -= row_count * has_room
            for each in batch.opened() if has_room else batch.files:
                if not isinstance(each, Packed):
                    yield each, each.path, None
                elif path := _copy(each):
                    yield from ((file, path, at) for file, at in zip(each.files, each.places, strict=True))
                else:
                    yield from ((file, file.path, None) for file in each.files)


def _copy(packed: Packed[F]) -> Path | None:
    """None if the temporary folder has no room."""
    try:
        path = _folder(os.getpid()) / f"{hashlib.sha256(packed.parquet).hexdigest()}.parquet"
        if not path.exists():
            # Not `written_aside`, which waits for the disk.
            aside = path.with_name(uuid.uuid4().hex)
            aside.write_bytes(packed.parquet)
            aside.replace(path)
    except OSError:
        return None
    return path


@cache
def _folder(process_id: int) -> Path:
    """A forked process makes its own."""
    stack = ExitStack()
    atexit.register(stack.close)
    return stack.enter_context(scratch_folder())

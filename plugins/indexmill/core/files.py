"""Files that appear whole or not at all, and clearing up after a process that was killed."""

import errno
import hashlib
import os
import shutil
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from pathlib import Path

from indexmill.core.errors import IndexmillError
from indexmill.core.locks import locked

PARTIAL_SUFFIX = ".partial"

# Arrow, DuckDB, dbt, SQLite and PostgreSQL each have errors of their own, and quote the system's words.
_NO_ROOM = (
    *map(os.strerror, (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)),
    "database or disk is full",
    # DuckDB stops spilling at nine tenths of the free space, and calls that a lack of memory.
    "max_temp_directory_size",
)


@contextmanager
def written_aside(path: Path) -> Iterator[Path]:
    """Yield a path to write to. It becomes `path`, durably, only if the block ends without an error."""
    make_folder(path.parent)
    aside = path.with_name(f".{uuid.uuid4().hex}{PARTIAL_SUFFIX}")
    try:
        yield aside
        flush(aside)
        aside.replace(path)
        flush(path.parent)
    finally:
        aside.unlink(missing_ok=True)


def make_folder(folder: Path) -> None:
    """With its parents, durably: after a power cut, the catalog must not name a file in a lost folder."""
    if not folder.is_dir():
        make_folder(folder.parent)
        folder.mkdir(exist_ok=True)
        flush(folder.parent)


def flush(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def remove_partials(folder: Path) -> None:
    """What killed writers left. The caller holds the lock that keeps live ones out of the folder."""
    for path in folder.glob(f".*{PARTIAL_SUFFIX}"):
        path.unlink(missing_ok=True)


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """A private temporary folder. Those of this user's killed processes are removed first."""
    prefix = f"indexmill-scratch-{os.getuid()}-"
    for folder in Path(tempfile.gettempdir()).glob(f"{prefix}*"):
        # An empty one may be so new that its maker has yet to lock it.
        with suppress(OSError):
            if any(folder.iterdir()):
                with locked(folder, wait=False):
                    shutil.rmtree(folder)
    with tempfile.TemporaryDirectory(prefix=prefix) as name, locked(Path(name)):
        yield Path(name)


def is_full_disk(error: BaseException) -> bool:
    """Whether a write failed for lack of room, whichever library made it."""
    return any(words in str(error) for words in _NO_ROOM)


def sha256_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def unchanged(path: Path, sha256: str) -> Path:
    """The path of a stored file, once its hash shows that it is the one on record."""
    try:
        status = path.stat()
    except FileNotFoundError:
        fault = "is missing"
    else:
        if _sha256_at(path, (status.st_ino, status.st_size, status.st_ctime_ns)) == sha256:
            return path
        fault = "has changed since it was stored"
    raise IndexmillError(
        f"{path} {fault}. Restore it from a backup. `indexmill audit verify` finds any others."
    )


@lru_cache(maxsize=10_000)
def _sha256_at(path: Path, stamp: tuple[int, ...]) -> str:
    """A run reads one file for many chunks of days."""
    return sha256_of(path)

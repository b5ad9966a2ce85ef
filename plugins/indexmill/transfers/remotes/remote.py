"""What collecting and delivering need of a folder, on top of an fsspec file system."""

from collections.abc import Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from indexmill.transfers.credentials import Credentials

CHUNK_BYTES = 4 * 2**20


@dataclass(frozen=True)
class Entry:
    """A file as its server lists it."""

    name: str
    """Whatever the server says, so not yet safe to use as a path."""
    size: int
    modified: float
    version: str
    """It changes when the file does."""
    is_link: bool = False


class Remote:
    """Names are relative to its folder. Any failure is an IndexmillError with no secret in it."""

    shows_partial_files = True
    """Whether a file is listed while it is still being written."""

    def __init__(self, files: Any, folder: str, credentials: Credentials) -> None:
        self._files, self._folder, self._credentials = files, folder.rstrip("/"), credentials

    def entries(self) -> dict[str, Entry]:
        """The files in the folder itself, by name."""
        with self._reporting("list the folder"):
            found = [
                self._entry(info["name"].removeprefix(f"{self._folder}/"), info)
                for info in self._listing()
                if info["type"] != "directory"
            ]
        return {entry.name: entry for entry in found}

    def entry(self, name: str) -> Entry | None:
        """None if there is no such file, or if this account may not look, as in a drop box."""
        with self._reporting(f"look for {name}"):
            try:
                return self._entry(name, self._files.info(self._path(name)))
            except (FileNotFoundError, PermissionError):
                return None

    def chunks(self, name: str, size: int) -> Iterator[bytes]:
        """No more than `size` bytes, whatever the server would go on to send."""
        with self._reporting(f"read {name}"), self._open(self._path(name)) as file:
            for offset in range(0, size, CHUNK_BYTES):
                yield self._read(file, offset, min(CHUNK_BYTES, size - offset))

    def small_file(self, name: str, size: int) -> bytes | None:
        """None if it has gone, or may not be read."""
        with self._reporting(f"read {name}"):
            try:
                with self._open(self._path(name)) as file:
                    return file.read(size)
            except (FileNotFoundError, PermissionError):
                return None

    def put(self, local: Path, name: str) -> None:
        """The file has its name only once it is whole."""
        with self._reporting(f"write {name}"):
            self._put(local, self._path(name))

    def close(self) -> None:
        pass

    def _path(self, name: str) -> str:
        return f"{self._folder}/{name}"

    def _reporting(self, action: str) -> AbstractContextManager[None]:
        return self._credentials.reporting(action, self._explain)

    def _explain(self, error: Exception) -> str:
        return str(error)

    def _listing(self) -> list[dict[str, Any]]:
        return self._files.ls(self._folder or "/", detail=True)

    def _open(self, path: str) -> Any:
        return self._files.open(path, "rb")

    def _read(self, file: Any, offset: int, size: int) -> bytes:
        return file.read(size)

    def _entry(self, name: str, info: dict[str, Any]) -> Entry:
        raise NotImplementedError

    def _put(self, local: Path, path: str) -> None:
        raise NotImplementedError

"""A folder on this machine, such as a mounted share."""

from pathlib import Path
from typing import Any

from fsspec.implementations.local import LocalFileSystem

from indexmill.core.files import remove_partials, written_aside
from indexmill.transfers.credentials import Credentials, Outage
from indexmill.transfers.remotes.remote import Entry, Remote


class Folder(Remote):
    def __init__(self, folder: Path, credentials: Credentials) -> None:
        # Never made here: files for a share that is not mounted would go to the local disk, and to nobody.
        if not folder.is_dir():
            raise Outage(f"There is no folder {folder}. Make it, or mount it.")
        super().__init__(LocalFileSystem(), str(folder), credentials)

    def _entry(self, name: str, info: dict[str, Any]) -> Entry:
        is_link = info["islink"] or info["type"] != "file"
        return Entry(name, info["size"], info["mtime"], f"{info['size']} {info['mtime']}", is_link)

    def _put(self, local: Path, path: str) -> None:
        remove_partials(Path(path).parent)
        with written_aside(Path(path)) as aside:
            self._files.put_file(str(local), str(aside))

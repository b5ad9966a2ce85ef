"""A party's folder, wherever it is. fsspec and its back ends are imported only when one is opened."""

from contextlib import AbstractContextManager, closing
from pathlib import Path

from indexmill.core.errors import Unsupported
from indexmill.transfers.credentials import Connections, credentials_of
from indexmill.transfers.remotes.remote import Remote
from indexmill.transfers.settings import Place


def connected(place: Place, home: Path, connections: Connections) -> AbstractContextManager[Remote]:
    credentials = credentials_of(place, connections)
    try:
        if place.scheme == "sftp":
            from indexmill.transfers.remotes.sftp import Sftp

            return closing(Sftp(place, credentials))
        if place.scheme == "s3":
            from indexmill.transfers.remotes.s3 import S3

            return closing(S3(place, credentials))
        from indexmill.transfers.remotes.folder import Folder

        return closing(Folder(place.local_folder(home), credentials))
    except ModuleNotFoundError as error:
        raise Unsupported(f"{error.name} is not installed. Install indexmill's `transfers` extra.") from None

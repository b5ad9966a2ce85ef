"""From the paths that a user names to plain files. A file's first bytes say what it is, not its name."""

import gzip
import uuid
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO

from indexmill.core.archives import refusing_damage
from indexmill.core.errors import InvalidInput
from indexmill.inputs import limits

DATA_SUFFIXES = (".csv", ".tsv", ".txt", ".parquet", ".xlsx", ".xlsm", ".xls", ".xml", ".gz", ".zip")
_CHUNK_BYTES = 2**20


@dataclass(frozen=True)
class Source:
    """One table's worth of bytes."""

    name: str
    path: Path
    member: str | None = None

    @property
    def stem(self) -> str:
        return PurePosixPath(self.name).name.split(".")[0]

    def starts_with(self, *marks: bytes) -> bool:
        with self.path.open("rb") as file:
            return file.read(8).startswith(marks)


def is_data_file(name: str) -> bool:
    """Hidden files, Excel's lock files and read-me notes are not."""
    name = name.lower()
    return name.endswith(DATA_SUFFIXES) and not name.startswith((".", "~$", "readme"))


def data_files(paths: Iterable[str | Path]) -> list[Path]:
    """Each file named, and the data files directly in each folder named, by name."""
    files = []
    for path in map(Path, paths):
        if path.is_dir():
            inside = sorted(file for file in path.iterdir() if file.is_file() and is_data_file(file.name))
            if not inside:
                raise InvalidInput(f"{path} holds no data files ({', '.join(DATA_SUFFIXES)}).")
            files += inside
        elif path.is_file():
            files.append(path)
        else:
            raise InvalidInput(f"{path}: there is no such file or folder.")
    for file in files:
        limits.check(str(file), "the size in bytes", file.stat().st_size, limits.FILE_BYTES)
    return files


def unpacked(file: Source, scratch: Path) -> Iterator[Source]:
    """The file itself, or what it packs. Members are written under names of ours, never their own."""
    room = min(limits.UNPACKED_BYTES, max(file.path.stat().st_size, 2**17) * limits.PACKING_RATIO)
    with refusing_damage(lambda cause: InvalidInput(f"{file.name} cannot be unpacked: {cause}")):
        for source in _members(file, scratch, room) if file.starts_with(b"PK\x03\x04") else [file]:
            if source.starts_with(b"\x1f\x8b"):
                with gzip.GzipFile(source.path) as stream:
                    source = Source(source.name, _copy(source.name, stream, scratch, room), source.member)
                room -= source.path.stat().st_size
            yield source


def _members(file: Source, scratch: Path, room: int) -> Iterator[Source]:
    with zipfile.ZipFile(file.path) as archive:
        members = sorted(archive.infolist(), key=lambda member: member.filename)
        if any(member.filename.startswith("xl/workbook.") for member in members):
            yield file
            return
        if {"mimetype", "[Content_Types].xml"} & {member.filename for member in members}:
            raise InvalidInput(
                f"{file.name} is an office document that cannot be read. Save it as xlsx or CSV."
            )
        limits.check(file.name, "the number of members", len(members), limits.ARCHIVE_MEMBERS)
        limits.check(file.name, "the unpacked size in bytes", sum(m.file_size for m in members), room)
        members = [member for member in members if is_data_file(PurePosixPath(member.filename).name)]
        # Beside other files, XML only describes them.
        members = [member for member in members if not member.filename.lower().endswith(".xml")] or members
        if not members:
            raise InvalidInput(f"{file.name} holds no data files.")
        for member in members:
            name = f"{file.name}/{member.filename}"
            with archive.open(member) as stream:
                yield Source(name, _copy(name, stream, scratch, room), member.filename)


def _copy(name: str, stream: IO[bytes] | gzip.GzipFile, scratch: Path, room: int) -> Path:
    path = scratch / uuid.uuid4().hex
    with path.open("wb") as copy:
        while chunk := stream.read(_CHUNK_BYTES):
            limits.check(name, "the unpacked size in bytes", copy.tell() + len(chunk), room)
            copy.write(chunk)
    return path

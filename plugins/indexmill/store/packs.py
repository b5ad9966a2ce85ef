"""Small stored files, kept by the hundred in the workspace's cache. Years of them cost little more than one.

A pack is named after the hashes of its files and sealed with a hash of its own, so it is neither stale nor
damaged when it is used. One that is absent or cannot be written only costs time.
"""

import hashlib
import json
from array import array
from collections.abc import Hashable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import accumulate, groupby
from pathlib import Path
from typing import Generic, Protocol, TypeVar

import pyarrow as pa
import pyarrow.parquet as pq

from indexmill.core.files import written_aside
from indexmill.store.parquet import CACHE_FOLDER

PLACE = "#file"
"""The column of a pack that says which of its files a row is from."""
FILES_IN_A_PACK = 100
_MOST_ROWS = 5000
"""In a larger file, the rows take longer to read than the file does to open."""
_LEAST_SHARE = 0.1
"""A read of fewer of a pack's files goes to the files."""
_SEAL_LENGTH = 65


class StoredFile(Protocol):
    @property
    def key(self) -> Hashable:
        """What tells it from any other."""

    @property
    def path(self) -> Path: ...

    @property
    def sha256(self) -> str: ...

    @property
    def row_count(self) -> int: ...


F = TypeVar("F", bound=StoredFile)


@dataclass(frozen=True)
class Packed(Generic[F]):
    """Some files with the same columns, inside one Parquet file that is in memory."""

    parquet: pa.Buffer
    files: list[F]
    places: list[int]
    """Each file's value of `PLACE`."""
    starts: list[int]
    """By place, the first row; and last, the number of rows."""

    def rows(self, columns: Sequence[str] | None = None) -> pa.Table:
        """Of all the files, with whichever of `columns` they have."""
        table = self._read(columns)
        runs = groupby(enumerate(self.places), lambda each: each[1] - each[0])
        neighbours = ([place for _, place in run] for _, run in runs)
        return pa.concat_tables(table[self.starts[run[0]] : self.starts[run[-1] + 1]] for run in neighbours)

    def by_file(self, columns: Sequence[str] | None = None) -> Iterator[tuple[F, pa.Table]]:
        table = self._read(columns)
        for file, place in zip(self.files, self.places, strict=True):
            yield file, table[self.starts[place] : self.starts[place + 1]]

    def _read(self, columns: Sequence[str] | None) -> pa.Table:
        parquet = pq.ParquetFile(self.parquet)
        return parquet.read(parquet.schema_arrow.names[:-1] if columns is None else columns)


@dataclass(frozen=True)
class Batch(Generic[F]):
    """Files that are wanted one after another. Nothing is read until it is opened."""

    files: list[F]
    pack: "_Pack | None"

    def opened(self) -> Iterable[F | Packed[F]]:
        """The files in order: packed, or else each by itself."""
        parts = self.pack.parts() if self.pack else None
        if self.pack is None or parts is None:
            return self.files
        places = ((part, place) for part in parts for place in range(len(part.starts) - 1))
        by_key = dict(zip((file.key for file in self.pack.files), places, strict=True))
        packed = []
        for part, group in groupby(self.files, lambda file: by_key[file.key][0]):
            files = list(group)
            packed.append(Packed(part.parquet, files, [by_key[f.key][1] for f in files], part.starts))
        return packed


def batches(home: Path, stored: Sequence[StoredFile], wanted: Sequence[F]) -> Iterator[Batch[F]]:
    """`stored` is a list that only ever grows at its end, so that each hundred stays the same."""
    packs = {file.key: pack for pack in _packs(home, stored) for file in pack.files}
    for pack, group in groupby(wanted, lambda file: packs.get(file.key)):
        files = list(group)
        yield Batch(files, pack if is_worth_a_pack(files) else None)


def from_packs(home: Path, stored: Sequence[StoredFile], wanted: Sequence[F]) -> Iterator[F | Packed[F]]:
    for batch in batches(home, stored, wanted):
        yield from batch.opened()


def is_worth_a_pack(wanted: Sequence[StoredFile]) -> bool:
    return len(wanted) >= _LEAST_SHARE * FILES_IN_A_PACK


def pack_newest(home: Path, stored: Sequence[StoredFile]) -> None:
    """Only the last hundred, so that it takes the same time however many came before."""
    for pack in _packs(home, stored)[-1:]:
        if not pack.path.exists():
            pack.parts()


def _packs(home: Path, stored: Sequence[StoredFile]) -> list["_Pack"]:
    small = [file for file in stored if file.row_count <= _MOST_ROWS]
    ends = range(FILES_IN_A_PACK, len(small) + 1, FILES_IN_A_PACK)
    return [_Pack(home, small[end - FILES_IN_A_PACK : end]) for end in ends]


@dataclass(frozen=True, eq=False)
class _Part:
    parquet: pa.Buffer
    starts: list[int]


class _Pack:
    """On disk: a line with the seal, a line of JSON that lists the parts, and each part's Parquet.

    A new part starts wherever the columns change.
    """

    def __init__(self, home: Path, files: Sequence[StoredFile]) -> None:
        self.files = files
        name = hashlib.sha256(" ".join(file.sha256 for file in files).encode()).hexdigest()
        self.path = home / CACHE_FOLDER / f"{name}.pack"

    def parts(self) -> list[_Part] | None:
        """None if it must be made and a file is lost or changed, which is for that file's reader to say."""
        body = self._kept() or self._made()
        if body is None:
            return None
        start = body.index(b"\n", _SEAL_LENGTH) + 1
        parts = []
        for size, counts in json.loads(body[_SEAL_LENGTH:start]):
            parts.append(_Part(pa.py_buffer(body)[start : start + size], [0, *accumulate(counts)]))
            start += size
        return parts

    def _kept(self) -> bytes | None:
        try:
            body = self.path.read_bytes()
        except OSError:
            return None
        return body if body[:_SEAL_LENGTH] == self._seal(memoryview(body)[_SEAL_LENGTH:]) else None

    def _made(self) -> bytes | None:
        tables = []
        for file in self.files:
            try:
                stored = file.path.read_bytes()
            except OSError:
                return None
            if hashlib.sha256(stored).hexdigest() != file.sha256:
                return None
            tables.append(pq.ParquetFile(pa.py_buffer(stored)).read(use_threads=False))
        alike = [list(group) for _, group in groupby(tables, lambda table: table.schema)]
        parquets = list(map(_as_one, alike))
        listed = [[len(parquet), list(map(len, each))] for parquet, each in zip(parquets, alike, strict=True)]
        content = b"".join([json.dumps(listed).encode(), b"\n", *parquets])
        body = self._seal(content) + content
        with suppress(OSError), written_aside(self.path) as aside:
            aside.write_bytes(body)
        return body

    def _seal(self, content: bytes | memoryview) -> bytes:
        """The name is in it, so that one pack cannot pass for another."""
        digest = hashlib.sha256(self.path.name.encode())
        digest.update(content)
        return f"{digest.hexdigest()}\n".encode()


def _as_one(tables: Sequence[pa.Table]) -> pa.Buffer:
    places = array("i")
    for place, table in enumerate(tables):
        places += array("i", [place]) * len(table)
    # Built from a buffer, since converting a Python list makes Arrow import pandas.
    column = pa.Array.from_buffers(pa.int32(), len(places), [None, pa.py_buffer(places)])
    rows, sink = pa.concat_tables(tables).append_column(PLACE, column), pa.BufferOutputStream()
    pq.write_table(
        rows, sink, use_dictionary=[f.name for f in rows.schema if not pa.types.is_floating(f.type)]
    )
    return sink.getvalue()

"""Reading stored Parquet files. Arrow's `read_table` spends a millisecond on each, and imports pandas."""

import hashlib
from array import array
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import Protocol, TypeVar

import pyarrow as pa
import pyarrow.parquet as pq

from indexmill.core.files import written_aside

CACHE_FOLDER = "cache"
_FILES_IN_A_PACK = 100
_MOST_PACKED_ROWS = 2_000_000
_EPOCH = date(1970, 1, 1).toordinal()


class HashedFile(Protocol):
    @property
    def path(self) -> Path: ...

    @property
    def sha256(self) -> str: ...


F = TypeVar("F", bound=HashedFile)


def rows_between(
    path: Path, date_column: str, first: date, last: date, columns: list[str] | None = None
) -> pa.Table:
    import pyarrow.compute as pc

    parquet = pq.ParquetFile(path)
    position = [column.path for column in parquet.schema].index(date_column)
    ranges = (
        parquet.metadata.row_group(n).column(position).statistics for n in range(parquet.num_row_groups)
    )
    groups = [n for n, days in enumerate(ranges) if days and days.min <= last and days.max >= first]
    rows = parquet.read_row_groups(groups, columns and list(dict.fromkeys([*columns, date_column])))
    # Built from a buffer, since converting a Python date makes Arrow import pandas.
    bounds = pa.py_buffer(array("i", [day.toordinal() - _EPOCH for day in (first, last)]))
    low, high = pa.Array.from_buffers(pa.date32(), 2, [None, bounds])
    days = rows[date_column]
    rows = rows.filter(pc.and_(pc.greater_equal(days, low), pc.less_equal(days, high)))
    return rows if columns is None or date_column in columns else rows.drop_columns(date_column)


def read_packed(home: Path, files: Sequence[F], read: Callable[[F], pa.Table]) -> Iterator[pa.Table]:
    """The rows of files that never change, in order. Years of daily files cost little more than one.

    Each full hundred is kept in the workspace's cache as one file, named after the hundred, so it cannot go
    stale. A pack that is absent or damaged, or cannot be written, only costs time.
    """
    for start in range(0, len(files), _FILES_IN_A_PACK):
        some = files[start : start + _FILES_IN_A_PACK]
        if len(some) < _FILES_IN_A_PACK:
            yield from map(read, some)
            continue
        identity = " ".join(f"{file.path.name} {file.sha256}" for file in some)
        pack = home / CACHE_FOLDER / f"{hashlib.sha256(identity.encode()).hexdigest()}.parquet"
        try:
            rows = pq.ParquetFile(pack, page_checksum_verification=True).read()
        except (OSError, pa.ArrowException):
            rows = pa.concat_tables(map(read, some), promote_options="default")
            if len(rows) <= _MOST_PACKED_ROWS:
                with suppress(OSError), written_aside(pack) as aside:
                    pq.write_table(rows, aside, write_page_checksum=True)
        yield rows

"""Stored rows by date. Only the row groups and columns that are asked for are read, so the length of the
history costs nothing."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from functools import cached_property, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from indexmill.core.arrays import Days, Ints, as_days
from indexmill.core.errors import IndexmillError, Unsupported
from indexmill.engine.attribution import Record
from indexmill.results.explain.columns import to_numpy


class DatedFile(NamedTuple):
    """A Parquet file in date order, of which the rows up to `last_date` count."""

    path: Path
    last_date: date
    rows: pa.Table | None = None
    """If they are in memory already, with those of the files after it that `last_date` takes in."""


@contextmanager
def _opened(path: Path, metadata: pq.FileMetaData | None = None) -> Iterator[pq.ParquetFile]:
    try:
        with pq.ParquetFile(path, metadata=metadata) as file:
            yield file
    except (OSError, pa.ArrowException) as error:
        raise IndexmillError(f"{path} cannot be read: {error} Run `indexmill audit verify`.") from None


class _Group:
    """Rows in date order, whose columns are decoded on first use."""

    def __init__(
        self,
        path: Path,
        names: list[str],
        days: tuple[date, date],
        read: Callable[[list[str] | None], pa.Table],
    ) -> None:
        self.path, self.names, (self.first, self.last), self._read = path, names, days, read
        self._columns: dict[str, np.ndarray] = {}
        self._records: dict[int, Record] = {}

    def column(self, name: str) -> np.ndarray:
        if name not in self.names:
            raise Unsupported(f"{self.path} has no `{name}`: it was published by an earlier indexmill.")
        if name not in self._columns:
            self._columns[name] = to_numpy(self._read([name])[name])
        return self._columns[name]

    @cached_property
    def _table(self) -> pa.Table:
        return self._read(None)

    def records(self, rows: Ints) -> list[Record]:
        for row in rows.tolist():
            if row not in self._records:
                self._records[row] = self._table.slice(row, 1).to_pylist()[0]
        return [dict(self._records[row]) for row in rows.tolist()]


def _row_groups(path: Path, date_column: str) -> Iterator[_Group]:
    with _opened(path) as parquet:
        metadata = parquet.metadata
    names = metadata.schema.names

    def read(number: int, columns: list[str] | None) -> pa.Table:
        with _opened(path, metadata) as file:
            return file.read_row_group(number, columns)

    for number in (n for n in range(metadata.num_row_groups) if metadata.row_group(n).num_rows):
        days = metadata.row_group(number).column(names.index(date_column)).statistics
        yield _Group(path, names, (days.min, days.max), partial(read, number))


def _in_memory(path: Path, rows: pa.Table, date_column: str) -> Iterator[_Group]:
    if len(rows):
        days = rows[date_column][0].as_py(), rows[date_column][-1].as_py()
        yield _Group(path, rows.column_names, days, lambda columns: rows)


class Rows:
    """Some rows of a dataset. Indexing gives a column, as `columns.to_numpy` does."""

    def __init__(self, parts: Sequence[tuple[_Group, Ints]]) -> None:
        self._parts = [(group, rows) for group, rows in parts if len(rows)]
        self._columns: dict[str, np.ndarray] = {}

    def __len__(self) -> int:
        return sum(len(rows) for _, rows in self._parts)

    def __getitem__(self, name: str) -> np.ndarray:
        if name not in self._columns:
            found = [group.column(name)[rows] for group, rows in self._parts]
            self._columns[name] = np.concatenate(found) if found else np.empty(0)
        return self._columns[name]

    def days(self, name: str = "date") -> Days:
        return as_days(self[name])

    def or_nan(self, name: str) -> np.ndarray:
        """A column of numbers, with NaN in the rows that were stored without it."""
        found = [
            g.column(name)[rows] if name in g.names else np.full(len(rows), np.nan) for g, rows in self._parts
        ]
        return np.concatenate([np.empty(0), *found])

    def having(self, name: str) -> "Rows":
        """Those that were stored with this column."""
        return Rows([(group, rows) for group, rows in self._parts if name in group.names])

    def where(self, **wanted: object) -> "Rows":
        parts = self._parts
        for name, value in wanted.items():
            parts = [(group, rows[group.column(name)[rows] == value]) for group, rows in parts]
        return Rows(parts)

    def records(self) -> list[Record]:
        """Every column, as stored. For a few rows."""
        return [record for group, rows in self._parts for record in group.records(rows)]


class Dataset:
    def __init__(self, files: Callable[[date, date], Iterable[DatedFile]], date_column: str = "date") -> None:
        """`files` gives, in order, those that may have rows from one day to another."""
        self._files, self._date_column = files, date_column
        self._groups: dict[Path, list[_Group]] = {}

    def between(self, first: date, last: date) -> Rows:
        parts = []
        for file in self._files(first, last):
            end = min(last, file.last_date)
            for group in self._groups_of(file):
                if group.last >= first and group.first <= end:
                    days = group.column(self._date_column)
                    start = days.searchsorted(np.datetime64(first))
                    parts.append((group, np.arange(start, days.searchsorted(np.datetime64(end), "right"))))
        return Rows(parts)

    def on(self, day: date) -> Rows:
        return self.between(day, day)

    def forget_before(self, day: date) -> None:
        """Free what a walk through the months has left behind."""
        self._groups = {
            path: groups for path, groups in self._groups.items() if groups and groups[-1].last >= day
        }

    def _groups_of(self, file: DatedFile) -> list[_Group]:
        if file.path not in self._groups:
            self._groups[file.path] = list(
                _row_groups(file.path, self._date_column)
                if file.rows is None
                else _in_memory(file.path, file.rows, self._date_column)
            )
        return self._groups[file.path]

"""Reading stored Parquet files. Arrow's `read_table` spends a millisecond on each, and imports pandas."""

from array import array
from datetime import date
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

CACHE_FOLDER = "cache"
_EPOCH = date(1970, 1, 1).toordinal()


def rows_between(
    path: Path, date_column: str, first: date, last: date, columns: list[str] | None = None
) -> pa.Table:
    parquet = pq.ParquetFile(path)
    position = [column.path for column in parquet.schema].index(date_column)
    ranges = (
        parquet.metadata.row_group(n).column(position).statistics for n in range(parquet.num_row_groups)
    )
    groups = [n for n, days in enumerate(ranges) if days and days.min <= last and days.max >= first]
    rows = parquet.read_row_groups(groups, with_column(columns, date_column))
    return dated_between(rows, date_column, first, last, columns)


def with_column(columns: list[str] | None, name: str) -> list[str] | None:
    return columns and list(dict.fromkeys([*columns, name]))


def dated_between(
    rows: pa.Table, date_column: str, first: date, last: date, columns: list[str] | None = None
) -> pa.Table:
    """The date is dropped if `columns` leaves it out."""
    import pyarrow.compute as pc

    # Built from a buffer, since converting a Python date makes Arrow import pandas.
    bounds = pa.py_buffer(array("i", [day.toordinal() - _EPOCH for day in (first, last)]))
    low, high = pa.Array.from_buffers(pa.date32(), 2, [None, bounds])
    days = rows[date_column]
    rows = rows.filter(pc.and_(pc.greater_equal(days, low), pc.less_equal(days, high)))
    return rows if columns is None or date_column in columns else rows.drop_columns(date_column)

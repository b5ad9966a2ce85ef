"""CSV that keeps every digit of a number, and keeps text from running as a spreadsheet formula."""

import re
from collections.abc import Callable
from typing import TextIO

import pyarrow as pa

from indexmill.core.text_columns import cell_texts, joined

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_NEEDS_QUOTES = re.compile('[,"\r\n]')
_BATCH_ROWS = 100_000


def write_csv(table: pa.Table, file: TextIO) -> None:
    """Joined by hand, since the csv module takes longer than reading the rows and making their text."""
    file.write(",".join(map(_text_cell, table.column_names)) + "\n")
    for start in range(0, len(table), _BATCH_ROWS):
        columns = [
            cell_texts(column, _escape_for(column)) for column in table.slice(start, _BATCH_ROWS).columns
        ]
        # Readers skip a blank line, so a row of one empty cell is written in quotes.
        file.write("\n".join([row or '""' for row in joined(columns, ",").to_pylist()]) + "\n")


def _escape_for(column: pa.ChunkedArray) -> Callable[[str], str]:
    """A negative number is no formula."""
    return str if pa.types.is_primitive(column.type) else _text_cell


def _text_cell(cell: str) -> str:
    if cell.lstrip(" ").startswith(_FORMULA_STARTS):
        cell = f"'{cell}"
    return '"' + cell.replace('"', '""') + '"' if _NEEDS_QUOTES.search(cell) else cell

"""What every form of file comes down to: rows of cells, each row with its line number."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from indexmill.core.arrays import Ints

NUMBER_CELL = "\ue000"
"""Starts the text of a cell that was stored as a number, whose point is beyond doubt."""


def name_key(name: str) -> str:
    """A header or word, without its case, spacing or punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFC", name).casefold())


def as_text(column: pa.Array) -> pa.Array:
    """A block's column as text, with stored numbers marked."""
    if not pa.types.is_float64(column.type):
        return column
    return pc.binary_join_element_wise(NUMBER_CELL, column.cast(pa.string()), "").fill_null("")


@dataclass(frozen=True)
class Block:
    columns: list[pa.Array]
    lines: Ints
    widths: Ints | None = None
    """The cells on each line, where lines differ."""
    is_last: bool = False
    unfinished_line: int | None = None
    """The file's last line, if it ends with nothing to show that its last cell is whole."""

    @classmethod
    def of_rows(cls, rows: Sequence[Sequence[str]], lines: Sequence[int], width: int) -> "Block":
        columns = [
            pa.array([row[i] if i < len(row) else "" for row in rows], pa.string()) for i in range(width)
        ]
        widths = [
            len(row) if any(cell.strip() for cell in row[width:]) else min(len(row), width) for row in rows
        ]
        return cls(columns, np.array(lines, np.int64), np.array(widths, np.int64))

    def keep(self, wanted: np.ndarray) -> "Block":
        if wanted.all():
            return self
        widths = None if self.widths is None else self.widths[wanted]
        columns = [column.filter(wanted) for column in self.columns]
        return replace(self, columns=columns, lines=self.lines[wanted], widths=widths)


@dataclass(frozen=True)
class Head:
    """The first rows of a file under one way of splitting it: one delimiter, or one sheet."""

    variant: str
    rows: list[tuple[int, list[str]]]
    """Each row's last line, and its cells."""


class Grid(Protocol):
    def heads(self) -> list[Head]: ...

    def blocks(self, variant: str, header_line: int, width: int) -> Iterator[Block]:
        """The rows below the header. Each call starts afresh."""
        ...

"""Files whose cells carry a type: workbooks and Parquet."""

import io
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from indexmill.core.archives import refusing_damage
from indexmill.inputs import limits, sections, xlsx_parts
from indexmill.inputs.dates import order_shown_by
from indexmill.inputs.grid import NUMBER_CELL, Block, Head, name_key
from indexmill.inputs.mapping import Mapping
from indexmill.inputs.notes import Notes

_BLOCK_CELLS = 1_000_000


class WorkbookGrid:
    def __init__(self, path: Path, mapping: Mapping, notes: Notes) -> None:
        from python_calamine import CalamineError, CalamineWorkbook

        self._notes = notes
        self._mapping = mapping
        limits.check(notes.file, "a workbook's size in bytes", path.stat().st_size, limits.WORKBOOK_BYTES)
        with refusing_damage(
            lambda cause: notes.refusal(f"this cannot be read as a workbook: {cause}"),
            CalamineError,
            ParseError,
            KeyError,
        ):
            if zipfile.is_zipfile(path):
                with zipfile.ZipFile(path) as archive:
                    xlsx_parts.check_extent(archive, notes.file)
            book = CalamineWorkbook.from_filelike(io.BytesIO(path.read_bytes()))
            names = [
                n for n in book.sheet_names if not mapping.sheet or name_key(n) == name_key(mapping.sheet)
            ]
            self._sheets = {n: book.get_sheet_by_name(n).to_python(skip_empty_area=False) for n in names}
            if zipfile.is_zipfile(path):
                with zipfile.ZipFile(path) as archive:
                    xlsx_parts.show_as_displayed(archive, self._sheets)
        if not names:
            raise notes.refusal(f"it has no sheet {mapping.sheet!r}, only {', '.join(book.sheet_names)}.")

    def heads(self) -> list[Head]:
        heads, title = [], self._mapping.section
        for name, rows in self._sheets.items():
            texts = (" ".join(map(_header_text, row)) for row in rows)
            if first := sections.first_line(texts, title) if title else 1:
                last = max(first + limits.TITLE_ROWS, (self._mapping.header_row or 0) + 1)
                heads.append(Head(name, list(_as_texts(rows[first - 1 : last], first))))
        if not heads:
            raise self._notes.refusal(f"no row holds the section's title {title!r}.")
        return heads

    def end_at_next_table(self, variant: str, header_line: int, header: list[str]) -> None:
        rows = self._sheets[variant]
        if end := sections.next_table(header, _as_texts(rows[header_line:], header_line + 1), self._notes):
            del rows[end - 1 :]

    def blocks(self, variant: str, header_line: int, width: int) -> Iterator[Block]:
        stored = self._sheets[variant][header_line:]
        _refuse_half_read_dates(stored, header_line + 1, self._notes)
        rows = [list(map(_cell_text, row)) for row in stored]
        lines = range(header_line + 1, header_line + 1 + len(rows))
        yield replace(Block.of_rows(rows, lines, width), is_last=True)


def _as_texts(rows: list[list[Any]], first_line: int) -> Iterator[tuple[int, list[str]]]:
    return ((line, list(map(_header_text, row))) for line, row in enumerate(rows, first_line))


def _refuse_half_read_dates(rows: list[list[Any]], first_line: int, notes: Notes) -> None:
    """A spreadsheet that opens dates in the wrong order swaps those that it can, and leaves the rest text."""
    for column in zip(*rows, strict=True):
        stored = [cell for cell in column if isinstance(cell, date)]
        if any(day.day != day.month for day in stored) and all(day.day <= 12 for day in stored):
            for line, cell in enumerate(column, first_line):
                if isinstance(cell, str) and order_shown_by(cell.strip()):
                    raise notes.refusal(
                        f"{cell!r} is text among dates that all fall on a month's first 12 days, so the "
                        "spreadsheet has probably swapped their day and month. Load the original file.",
                        line,
                    )


def _cell_text(value: object) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return NUMBER_CELL + repr(value).removesuffix(".0")
    return str(value)


def _header_text(value: object) -> str:
    return _cell_text(value).removeprefix(NUMBER_CELL)


class ParquetGrid:
    """The column names count as line 0, so that a row's line is its number."""

    def __init__(self, path: Path, notes: Notes) -> None:
        self._path, self._notes = path, notes

    def heads(self) -> list[Head]:
        try:
            return [Head("", [(0, pq.read_schema(self._path).names)])]
        except (pa.ArrowException, OSError, ValueError) as error:
            raise self._notes.refusal(f"this cannot be read as Parquet: {error}") from None

    def blocks(self, variant: str, header_line: int, width: int) -> Iterator[Block]:
        line = 1
        try:
            with pq.ParquetFile(self._path, pre_buffer=False, page_checksum_verification=True) as file:
                for batch in file.iter_batches(max(1, _BLOCK_CELLS // width)):
                    batch.validate(full=True)
                    yield Block(
                        [_plain(column) for column in batch.columns[:width]], np.arange(len(batch)) + line
                    )
                    line += len(batch)
        except (pa.ArrowException, OSError, ValueError) as error:
            raise self._notes.refusal(f"this cannot be read as Parquet: {error}") from None


def _plain(column: pa.Array) -> pa.Array:
    """Doubles stay as they are, and all else becomes text."""
    kind = column.type
    if pa.types.is_dictionary(kind):
        return _plain(column.dictionary_decode())
    if pa.types.is_float64(kind):
        return column
    if pa.types.is_timestamp(kind):
        column = column.cast(pa.date32())
    elif pa.types.is_list(kind) or pa.types.is_large_list(kind):
        column = pa.array([";".join(map(str, words or [])) for words in column.to_pylist()], pa.string())
    elif pa.types.is_nested(kind):
        column = pa.array(map(str, column.to_pylist()), pa.string())
    text = column.cast(pa.string())
    if pa.types.is_floating(kind) or pa.types.is_integer(kind) or pa.types.is_decimal(kind):
        text = pc.binary_join_element_wise(NUMBER_CELL, text, "")
    return text.fill_null("")

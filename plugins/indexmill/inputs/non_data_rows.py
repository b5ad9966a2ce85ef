"""Rows that are not data: empty rows, repeated headers and footers."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from indexmill.inputs import dates, limits
from indexmill.inputs.cells import flags, tidy
from indexmill.inputs.data_shapes import figures_in
from indexmill.inputs.grid import Block, as_text
from indexmill.inputs.header import Header
from indexmill.inputs.mapping import DAY_FIRST
from indexmill.inputs.notes import Notes

_SUMMARY = re.compile(r"(grand |sub)?totals?\b|(sum|count|average|rows|records)\b", re.I)
# Not millions or basis points: those change what the numbers mean, so such a row is left to be refused.
_UNIT = re.compile(r"[(\[]?(-+|%|[$€£¥]|USD|EUR|GBP|percent|per 100|days)[)\]]?", re.I)
_REMARK = re.compile(r"[#*©]|(source|notes?|generated|exported|printed|disclaimer|copyright)\b", re.I)


def data_rows(block: Block, header: Header, notes: Notes) -> Block:
    block = _without_rows_of(block, [""] * len(header.names))
    block = _without_rows_of(block, header.names)
    if len(block.lines) and block.lines[0] == header.line + 1 and all(map(_UNIT.fullmatch, _row(block, 0))):
        notes.add("passed over as a row of units.", block.lines[:1])
        block = block.keep(np.arange(len(block.lines)) > 0)
    if block.is_last:
        end = len(block.lines)
        while end > max(0, len(block.lines) - limits.FOOTER_ROWS) and _is_footer(block, end - 1):
            end -= 1
        notes.add("passed over as a footer.", block.lines[end:].tolist())
        block = block.keep(np.arange(len(block.lines)) < end)
    if block.widths is not None:
        _check_widths(block.widths, block.lines, header, notes)
    return block


def _without_rows_of(block: Block, cells: list[str]) -> Block:
    alike = np.ones(len(block.lines), np.bool_)
    if block.widths is not None:
        alike &= block.widths <= len(cells)
    for column, cell in zip(block.columns, cells, strict=True):
        alike &= flags(pc.equal(pc.utf8_trim(as_text(column), " \t\xa0\x1a\ufeff"), pa.scalar(cell)))
        if not alike.any():
            return block
    return block.keep(~alike)


def _row(block: Block, row: int) -> list[str]:
    """The cells that hold something."""
    return [text for column in block.columns if (text := tidy(as_text(column[row : row + 1])[0].as_py()))]


def _is_footer(block: Block, row: int) -> bool:
    """Prose or a total. A damaged row of data is neither, and is left to be refused."""
    cells = _row(block, row)
    if _fills_the_row(cells, len(block.columns)):
        return False
    is_marked = bool(cells) and (
        _REMARK.match(cells[0]) or _SUMMARY.fullmatch(cells[0]) or cells[0].endswith(":")
    )
    # In a table of words, such as issuers and their ratings, a full row of words is data.
    if len(cells) == len(block.columns) > 1 and not is_marked and not figures_in(_row(block, 0)):
        return False
    if not cells or _REMARK.match(cells[0]):
        return len(cells) <= 2 or not any(re.fullmatch(r"[-\d.,/]+", cell) for cell in cells)
    if _SUMMARY.match(cells[0]):
        return not any(_is_date(cell) for cell in cells if not re.fullmatch(r"[\d.,]+", cell))
    is_prose = bool(re.search(r"[^\W\d]{3,} |^\D+$|\d rows", cells[0])) and not re.search(
        r"[,;\t|]\d", cells[0]
    )
    return is_prose and not any(_is_date(cell) or re.fullmatch(r"[-\d.,/]+", cell) for cell in cells)


def _fills_the_row(cells: list[str], width: int) -> bool:
    """Data does, whatever its first cell says: an issuer may be called Total SA, and a bond `Note 12`."""
    if len(cells) < max(width, 2) or _SUMMARY.fullmatch(cells[0].rstrip(":")):
        return False
    return any(re.fullmatch(r"\W?\d[-+\d.,/' ]*\W?", cell) for cell in cells[1:]) and not cells[0].endswith(
        ":"
    )


def _is_date(text: str) -> bool:
    try:
        dates.parse_date(text, lambda: dates.order_shown_by(text) or DAY_FIRST)
    except ValueError:
        return False
    return True


def _check_widths(widths: np.ndarray, lines: np.ndarray, header: Header, notes: Notes) -> None:
    """A row with a cell too many or too few may have its values under the wrong headers."""
    named = max(position for position, name in enumerate(header.names, 1) if name)
    wrong = (widths > len(header.names)) | (widths < named)
    if wrong.any():
        raise notes.refusal(
            f"the row has {widths[wrong][0]} cells and the header has {named}. "
            "Is the row cut short, or does a value hold the delimiter without quotes?",
            int(lines[wrong][0]),
        )

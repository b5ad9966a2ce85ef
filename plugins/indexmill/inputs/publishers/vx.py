"""Cboe's files of VX settlements."""

import re
from contextlib import suppress
from datetime import date
from functools import cache

import pyarrow as pa
import pyarrow.compute as pc

from indexmill.calendars import Calendars
from indexmill.calendars.vx_expiry import vx_expiry
from indexmill.inputs.cells import each_spelling, flags, scaled_column, tidy
from indexmill.inputs.dates import parse_month
from indexmill.inputs.grid import Block, as_text
from indexmill.inputs.header import Header
from indexmill.inputs.mapping import MONTH_FIRST, Mapping
from indexmill.inputs.notes import Notes
from indexmill.inputs.publishers.layout import Layout, with_column
from indexmill.inputs.unpacking import Source

_VX_RESCALED_ON = date(2007, 3, 26)


def vx_settlements(source: Source, header: Header) -> Layout | None:
    if not {"tradedate", "futures", "settle"} <= set(header.keys):
        return None
    position = header.keys.index("futures")
    # A weekly contract's file names only the month inside, so the day in its name is the one to trust.
    named = re.fullmatch(r"VX_(\d{4}-\d\d-\d\d)", source.stem, re.I)

    def prepare(block: Block, notes: Notes) -> Block:
        cells = as_text(block.columns[position])
        for cell in cells.unique().to_pylist():
            if mended := _mended_expiry(tidy(cell)):
                lines = block.lines[flags(pc.equal(cells, cell))].tolist()
                notes.add(
                    f"read the expiry {tidy(cell)} as {mended}, the one VX expiry a digit away.",
                    lines,
                    warn=True,
                )
        return with_column(block, position, each_spelling(cells, _expiry_text, pa.string()))

    mapping = Mapping(
        table="futures",
        date_format=MONTH_FIRST,
        columns={"date": "Trade Date"} | ({} if named else {"expiry": "Futures"}),
        constants={"root": "VX"} | ({"expiry": named[1]} if named else {}),
    )
    return Layout("Cboe's VX settlements", mapping, prepare, _in_index_points)


@cache
def _monthly_expiry(month: date) -> str:
    return str(vx_expiry(month, _calendars()["nyse"]))


_calendars = cache(Calendars)


def _expiry_text(cell: str) -> str:
    """`F (Jan 05)` as its expiry. Anything else is left to be read, or refused, as a date."""
    if contract := re.fullmatch(r"[A-Z] \(([A-Z]{3}) (?:20)?(\d\d)\)", tidy(cell), re.I):
        with suppress(ValueError):
            return _monthly_expiry(parse_month(f"{contract[1]} 20{contract[2]}", lambda: None))
    return _mended_expiry(tidy(cell)) or cell


def _mended_expiry(text: str) -> str | None:
    """For a year of five digits, the expiry that dropping one gives, if only one does."""
    if not re.fullmatch(r"\d{5}-(0[1-9]|1[0-2])-\d\d", text):
        return None
    days = {day for i in range(5) if (day := text[:i] + text[i + 1 :]).startswith("20")}
    expiries = [day for day in days if _monthly_expiry(date.fromisoformat(f"{day[:7]}-01")) == day]
    return expiries[0] if len(expiries) == 1 else None


def _in_index_points(rows: pa.Table, notes: Notes) -> pa.Table:
    is_zero = flags(pc.equal(rows["settle"], 0.0))
    notes.add("a settlement of 0 is no price, so passed over.", rows["line"].to_numpy()[is_zero].tolist())
    rows = rows.filter(~is_zero)
    is_tenfold = pc.less(rows["date"], _VX_RESCALED_ON)
    notes.add(f"before {_VX_RESCALED_ON}, so divided by 10.", rows["line"].filter(is_tenfold).to_pylist())
    settle = pc.if_else(is_tenfold, scaled_column(rows["settle"].combine_chunks(), 0.1), rows["settle"])
    return rows.set_column(rows.column_names.index("settle"), "settle", settle)

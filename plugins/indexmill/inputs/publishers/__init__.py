"""Publishers' own layouts, known by their headers."""

import re
from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc

from indexmill.inputs.cells import flags
from indexmill.inputs.grid import Block, as_text
from indexmill.inputs.header import Header
from indexmill.inputs.mapping import MONTH_FIRST, Mapping
from indexmill.inputs.notes import Notes
from indexmill.inputs.publishers import eurostat
from indexmill.inputs.publishers.layout import Layout, with_column
from indexmill.inputs.publishers.vx import vx_settlements
from indexmill.inputs.unpacking import Source

HEADERS = ("observation_date", "close", "futures", "rate type", "cdid", *eurostat.HEADERS)
"""Names that mark a row as a publisher's header."""

_YAHOO_SERIES = {"GSPC": "SPX", "SPX": "SPX", "SP500TR": "SPXT", "SPXT": "SPXT", "VIX": "VIX"}
# Any other word may make it another series, as in SPX_TR or VIX_3M.
_YAHOO_NAME = re.compile(r"[\^_]*([A-Z0-9]+)(?:[\W_]+(?:\d+|DAILY|DATA|HISTORY|HISTORICAL|PRICES|YAHOO))*\W*")
_FRED_SERIES = {
    "DTB3": "USD_TBILL_3M",
    "SOFR": "SOFR",
    "SOFRINDEX": "SOFRINDEX",
    "SP500": "SPX",
    "USD1MTD156N": "USD_LIBOR_1M",
    "USD3MTD156N": "USD_LIBOR_3M",
    "USDONTD156N": "USD_LIBOR_ON",
    "VIXCLS": "VIX",
}
_FRED_CPI = {"CPIAUCNS": "USCPI"}
_ONS_SERIES = {"CHAW": "UKRPI", "D7BT": "UKCPI"}


def recognise(source: Source, header: Header, mapping: Mapping) -> Layout | None:
    """The file's layout, unless the user has asked for another table."""
    for recogniser in (
        vx_settlements,
        _index_history,
        _yfinance,
        _fred,
        _new_york_fed,
        _ons,
        eurostat.sdmx_csv,
        eurostat.tsv,
    ):
        layout = recogniser(source, header)
        if layout and mapping.table in (None, layout.mapping.table):
            return layout
    return None


def _index_history(source: Source, header: Header) -> Layout | None:
    """Neither Cboe's file nor Yahoo's says what it is of, except in its name."""
    keys = set(header.keys)
    if not {"date", "open", "high", "low", "close"} <= keys or keys & {
        "series",
        "bondid",
        "symbol",
        "ticker",
    }:
        return None
    cboe = re.match(r"([A-Z0-9]+)_HISTORY", source.stem.upper())
    yahoo = _YAHOO_NAME.fullmatch(source.stem.upper())
    series = cboe[1] if cboe else yahoo and _YAHOO_SERIES.get(yahoo[1])
    mapping = Mapping(
        table="series", columns={"value": "Close"}, constants={"series": series} if series else {}
    )
    if cboe and "volume" not in keys:
        return Layout("Cboe's index history", Mapping(date_format=MONTH_FIRST).over(mapping))
    return Layout("Yahoo Finance", mapping)


def _yfinance(source: Source, header: Header) -> Layout | None:
    """The yfinance library heads its dates `Price`, and puts a row of tickers and a row `Date` below."""
    if header.keys[0] != "price" or header.keys.count("close") != 1:
        return None
    layout = _index_history(source, replace(header, names=["date", *header.names[1:]]))

    def prepare(block: Block, notes: Notes) -> Block:
        return block.keep(~flags(pc.is_in(as_text(block.columns[0]), pa.array(["Ticker", "Date"]))))

    return layout and Layout(layout.name, Mapping(columns={"date": "#1"}).over(layout.mapping), prepare)


def _fred(source: Source, header: Header) -> Layout | None:
    first, *ids = [name.upper() for name in header.names if name]
    is_old_style = first == "DATE" and set(ids) <= {*_FRED_SERIES, *_FRED_CPI}
    if not ids or "VALUE" in ids or not (first == "OBSERVATION_DATE" or is_old_style):
        return None
    if set(ids) <= set(_FRED_CPI):
        return Layout("FRED", Mapping(table="cpi", columns={"month": "#1"}, values={"series": _FRED_CPI}))
    names = {theirs: ours for theirs, ours in _FRED_SERIES.items() if theirs in ids}
    return Layout("FRED", Mapping(table="series", columns={"date": "#1"}, values={"series": names}))


def _new_york_fed(source: Source, header: Header) -> Layout | None:
    keys = header.keys
    if (
        keys[0] not in ("date", "effectivedate")
        or "ratetype" not in keys
        or not {"rate", "sofrindex"} & {*keys}
    ):
        return None

    def prepare(block: Block, notes: Notes) -> Block:
        if not {"rate", "sofrindex"} <= {*keys}:
            return block
        kind, rate, index = (
            as_text(block.columns[keys.index(key)]) for key in ("ratetype", "rate", "sofrindex")
        )
        return with_column(block, keys.index("rate"), pc.if_else(pc.equal(kind, "SOFRAI"), index, rate))

    columns = {"date": "#1", "series": "Rate Type", "value": "Rate (%)" if "rate" in keys else "SOFR Index"}
    values = {"series": {"SOFRAI": "SOFRINDEX"}}
    mapping = Mapping(table="series", date_format=MONTH_FIRST, columns=columns, values=values)
    return Layout("the New York Fed", mapping, prepare)


def _ons(source: Source, header: Header) -> Layout | None:
    if header.keys[0] != "cdid" or len(header.names) != 2:
        return None

    def prepare(block: Block, notes: Notes) -> Block:
        """Above the months stand the series' description, its years and its quarters."""
        others = r"^\s*(\D.*|\d{4}( Q\d)?)\s*$"
        return block.keep(~flags(pc.match_substring_regex(block.columns[0], others)))

    code = header.names[1].upper()
    constants = {"series": _ONS_SERIES.get(code, code)}
    return Layout(
        "the ONS", Mapping(table="cpi", columns={"month": "#1", "value": "#2"}, constants=constants), prepare
    )

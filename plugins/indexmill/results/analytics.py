"""Bond analytics for every loaded price, outside any index."""

import logging
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from indexmill.bonds.curves import MOST_DAYS_OLD, Curves
from indexmill.bonds.unused_terms import unused_terms
from indexmill.core.arrays import Bools, Ints, arrow_column, days_of, floats_of, positions, texts_of
from indexmill.core.errors import InvalidInput
from indexmill.engine.corporate_actions import CorporateActions
from indexmill.engine.market import Market
from indexmill.pipeline.runs.calendars import current_calendars
from indexmill.rulebooks.settings import MORTGAGE_SECTORS
from indexmill.store.inputs import read_input
from indexmill.store.workspace import Workspace

log = logging.getLogger(__name__)

_TABLES = ("bonds", "cpi", "coupon_rates", "series", "events", "call_schedule")
_MOST_WARNINGS = 10


def price_analytics(
    workspace: Workspace, settlement_days: int, calendar: str, curve: str | None = None
) -> pa.Table:
    """At the bid, unverified, with what was known on the price's day. `note` says why a figure is null."""
    tables = {name: read_input(workspace, name) for name in _TABLES}
    for name, table in tables.items():
        if "known_on" in table.column_names:
            tables[name] = table.append_column("visible_on", table["known_on"])
    market = Market(tables["bonds"]["bond_id"].combine_chunks(), tables, current_calendars(workspace))
    curves = Curves(read_input(workspace, "curves"))
    if curve is not None and curve not in (names := curves.names.to_pylist()):
        raise InvalidInput(
            f"There is no curve {curve!r} in `curves`, which has {', '.join(names) or 'none'}."
        )
    prices = _current_prices(read_input(workspace, "prices"), market)
    quotes = _Quotes(market, prices, partial(market.calendars[calendar].settlement, lag=settlement_days))
    figures = quotes.figures(curves, curve)
    _warn("terms are unused", [term.sentence for term in unused_terms(market.book)])
    _warn("figures are blank", list(dict.fromkeys(quotes.notes[quotes.notes != ""])))
    if len(prices) and not len(curves.names):
        log.info("G-spreads and Z-spreads are blank, because no `curves` are loaded.")
    columns = {name: arrow_column(column) for name, column in figures.items()}
    notes = pa.array(quotes.notes, pa.string(), mask=quotes.notes == "")
    return pa.table(
        {
            "date": prices["date"],
            "bond_id": prices["bond_id"],
            **columns,
            "source": prices["source"],
            "note": notes,
        }
    )


def _current_prices(prices: pa.Table, market: Market) -> pa.Table:
    """The latest version of each source's quote, by date and bond."""
    prices = prices[::-1]
    securities, sources = market.securities(prices["bond_id"]), prices["source"].fill_null("")
    if unknown := np.count_nonzero(securities < 0):
        log.warning("%d prices are left out, because their bonds are not loaded.", unknown)
    keys = np.stack(
        [positions(sources, pc.unique(sources).sort()), securities, days_of(prices, "date").view(int)]
    )
    order = np.lexsort(keys)
    is_latest = np.ones(len(order), bool)
    is_latest[1:] = np.diff(keys[:, order]).any(axis=0)
    return prices.take(order[is_latest & (securities[order] >= 0)])


def _warn(subject: str, sentences: list[str]) -> None:
    for sentence in sentences[:_MOST_WARNINGS]:
        log.warning("Some %s: %s", subject, sentence)
    if len(sentences) > _MOST_WARNINGS:
        log.warning("Some %s for %d more reasons.", subject, len(sentences) - _MOST_WARNINGS)


class _Quotes:
    """The quotes as flat arrays, and for each the reason for the first figure that it lacks."""

    def __init__(self, market: Market, prices: pa.Table, settles: Callable[[Any], Any]) -> None:
        self.market, self.prices, self.actions = market, prices, CorporateActions(market, settles)
        self.days, self.securities = days_of(prices, "date"), market.securities(prices["bond_id"])
        self.rows, self.settlement = market.terms_rows(self.days, self.securities), settles(self.days)
        self.notes = np.full(len(prices), "", object)

    def figures(self, curves: Curves, curve: str | None) -> dict[str, Any]:
        book, days, settlement = self.market.book, self.days, self.settlement
        rows, is_flat = self._live_rows(), self.actions.is_flat(days, self.securities)
        accrued = np.where(is_flat & (rows >= 0), 0, book.accrued(rows, settlement))
        paying = self._paying_rows(rows, is_flat)
        bid, kinds = floats_of(self.prices, "bid"), texts_of(self.prices, "price_type")
        clean = book.clean_prices(np.where(kinds == "yield", paying, rows), settlement, bid, kinds, days)
        clean = np.where(is_flat & (kinds == "dirty"), bid, clean)
        dirty = np.where((kinds == "dirty") & (rows >= 0), bid, clean + accrued)
        ratios = self.market.indexation.index_ratios(rows, settlement, days)
        found = book.analytics_from_dirty_price(paying, settlement, dirty, known_by=days)
        worst, workout = book.analytics_to_worst(paying, settlement, dirty, found, known_by=days)
        margin = book.discount_margin(paying, settlement, dirty, days)
        names = (
            self.market.bond_texts("currency") if curve is None else np.full(len(book.bonds), curve, object)
        )
        spreads = book.curve_spreads(
            paying, settlement, dirty, workout, curves, positions(names, curves.names), days
        )

        floats, lacks_yield = book.is_floating(paying, settlement), np.isnan(found.yield_percent)
        self._explain(
            np.isnan(accrued), lambda at: book.why_missing(rows[at], settlement[at]), by_period=True
        )
        self._explain(floats & np.isnan(margin) & ~np.isnan(dirty), self._asking(book.why_no_discount_margin))
        self._explain(lacks_yield, self._asking(book.why_no_yield))
        self._explain(np.isnan(ratios), self._asking(self.market.indexation.why_missing))
        if len(curves.names):
            is_linked = (self.market.bond_texts("coupon_type") == "inflation_linked")[self.rows]
            self._say(is_linked, lambda at: "has a real yield, and so no spread over a nominal curve")
            self._say(
                np.isnat(spreads.curve_date),
                lambda at: (
                    f"has no spreads without a curve named {names[rows[at]]} from the {MOST_DAYS_OLD} "
                    f"days to {days[at]}: load one into curves, or give --curve"
                ),
            )
            self._say(
                np.isnan(spreads.z_spread_bp), lambda at: "has no spread that answers to its price and curve"
            )
        return {
            "settlement_date": settlement,
            "accrued": accrued,
            "index_ratio": ratios,
            "yield": found.yield_percent,
            "macaulay_duration": found.macaulay_duration,
            "modified_duration": found.modified_duration,
            "convexity": found.convexity,
            "yield_is_bounded": found.is_bounded | worst.is_bounded,
            "clean_price": clean,
            "dirty_price": dirty,
            "indexed_dirty_price": dirty * ratios,
            "yield_to_worst": worst.yield_percent,
            "workout_date": workout,
            "modified_duration_to_worst": worst.modified_duration,
            **vars(spreads),
            "discount_margin_bp": margin,
        }

    def _live_rows(self) -> Ints:
        """-1, which has no figures, once an event has ended the bond."""
        ends = self.actions.announced_end(self.days, self.days, self.securities)
        has_ended = ends <= self.settlement
        self._say(has_ended, lambda at: f"was redeemed or exchanged on {ends[at]}, by a row of events")
        return np.where(has_ended, -1, self.rows)

    def _paying_rows(self, rows: Ints, is_flat: Bools) -> Ints:
        """-1 where the terms do not tell the coming payments."""
        is_mortgage = np.isin(self.market.bond_texts("sector"), MORTGAGE_SECTORS)[self.rows]
        self._say(is_flat, lambda at: "trades flat, so it has no payments to give a yield")
        self._say(is_mortgage, lambda at: "is mortgage-backed: its index gives its yield, from cash_flows")
        return np.where(is_flat | is_mortgage, -1, rows)

    def _asking(self, why: Callable[[int, Any, Any], str]) -> Callable[[int], str]:
        return lambda at: why(self.rows[at], self.settlement[at], self.days[at])

    def _say(self, lacks: Bools, words: Callable[[int], str]) -> None:
        self._explain(lacks, lambda at: f"Bond {self.prices['bond_id'][at]} {words(at)}.")

    def _explain(self, lacks: Bools, why: Callable[[int], str], *, by_period: bool = False) -> None:
        """A reason takes long to find, so each run of a bond's quotes shares that of its first."""
        order = np.argsort(self.rows, kind="stable") if lacks.any() else np.empty(0, int)
        places = np.flatnonzero((lacks & (self.notes == ""))[order])
        at = order[places]
        keys = [
            self.rows[at],
            places - np.arange(len(at)),
            self.settlement[at] >= self.market.book.maturity[self.rows[at]],
        ]
        if by_period:
            keys.append(self.market.book.period_start(self.rows[at], self.settlement[at]).view(int))
        starts = np.ones(len(at), bool)
        starts[1:] = np.diff(keys).any(axis=0)
        self.notes[at] = np.array([why(int(each)) for each in at[starts]], object)[np.cumsum(starts) - 1]

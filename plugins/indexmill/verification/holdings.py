"""The checks that need to know what the index holds: missing quotes, staleness and coverage."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa

from indexmill.core.arrays import (
    ONE_DAY,
    Bools,
    Days,
    Floats,
    Ints,
    as_days,
    bools_of,
    days_of,
    floats_of,
    positions,
)
from indexmill.engine.contract import Family
from indexmill.engine.market import Market
from indexmill.engine.prices import PriceHistory, Quotes, quote_keys
from indexmill.verification.findings import findings, in_order
from indexmill.verification.validator import Expectation, Validator


@dataclass(frozen=True)
class Held:
    """The rows of `bond_days` that need a price, on days when prices are due. They are in date order."""

    bond_days: pa.Table
    prices: PriceHistory
    rows: Ints
    days: Days
    securities: Ints

    @classmethod
    def of(
        cls, family: Family[Any], bond_days: pa.Table, prices: PriceHistory, market: Market | None
    ) -> "Held":
        """With the `market`, no price is due of a foreign bond on a day when its own calendar is closed."""
        days = days_of(bond_days, "date")
        rows = np.flatnonzero(bools_of(bond_days, "needs_price") & family.calendar.is_open(days))
        securities = positions(bond_days["bond_id"], prices.ids)
        if "exchanged_for" in bond_days.column_names and bond_days["exchanged_for"].null_count < len(days):
            successors = positions(bond_days["exchanged_for"].cast(pa.string()), prices.ids)
            securities = np.where(successors < 0, securities, successors)
        if market is not None and "bonds" in market.tables:
            rows = rows[~_is_shut_abroad(family, market, days[rows], securities[rows])]
        return cls(bond_days, prices, rows, days[rows], securities[rows])

    @cached_property
    def used(self) -> Quotes:
        return self.prices.at(self.days, self.securities)

    @cached_property
    def bid_before(self) -> Floats:
        """The last good one before each day."""
        return self.prices.bids_at(self.days - ONE_DAY, self.securities)

    @cached_property
    def is_quoted(self) -> Bools:
        return self.used.quote_date == self.days

    @cached_property
    def weight(self) -> Floats:
        return np.nan_to_num(np.abs(self.column("weight")))

    @cached_property
    def day_starts(self) -> Ints:
        """Each day's first row."""
        return np.flatnonzero(np.diff(self.days.view(np.int64), prepend=np.iinfo(np.int32).min))

    @cached_property
    def each_day(self) -> Days:
        return self.days[self.day_starts]

    @cached_property
    def _day_numbers(self) -> Ints:
        return np.repeat(np.arange(len(self.day_starts)), np.diff(self.day_starts, append=len(self.days)))

    def column(self, name: str) -> Floats:
        return floats_of(self.bond_days, name)[self.rows]

    def by_day(self, at: Ints, values: Floats | None = None) -> Floats:
        """For each day, the sum of `values` at these rows, or the count of the rows."""
        return np.bincount(self._day_numbers[at], values, len(self.each_day)).astype(np.float64)

    def rows_of(self, table: pa.Table) -> Ints:
        """For each row of a table with `date` and `bond_id`, the row here, or -1."""
        days, securities = days_of(table, "date"), positions(table["bond_id"], self.prices.ids)
        near = np.flatnonzero(np.isin(self.securities, securities))
        keys, wanted = quote_keys(self.days[near], self.securities[near]), quote_keys(days, securities)
        order = np.append(np.argsort(keys), -1)
        found = order[keys[order[:-1]].searchsorted(wanted)]
        return np.where(np.append(keys, -1)[found] == wanted, np.append(near, -1)[found], -1)

    def bond_id(self, row: int) -> str:
        return self.prices.ids[self.securities[row]].as_py()

    def name_of(self, row: int) -> str:
        return f"{self.bond_id(row)} on {self.days[row]}"


def _is_shut_abroad(family: Family[Any], market: Market, days: Days, securities: Ints) -> Bools:
    names, is_shut = market.bond_texts("calendar"), np.zeros(len(days), bool)
    is_abroad = (market.bond_texts("currency") != family.rulebook.currency) & (names != "")
    if is_abroad.any():
        terms = market.terms_rows(days, securities)
        for name in set(names[is_abroad]):
            at = np.flatnonzero((is_abroad & (names == name))[terms])
            is_shut[at] = ~market.calendars[name].is_open(days[at])
    return is_shut


def check_holdings(validator: Validator, family: Family[Any], held: Held, found: pa.Table) -> pa.Table:
    """`found`, the findings on these days' quotes, with those on the holdings added."""
    days, used, ids = held.days, held.used, held.prices.ids
    batch = {
        "quote_age_days": (days - used.quote_date).view(np.int64).astype(float),
        "days_unchanged": (days - used.unchanged_since).view(np.int64).astype(float),
    }
    missing = Expectation("missing", "A constituent has a good quote of the day.", "quote_age_days", None, 0)
    stale = Expectation(
        "stale", "A constituent's bid has changed lately.", "days_unchanged", None, family.stale_after_days
    )
    fallen_back, unchanged = validator.failures("holdings", batch, [missing, stale], held.name_of)
    unquoted = np.setdiff1d(fallen_back, held.rows_of(found))
    parts = [found]
    for check, action, at in ((missing, "missing", unquoted), (stale, "warned", unchanged)):
        figures = {
            "quote": np.where(held.is_quoted[at], used.bid[at], np.nan),
            "price_used": used.bid[at],
            "value": batch[check.column][at],
            "limit": check.excess(batch, at)[1],
        }
        parts.append(findings(check.check, action, days[at], ids.take(held.securities[at]), **figures))

    share, limit = (
        held.by_day(fallen_back, held.weight[fallen_back]) * 100,
        family.max_fallback_weight_percent,
    )
    words = "Little of the index's weight is on fallback prices."
    coverage = Expectation("coverage", words, "fallback_weight_percent", at_most=limit)
    (at,) = validator.failures(
        "coverage", {coverage.column: share.round(10)}, [coverage], lambda row: str(held.each_day[row])
    )
    no_bond, limits = pa.nulls(len(at), pa.string()), np.full(len(at), float(limit))
    parts.append(findings("coverage", "warned", held.each_day[at], no_bond, value=share[at], limit=limits))
    return in_order(parts)


def check_rates_are_fresh(
    validator: Validator, family: Family[Any], market: Market, held: Held, hedges: pa.Table | None
) -> pa.Table:
    """A finding for each day and exchange rate for which an earlier day's stands in."""
    home, used = getattr(family.rulebook, "currency", ""), set()
    if "fx_date" in held.bond_days.column_names and held.bond_days["fx_date"].null_count < len(
        held.bond_days
    ):
        dated = days_of(held.bond_days, "fx_date")[held.rows]
        late = np.flatnonzero(dated < held.days)
        currencies = market.bond_texts("currency")[market.terms_rows(held.days[late], held.securities[late])]
        used |= set(
            zip(held.days[late].tolist(), "FX_" + currencies + home, dated[late].tolist(), strict=True)
        )
    for row in hedges.to_pylist() if hedges else []:
        if row["forward_date"] and family.calendar.is_open(row["date"]):
            used.add((row["date"], f"FX_{row['currency']}{home}_1M", row["forward_date"]))
    rows = sorted(used)
    ages = np.array([float((day - dated).days) for day, _, dated in rows])
    fresh = Expectation("missing_rate", "An exchange rate is of the day.", "rate_age_days", at_most=0)
    (at,) = validator.failures(
        "holdings", {fresh.column: ages}, [fresh], lambda row: f"{rows[row][1]} on {rows[row][0]}"
    )
    days, names = as_days([rows[row][0] for row in at]), pa.array([rows[row][1] for row in at], pa.string())
    return findings(fresh.check, "warned", days, names, value=ages[at], limit=np.zeros(len(at)))

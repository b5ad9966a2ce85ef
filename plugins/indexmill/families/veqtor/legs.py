"""The daily returns of what a VEQTOR index can hold."""

import math
from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from indexmill.calendars import Calendar
from indexmill.core.arrays import NO_DAY, Days, Floats, as_days, days_of, floats_of, texts_of
from indexmill.core.errors import MissingData
from indexmill.engine.market import Market
from indexmill.engine.prices import PriceHistory
from indexmill.families.veqtor.futures import Contracts
from indexmill.families.veqtor.rulebook import VeqtorRulebook

_MONEY_MARKET_DAYS, _BILL_DAYS = 360, 91
# Longer than any market holiday. An older fixing means that the file was not brought up to date.
_OLDEST_FIXING = np.timedelta64(14, "D")


def last_fixings(market: Market, name: str, on: Days) -> Floats:
    series = market.tables["series"]
    rows = series.filter(texts_of(series, "series") == name)
    order = np.argsort(days_of(rows, "date"), kind="stable")
    dates, values = days_of(rows, "date")[order], np.append(floats_of(rows, "value")[order], np.nan)
    found = dates.searchsorted(on, side="right") - 1
    return np.where(on - np.append(dates, NO_DAY)[found] <= _OLDEST_FIXING, values[found], np.nan)


def needed_rates(
    rulebook: VeqtorRulebook, market: Market, days: Days, days_before: Days
) -> Iterator[tuple[str, Days, Floats]]:
    """Each cash rate with the days that earn it, then the bill rate if a total return index needs it."""
    rates = sorted(rulebook.cash_rates, key=lambda rate: rate.after)
    in_force = np.maximum(as_days([rate.after for rate in rates]).searchsorted(days) - 1, 0)
    for number, rate in enumerate(rates):
        yield (
            rate.series,
            days[in_force == number],
            last_fixings(market, rate.series, days_before[in_force == number]),
        )
    if (market.securities([rulebook.short_term.total, rulebook.mid_term.total]) < 0).any():
        yield rulebook.futures.bill_rate, days, last_fixings(market, rulebook.futures.bill_rate, days_before)


def leg_returns(
    rulebook: VeqtorRulebook, calendar: Calendar, market: Market, prices: PriceHistory, days: Days
) -> dict[str, Floats]:
    """Each day's return of `cash`, `equity_total` and each volatility leg."""
    days_before = calendar.shift(days, -1)
    elapsed = (days - days_before).view(np.int64)

    def known(values: Floats, on: Days, what: str) -> Floats:
        if np.isnan(values).any():
            raise MissingData(f"{on[np.isnan(values)][0]} cannot be calculated: load {what}.")
        return values

    def supplied(name: str) -> Floats:
        today, before = prices.at(np.stack([days, days_before]), market.securities([name])).bid
        return known(today / before - 1, days, f"{name} into `series`, from the day before")

    rates = [
        known(fixings, on, f"the fixing of {name} for the day before into `series`") / 100
        for name, on, fixings in needed_rates(rulebook, market, days, days_before)
    ]
    cash_rate = np.concatenate(rates[: len(rulebook.cash_rates)])
    returns = {
        "cash": cash_rate * elapsed / _MONEY_MARKET_DAYS,
        "equity_total": supplied(rulebook.equity_total),
    }
    contracts = None
    for name, leg in (("short_term", rulebook.short_term), ("mid_term", rulebook.mid_term)):
        has_excess, has_total = market.securities([leg.excess, leg.total]) >= 0
        if has_excess or not len(days):
            excess = supplied(leg.excess)
        else:
            contracts = contracts or Contracts(
                rulebook.futures,
                calendar,
                _in_time(rulebook, market.tables["futures"]),
                days_before[0],
                days[-1],
            )
            what = f"{rulebook.futures.root} settlements into `futures`, or {leg.excess} into `series`"
            excess = known(contracts.excess_returns(leg, days, days_before), days, what)
        returns[f"{name}_excess"] = excess
        returns[f"{name}_total"] = (
            supplied(leg.total) if has_total else excess + _bill_returns(rates[-1], elapsed)
        )
    return returns


def _in_time(rulebook: VeqtorRulebook, futures: pa.Table) -> pa.Table:
    """A return starts from the settlements that were published, so that it undoes an error in them.

    The base date's level rests on none, so those may still be loaded afterwards.
    """
    days = days_of(futures, "date")
    return futures.filter((days_of(futures, "visible_on") == days) | (days == as_days(rulebook.base_date)))


def _bill_returns(discount_rates: Floats, elapsed: np.ndarray) -> Floats:
    # math.pow, because NumPy's can differ in the last bit with an array's length.
    growth = 1 / (1 - _BILL_DAYS / _MONEY_MARKET_DAYS * discount_rates)
    return np.array(list(map(math.pow, growth, elapsed / _BILL_DAYS))) - 1

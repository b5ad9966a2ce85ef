"""A derived series' levels, a day at a time."""

import logging

import numpy as np
import pyarrow as pa

from indexmill.calendars import Calendar
from indexmill.core.arrays import Days, Floats, as_days
from indexmill.core.errors import MissingData
from indexmill.engine.contract import Selection, Step, Tables
from indexmill.engine.market import Market
from indexmill.engine.panels import level_rows, panel_rows
from indexmill.engine.prices import PriceHistory
from indexmill.families.derived.feeds import daily_feeds, history_days, series_feed
from indexmill.families.derived.formulas import Close, formula_for
from indexmill.families.derived.rulebook import DerivedRulebook

log = logging.getLogger(__name__)

_GEARED = ("cash_rate", "cash_return", "exposure", "cash_weight")
_PUBLISHED = {
    "conversion": ("spot",),
    "hedge": ("spot", "forward", "hedge_valued_at", "is_rolled", "units", "hedge_amount", "hedge_sold_at"),
    "decrement": ("decrement_return", "decrement_points"),
    "leverage": _GEARED,
    "excess_return": _GEARED,
    "risk_control": (*_GEARED, "short_volatility", "long_volatility", "lagged_volatility"),
    "blend": ("is_rebalanced",),
}


class DerivedCalculator:
    """The state, `close`, is the last close with its position."""

    def __init__(self, rulebook: DerivedRulebook, calendar: Calendar, market: Market) -> None:
        self._rulebook, self._calendar, self._market = rulebook, calendar, market
        self._feeds = daily_feeds(rulebook, market)

    def calculate(self, days: Days, prices: PriceHistory, selection: Selection, state: Tables) -> Step:
        rulebook = self._rulebook
        before = state["close"].to_pylist()[0] if state else None
        closes = self._inputs(days, prices, before)
        formula = formula_for(rulebook, [] if before else self._history())
        if (
            not before
            and rulebook.hedge
            and rulebook.return_type == "excess"
            and rulebook.hedge.ratio_percent != 100
        ):
            log.warning(
                "%s: an excess return has no principal, so `ratio_percent` has no effect.", rulebook.id
            )
        for close in closes:
            close["level"] = (
                self._floored(formula.level(before, close), before, close)
                if before
                else float(rulebook.base_value)
            )
            close |= formula.position(before, close)
            before = close
        levels = {rulebook.return_type: np.array([[close["level"]] for close in closes])}
        datasets = {
            "levels": level_rows(days, pa.array([rulebook.id]), levels),
            "index_analytics": self._analytics(closes),
            "bond_days": self._series_days(days, prices, closes),
        }
        return Step(datasets, {"close": pa.Table.from_pylist(closes[-1:])})

    def _floored(self, level: float, before: Close, close: Close) -> float:
        """A series that has lost everything stays at 0."""
        if before["level"] > 0 and level <= 0:
            log.warning(
                "%s has lost everything on %s, and stays at 0 from then on.", self._rulebook.id, close["date"]
            )
        return 0.0 if before["level"] == 0 or level <= 0 else level

    def _inputs(self, days: Days, prices: PriceHistory, before: Close | None) -> list[Close]:
        rulebook = self._rulebook
        columns: dict[str, np.ndarray] = {
            "date": days,
            "month_end": self._calendar.last_open_day_of_month(days),
        }
        quoted_on = {}
        for role, feed in self._feeds.items():
            if role in rulebook.quoted_series:
                quotes = prices.at(days, self._market.securities([feed.name]))
                values, dated = quotes.bid, quotes.quote_date
            else:
                values, dated = feed.at(days)
            feed.require(days, days, dated)
            quoted_on[role] = dated
            if role in rulebook.underlyings:
                _require_a_level(feed.name, days, values, is_base_date=not before)
                columns |= {role: values, f"{role}_date": dated}
            else:
                columns[role] = self._upright(values)
        if "forward" in columns:
            columns["forward"] = self._paired_forwards(columns, quoted_on, before)
        closes = [
            dict(zip(columns, row, strict=True))
            for row in zip(*(c.tolist() for c in columns.values()), strict=True)
        ]
        self._add_interest([before, *closes] if before else closes)
        return closes

    def _upright(self, rates: Floats) -> Floats:
        exchange = self._rulebook.exchange
        return 1 / rates if exchange and exchange.is_inverted else rates

    def _paired_forwards(
        self, columns: dict[str, np.ndarray], quoted_on: dict[str, Days], before: Close | None
    ) -> Floats:
        """Where the two rates are of different days, the last forward points go on the spot rate in use.

        Otherwise the spot's move between those days would pass for an interest rate gap.
        """
        spot, forward = columns["spot"], columns["forward"].copy()
        for day in np.flatnonzero(quoted_on["spot"] != quoted_on["forward"]):
            if day:
                points = forward[day - 1] - spot[day - 1]
            elif before:
                points = before["forward"] - before["spot"]
            else:
                older = np.minimum(quoted_on["spot"], quoted_on["forward"])[:1]
                then = {
                    role: self._upright(self._feeds[role].at(older)[0])[0] for role in ("spot", "forward")
                }
                points = then["forward"] - then["spot"]
            forward[day] = spot[day] + points
        return forward

    def _add_interest(self, closes: list[Close]) -> None:
        """To each close but the first."""
        days, cash = as_days([close["date"] for close in closes]), self._rulebook.cash
        rates, years = (
            np.zeros(len(days) - 1),
            np.diff(days).view(np.int64) / (cash.days_in_year if cash else 1),
        )
        if cash:
            feed = series_feed(self._rulebook, self._market, cash.series)
            fixings, dated = feed.at(days[:-1])
            feed.require(days[1:], days[:-1], dated)
            rates = fixings + cash.spread_percent
        for close, rate, earned in zip(
            closes[1:], rates.tolist(), (rates / 100 * years).tolist(), strict=True
        ):
            close |= {"cash_rate": rate, "cash_return": earned}

    def _history(self) -> list[float]:
        days, feed = history_days(self._rulebook, self._calendar), next(iter(self._feeds.values()))
        values, dated = feed.at(days)
        if (is_missing := feed.is_too_old(days, dated)).any():
            raise MissingData(
                f"{self._rulebook.base_date} cannot be calculated: the first volatility needs closes from "
                f"{days[0]}, and {feed.why_missing(days[is_missing][0])}"
            )
        return list(values.tolist())

    def _analytics(self, closes: list[Close]) -> pa.Table:
        kinds = {"date": pa.date32(), "index_id": pa.string()}
        for role in self._rulebook.underlyings:
            kinds |= {role: pa.float64(), f"{role}_date": pa.date32()}
            kinds |= {f"{role}_weight": pa.float64()} if self._rulebook.blend else {}
        kinds |= {
            name: pa.bool_() if name.startswith("is_") else pa.float64()
            for name in _PUBLISHED[self._rulebook.method]
        }
        return pa.Table.from_pylist(
            [close | {"index_id": self._rulebook.id} for close in closes], pa.schema(kinds)
        )

    def _series_days(self, days: Days, prices: PriceHistory, closes: list[Close]) -> pa.Table:
        ids = self._market.ids
        quotes = prices.at(days[:, None], np.arange(len(ids)))
        weight = np.zeros(quotes.bid.shape)
        for role, underlying in self._rulebook.underlyings.items():
            if underlying.series:
                (series,) = self._market.securities([underlying.series])
                weight[:, series] = [close.get(f"{role}_weight", 1.0) for close in closes]
        columns = {"bid": quotes.bid, "quote_date": quotes.quote_date, "weight": weight, "needs_price": True}
        return panel_rows(days, "bond_id", ids, columns)


def _require_a_level(name: str, days: Days, values: np.ndarray, *, is_base_date: bool) -> None:
    """An underlying may fall to 0, but nothing can start from there."""
    is_unusable = (values < 0) | ((values == 0) & (days == days[0]) & is_base_date)
    for at in np.flatnonzero(is_unusable)[:1]:
        raise MissingData(f"{days[at]} cannot be calculated: {name} is {values[at]:g}, so it has no return.")

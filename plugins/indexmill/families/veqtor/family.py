"""VEQTOR's series, its daily review, and what it hands to dbt."""

from __future__ import annotations

import datetime as dt
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from indexmill.core.arrays import Days, Ints, arrow_column, as_days, days_of, texts_of
from indexmill.engine.contract import Calculator, Family, Gap, QuoteLimits, Review, SeriesUse, Tables
from indexmill.families.veqtor.rulebook import VeqtorRulebook

if TYPE_CHECKING:
    import pyarrow as pa

    from indexmill.engine.market import Market
    from indexmill.engine.prices import PriceHistory

_NO_LIMIT = 1e300


class Veqtor(Family[VeqtorRulebook]):
    rulebook_type = VeqtorRulebook
    tables = ("series", "futures")
    quote_table = "series"
    marts = ("signals",)

    @property
    def required_series(self) -> list[str]:
        return [self.rulebook.equity_price, self.rulebook.equity_total, self.rulebook.implied_volatility]

    def events(self, first: dt.date, last: dt.date) -> list[tuple[dt.date, str]]:
        return [(review.date, review.event) for review in self.reviews(first, last)]

    def reviews(self, first: dt.date, last: dt.date) -> list[Review]:
        days = self.calculation_days(first, last)
        before = self.calendar.shift(days, -1)
        return [
            Review(day, "rebalance", day, cutoff)
            for day, cutoff in zip(days.tolist(), before.tolist(), strict=True)
        ]

    def base_review(self) -> Review:
        return self.reviews(self.rulebook.base_date, self.rulebook.base_date)[0]

    def universe(self, tables: Tables) -> pa.Array:
        """A futures index that is not supplied is built from contracts instead, so it has no quotes."""
        import pyarrow as pa

        loaded = set(tables["series"]["series"].unique().to_pylist())
        legs = (self.rulebook.short_term, self.rulebook.mid_term)
        return pa.array(
            self.required_series + [n for leg in legs for n in (leg.excess, leg.total) if n in loaded]
        )

    def quotes(self, market: Market, loaded: pa.Table) -> pa.Table:
        import pyarrow as pa

        rows = loaded.filter(self.calendar.is_open(days_of(loaded, "date")))
        return pa.table(
            {"date": rows["date"], "bond_id": rows["series"], "bid": rows["value"], "ask": rows["value"]}
        )

    def required_closes(self) -> list[str]:
        """The underlying indices. Implied volatility is a signal, and falls back with a finding."""
        rulebook = self.rulebook
        futures = [
            name for leg in (rulebook.short_term, rulebook.mid_term) for name in (leg.excess, leg.total)
        ]
        return [rulebook.equity_price, rulebook.equity_total, *futures]

    def series_uses(self) -> list[SeriesUse]:
        rates = sorted(self.rulebook.cash_rates, key=lambda rate: rate.after)
        ends = [*(rate.after for rate in rates[1:]), dt.date.max]
        uses = [
            SeriesUse(rate.series, "rate", rate.after, end) for rate, end in zip(rates, ends, strict=True)
        ]
        return [*uses, SeriesUse(self.rulebook.futures.bill_rate, "rate")]

    def priced_through(self, market: Market, latest_quote: dt.date | None) -> dt.date | None:
        ends = [days.max().item() if len(days) else None for _, _, days in self._daily_inputs(market)]
        return None if None in ends else min(filter(None, ends))

    def _daily_inputs(self, market: Market) -> Iterator[tuple[str, str, Days]]:
        """The table, name and loaded days of everything that must be quoted each day."""
        series, names = market.tables["series"], market.ids.to_pylist()
        loaded = texts_of(series, "series")
        yield from (("series", name, days_of(series, "date")[loaded == name]) for name in names)
        if {self.rulebook.short_term.excess, self.rulebook.mid_term.excess} - set(names):
            futures, root = market.tables["futures"], self.rulebook.futures.root
            yield "futures", root, days_of(futures, "date")[texts_of(futures, "root") == root]

    def quote_limits(self, market: Market, days: Days, securities: Ints) -> QuoteLimits:
        settings = self.rulebook.verification
        is_implied = securities == market.securities([self.rulebook.implied_volatility])[0]
        moves = np.where(is_implied, settings.warn_implied_move_percent, settings.warn_move_percent)
        return QuoteLimits(0, _NO_LIMIT, _NO_LIMIT, moves, rejects_moves=False)

    @property
    def stale_after_days(self) -> int:
        return self.rulebook.verification.stale_after_days

    def price_dates(self, reviews: Sequence[Any]) -> Days:
        if not reviews:
            return as_days([])
        first = self.calendar.shift(reviews[0].date, -self.rulebook.selection.history_days)
        return self.calendar.open_days(first, reviews[-1].cutoff)

    def selection_settings(self) -> dict[str, Any]:
        signals = self.rulebook.selection
        bands = [
            {
                "band": number,
                "bound_percent": band.below or band.up_to or _NO_LIMIT,
                "includes_bound": band.below is None,
                "allocations": [band.down, band.none, band.up],
            }
            for number, band in enumerate(signals.allocation_percent, 1)
        ]
        return {**signals.model_dump(exclude={"allocation_percent"}), "bands": bands}

    def valuations(self, market: Market, reviews: Sequence[Any], prices: PriceHistory) -> pa.Table:
        import pyarrow as pa

        days = self.price_dates(reviews)
        securities = market.securities([self.rulebook.equity_price, self.rulebook.implied_volatility])
        equity, implied = prices.at(days[None, :], securities[:, None]).bid
        values = {"date": days, "equity_price": equity, "implied_volatility": implied}
        return pa.table({name: arrow_column(column) for name, column in values.items()})

    def calculator(self, market: Market) -> Calculator:
        from indexmill.families.veqtor.calculation import VeqtorCalculator

        return VeqtorCalculator(self.rulebook, self.calendar, market)

    def gaps(self, market: Market, days: Days) -> Iterator[Gap]:
        from indexmill.families.veqtor.legs import needed_rates

        history = self.calendar.shift(days[0], -self.rulebook.selection.history_days)
        signals = (self.rulebook.equity_price, self.rulebook.implied_volatility)
        for table, name, loaded in self._daily_inputs(market):
            first = history if name in signals else days[0]
            if not len(loaded) or loaded.min() > first or loaded.max() < days[-1]:
                unless = ", unless the futures indices are loaded" if table == "futures" else ""
                yield Gap(table, name, f"needed from {first} to {days[-1]}{unless}", stops_run=True)
            elif len(absent := np.setdiff1d(days, loaded)):
                yield Gap(
                    table, name, f"{len(absent)} days have no value, the first {absent[0]}", stops_run=False
                )
        earning = days[days > self.rulebook.base_date]
        for name, dates, rates in needed_rates(
            self.rulebook, market, earning, self.calendar.shift(earning, -1)
        ):
            if np.isnan(rates).any():
                yield Gap("series", name, f"no recent fixing for {dates[np.isnan(rates)][0]}", stops_run=True)

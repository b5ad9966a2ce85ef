"""The covered family's calendar, and what it hands to dbt."""

from __future__ import annotations

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from indexmill.calendars.months import month_end
from indexmill.core.arrays import ONE_DAY, Bools, Days, as_days, days_of
from indexmill.engine.bond_family import BondFamily, months_between
from indexmill.engine.contract import Calculator, Review
from indexmill.families.covered.rulebook import CoveredRulebook

if TYPE_CHECKING:
    import pyarrow as pa

    from indexmill.engine.market import Market
    from indexmill.engine.prices import PriceHistory


@dataclass(frozen=True)
class CoveredReview(Review):
    """`rebalance_date` is the month's last calendar day, and `cutoff` is T-3."""

    rating_cutoff: dt.date
    """T-2."""
    fixing_date: dt.date
    """T, the month's last business day: it gives the prices, and nothing known later counts."""


class Covered(BondFamily[CoveredRulebook]):
    rulebook_type = CoveredRulebook
    tables = ("bonds", "amounts", "ratings", "events")
    required_tables = ("bonds", "amounts", "ratings")

    def calculation_days(self, first: dt.date, last: dt.date) -> Days:
        days = np.arange(np.datetime64(first), np.datetime64(last) + ONE_DAY)
        return days[np.is_busday(days) | (days == month_end(days))]

    def events(self, first: dt.date, last: dt.date) -> list[tuple[dt.date, str]]:
        in_months = (event for month in months_between(first, last) for event in self._events_in(month))
        return [(day, event) for day, event in in_months if first <= day <= last]

    def reviews_in(self, month: dt.date) -> list[CoveredReview]:
        end = month_end(month).item()
        # A day has one list, which is named after the last of its events.
        named = dict(self._events_in(month)) | {end: "rebalance"}
        return [self._review(day, event, end) for day, event in named.items()]

    def base_review(self) -> CoveredReview:
        return self._review(self.rulebook.base_date, "rebalance", self.rulebook.base_date)

    def _review(self, day: dt.date, event: str, rebalance_date: dt.date) -> CoveredReview:
        cutoff, rating_cutoff, fixing = (min(deadline, day) for deadline in self._deadlines(day))
        return CoveredReview(day, event, rebalance_date, cutoff, rating_cutoff, fixing)

    def _deadlines(self, in_month: dt.date) -> list[dt.date]:
        """T-3, T-2 and T."""
        lags = [-self.rulebook.cutoff_days, -self.rulebook.rating_cutoff_days, 0]
        return list(self.calendar.shift(self.calendar.last_open_day_of_month(in_month), lags).tolist())

    def _events_in(self, month: dt.date) -> list[tuple[dt.date, str]]:
        deadlines = self._deadlines(month)
        last_rebalance = self.calendar.last_open_day_of_month(month - dt.timedelta(days=1))
        earliest = self.calendar.shift(last_rebalance, self.rulebook.first_preview_days)
        days = np.arange(np.datetime64(month), np.datetime64(deadlines[-1]) + ONE_DAY)
        fridays = days[np.is_busday(days, weekmask="Fri") & (days >= earliest)]
        events = [(day, "preview") for day in fridays.tolist()]
        events += zip(deadlines, ("membership", "rating_update", "rebalance"), strict=True)
        return sorted(events, key=lambda event: event[0])

    def in_universe(self, bonds: pa.Table) -> Bools:
        feature = self.rulebook.selection.required_feature
        return np.array([feature in (words or ()) for words in bonds["features"].to_pylist()], dtype=bool)

    def quotes(self, market: Market, loaded: pa.Table) -> pa.Table:
        """Weekends and holidays take the prices of the business day before, whatever was quoted on them."""
        return loaded.filter(self.calendar.is_open(days_of(loaded, "date")))

    def price_dates(self, reviews: Sequence[Any]) -> Days:
        return as_days(sorted({review.fixing_date for review in reviews}))

    def selection_settings(self) -> dict[str, Any]:
        caps = self.rulebook.caps
        return {
            "index_currency": self.rulebook.currency,
            **self.rulebook.selection.model_dump(),
            "issuer_cap": caps.issuer_percent / 100,
            "large_above": caps.large_issuer_percent / 100,
            "large_total_cap": caps.large_issuers_total_percent / 100,
            "min_issuers": caps.min_issuers,
        }

    def valuations(self, market: Market, reviews: Sequence[Any], prices: PriceHistory) -> pa.Table:
        from indexmill.engine.averages import measures
        from indexmill.engine.review_grid import ReviewGrid

        grid, book = ReviewGrid(market, reviews), market.book
        fixing, start = grid.dates("fixing_date"), grid.dates("rebalance_date")
        quotes = prices.at(fixing, grid.securities)
        rows = market.terms_rows(grid.dates("date"), grid.securities, known_by=fixing)
        return grid.table(
            {
                "quote_date": quotes.quote_date,
                "bid": quotes.bid,
                "ask": quotes.ask,
                "accrued": book.accrued(rows, start),
                "ex_dividend_coupon": book.ex_dividend_coupon(rows, start),
                **measures(book, rows, fixing, quotes.bid + book.accrued(rows, fixing)),
            }
        )

    def calculator(self, market: Market) -> Calculator:
        from indexmill.families.covered.calculation import CoveredCalculator

        return CoveredCalculator(self.rulebook, market)

"""The review schedule, and what the pipeline asks of the family."""

from __future__ import annotations

import datetime as dt
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any, get_args

from indexmill.calendars.months import month_end
from indexmill.core.arrays import ONE_DAY
from indexmill.engine.bond_family import BondFamily, months_between
from indexmill.engine.contract import Calculator, Gap, Review
from indexmill.families.floaters.rulebook import CouponType, FloaterRulebook

if TYPE_CHECKING:
    import pyarrow as pa

    from indexmill.core.arrays import Bools, Days
    from indexmill.engine.market import Market
    from indexmill.engine.prices import PriceHistory


class Floaters(BondFamily[FloaterRulebook]):
    rulebook_type = FloaterRulebook
    tables = ("bonds", "amounts", "ratings", "events", "coupon_rates", "series")
    required_tables = ("bonds", "amounts", "ratings")

    def calendar_names(self) -> set[str]:
        return {self.rulebook.calendar, self.rulebook.review_calendar}

    def month_dates(self, day: dt.date) -> dict[str, dt.date]:
        """The cut-off, announcement and rebalance of the day's month, in that order."""
        rules = self.rulebook
        rebalance = self.calendar.last_open_day_of_month(day).item()
        lags = [-rules.cutoff_days, -rules.announcement_days]
        cutoff, announcement = self.calendars[rules.review_calendar].shift(month_end(day) + ONE_DAY, lags)
        # The two calendars differ, so a short lag can fall after the last trading day.
        return {
            "cutoff": min(cutoff.item(), rebalance),
            "announcement": min(announcement.item(), rebalance),
            "rebalance": rebalance,
        }

    def events(self, first: dt.date, last: dt.date) -> list[tuple[dt.date, str]]:
        return [
            (day, event)
            for month in months_between(first, last)
            for event, day in self.month_dates(month).items()
            if first <= day <= last
        ]

    def reviews_in(self, month: dt.date) -> list[Review]:
        cutoff, announcement, rebalance = self.month_dates(month).values()
        # Nothing runs on a day when only the review calendar is open.
        announced = self.calendar.following(announcement).item()
        lists: dict[Any, str] = {announced: "announcement", rebalance: "rebalance"}
        return [Review(day, event, rebalance, cutoff) for day, event in lists.items()]

    def base_review(self) -> Review:
        base = self.rulebook.base_date
        regular = self.reviews_in(base)[-1]
        return regular if regular.date == base else Review(base, "rebalance", base, base)

    def earliest_event_day(self, asked: dt.date) -> dt.date:
        return asked + dt.timedelta(days=1) if self.calendar.is_early_close(asked) else asked

    def in_universe(self, bonds: pa.Table) -> Bools:
        import numpy as np

        from indexmill.core.arrays import texts_of

        # Only mortgage-backed bonds have a sector. Many float, but they follow trustees' reports.
        return np.isin(texts_of(bonds, "coupon_type"), get_args(CouponType)) & (
            texts_of(bonds, "sector") == ""
        )

    def selection_settings(self) -> dict[str, Any]:
        return self.rulebook.selection.model_dump()

    def valuations(self, market: Market, reviews: Sequence[Review], prices: PriceHistory) -> pa.Table:
        from indexmill.families.floaters.valuation import NoteValuer

        return NoteValuer(self.rulebook, market).for_reviews(reviews, prices)

    def calculator(self, market: Market) -> Calculator:
        from indexmill.families.floaters.calculation import FloaterCalculator

        return FloaterCalculator(self.rulebook, market)

    def gaps(self, market: Market, days: Days) -> Iterator[Gap]:
        from indexmill.engine.bond_gaps import gaps_in
        from indexmill.families.floaters.exchange_rates import ExchangeRates

        yield from super().gaps(market, days)
        if len(market.ids):
            rates = ExchangeRates(self.rulebook, market)
            yield from gaps_in(market, days, "series", rates.at, rates.why_missing)

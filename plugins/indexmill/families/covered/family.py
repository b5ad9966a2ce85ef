"""The covered family's calendar, and what it hands to dbt."""

from __future__ import annotations

import datetime as dt
import logging
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from indexmill.calendars.months import month_end
from indexmill.core.arrays import ONE_DAY, Bools, Days, as_days, days_of
from indexmill.engine.bond_family import BondFamily, months_between
from indexmill.engine.contract import Review
from indexmill.families.covered.rulebook import CoveredRulebook

if TYPE_CHECKING:
    import pyarrow as pa

    from indexmill.engine.market import Market
    from indexmill.engine.review_values import ReviewGrid

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class CoveredReview(Review):
    """`rebalance_date` is the month's last calendar day, and `cutoff` is T-3."""

    rating_cutoff: dt.date
    """T-2."""
    fixing_date: dt.date
    """T, the month's last business day: it gives the prices, and nothing known later counts."""


class Covered(BondFamily[CoveredRulebook]):
    rulebook_type = CoveredRulebook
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

    def review_values(self, grid: ReviewGrid) -> dict[str, Any]:
        """T's prices and analytics, with interest accrued to the month's end."""
        marks, on_t = (grid.marks(day, known_by="fixing_date") for day in ("date", "fixing_date"))
        return grid.values(marks, priced=on_t) | grid.accrued_at_rebalance(marks) | grid.risk(on_t)

    def warn_of_list(self, day: np.datetime64, members: pa.Table) -> None:
        issuers, where = len(members["issuer"].unique()), f"{self.rulebook.id} on {day}"
        if not len(members):
            log.warning("%s: no bond is eligible, so the levels stand until the next rebalance.", where)
        elif issuers < (needed := self.rulebook.caps.min_issuers):
            message = "%s: the caps need %d issuers and there are %d, so all weigh the same."
            log.warning(message, where, needed, issuers)
        if 0 < len(members) < self.rulebook.selection.min_bonds:
            log.warning("%s: only %d bonds are eligible with every rule relaxed.", where, len(members))

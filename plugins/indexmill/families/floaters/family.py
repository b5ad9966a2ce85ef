"""The review schedule, and what the pipeline asks of the family."""

from __future__ import annotations

import datetime as dt
import logging
from typing import TYPE_CHECKING, Any, get_args

import numpy as np

from indexmill.calendars.months import month_end
from indexmill.core.arrays import ONE_DAY, Bools, Floats, texts_of
from indexmill.engine.bond_family import BondFamily, Conventions, months_between
from indexmill.engine.contract import Calculator, Review
from indexmill.families.floaters.rulebook import CouponType, FloaterRulebook
from indexmill.rulebooks.settings import MORTGAGE_SECTORS

if TYPE_CHECKING:
    import pyarrow as pa

    from indexmill.engine.market import Market
    from indexmill.engine.review_values import ReviewGrid

log = logging.getLogger(__name__)


class Floaters(BondFamily[FloaterRulebook]):
    rulebook_type = FloaterRulebook
    tables = (*BondFamily.tables, "series")
    required_tables = ("bonds", "amounts", "ratings")
    removes_part_of_a_bond = True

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
        """Many mortgage-backed bonds float too, but they follow trustees' reports."""
        is_mortgage = np.isin(texts_of(bonds, "sector"), MORTGAGE_SECTORS)
        return np.isin(texts_of(bonds, "coupon_type"), get_args(CouponType)) & ~is_mortgage

    def selection_settings(self) -> dict[str, Any]:
        return self.rulebook.selection.model_dump()

    @property
    def conventions(self) -> Conventions:
        return Conventions(
            currencies=tuple(self.rulebook.selection.currencies),
            max_fx_age_days=self.rulebook.max_fx_age_days,
            redeems_at_last_bid=self.rulebook.redemption_value == "last_bid",
            ignores_later_quotes=True,
        )

    def review_values(self, grid: ReviewGrid) -> dict[str, Any]:
        """The values on each list's day, and with the prefix `cutoff_` those on its cut-off."""
        columns: dict[str, Any] = {}
        for prefix, day in (("cutoff_", "cutoff"), ("", "date")):
            columns |= {prefix + name: column for name, column in grid.values(grid.marks(day)).items()}
        return columns | {"held_share": self._held_shares(grid)}

    def _held_shares(self, grid: ReviewGrid) -> Floats:
        """What an event-driven removal of part of a note leaves of it (section 4). The latest stands."""
        shares, bought_on = np.ones(len(grid.securities)), grid.dates("rebalance_date")
        for override in (each for each in self.overrides if each.percent is not None):
            is_named = grid.securities == grid.valuer.market.securities([str(override.bond_id)])
            shares[is_named & (override.first <= bought_on) & (bought_on <= override.last)] = (
                1 - (override.percent or 0) / 100
            )
        return shares

    def calculator(self, market: Market) -> Calculator:
        from indexmill.families.floaters.calculation import FloaterCalculator

        return FloaterCalculator(self, market)

    def warn_of_list(self, day: np.datetime64, members: pa.Table) -> None:
        cap = self.rulebook.selection.note_cap_percent
        if len(members) and (count := members["eligible_count"][0].as_py()) * cap < 100:
            message = "%s on %s: %d notes are too few for the %g%% cap, so they are weighted equally."
            log.warning(message, self.rulebook.id, day, count, cap)

"""The RMBS family's calendar, and what it hands to dbt."""

from __future__ import annotations

import datetime as dt
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import numpy as np

from indexmill.calendars.months import month_end
from indexmill.core.arrays import ONE_DAY, Bools, Days, texts_of
from indexmill.engine.bond_family import BondFamily, Conventions
from indexmill.engine.contract import Calculator, Review, SeriesUse
from indexmill.families.rmbs.hierarchy import branches
from indexmill.families.rmbs.rulebook import RmbsRulebook
from indexmill.rulebooks.settings import MORTGAGE_SECTORS

if TYPE_CHECKING:
    import pyarrow as pa

    from indexmill.engine.market import Market
    from indexmill.engine.review_values import ReviewGrid
    from indexmill.families.rmbs.calculation import RmbsCalculator


class Rmbs(BondFamily[RmbsRulebook]):
    rulebook_type = RmbsRulebook
    _calculator: RmbsCalculator | None = None
    tables = (*BondFamily.tables, "remittances", "cash_flows", "series")

    def calculation_days(self, first: dt.date, last: dt.date) -> Days:
        return np.arange(np.datetime64(first), np.datetime64(last) + ONE_DAY)

    def reviews_in(self, month: dt.date) -> list[Review]:
        schedule, day = self.rulebook.schedule, month_end(month).item()
        is_regular = day > schedule.first_rebalance and day.month in schedule.months
        if not is_regular and day != schedule.first_rebalance:
            return []
        cutoff = self._before(day, schedule.cutoff_days)
        return [
            Review(self._before(day, schedule.announcement_days), "announcement", day, cutoff),
            Review(self._before(day, schedule.priced_list_days), "membership", day, cutoff),
            Review(day, "rebalance", day, cutoff),
        ]

    def base_review(self) -> Review:
        day = self.rulebook.base_date
        return Review(day, "rebalance", day, self._before(day, self.rulebook.schedule.cutoff_days))

    def events(self, first: dt.date, last: dt.date) -> list[tuple[dt.date, str]]:
        cutoffs = {review.cutoff for review in self.reviews(first, month_end(last).item())}
        in_range = [(day, "cutoff") for day in cutoffs if first <= day <= last]
        return sorted([*in_range, *super().events(first, last)], key=lambda event: event[0])

    def _before(self, day: dt.date, business_days: int) -> dt.date:
        return self.calendar.shift(day, -business_days).item()

    def in_universe(self, bonds: pa.Table) -> Bools:
        """A bond with a mortgage sector or the feature, so that one without both is excluded on record."""
        import pyarrow.compute as pc

        features = bonds["features"].combine_chunks()
        is_required = pc.equal(pc.list_flatten(features), self.rulebook.selection.required_feature)
        found = np.isin(texts_of(bonds, "sector"), MORTGAGE_SECTORS)
        found[pc.list_parent_indices(features).filter(is_required).to_numpy()] = True
        return found

    def series_uses(self) -> list[SeriesUse]:
        cash = self.rulebook.cash
        return [] if cash.investment == "none" else [SeriesUse(str(cash.rate_series), "rate")]

    def index_ids(self) -> list[str]:
        return sorted(self.rulebook.id + branch.suffix for branch in branches(self.rulebook.selection))

    def state_layout(self) -> object:
        return self.index_ids()

    def selection_settings(self) -> dict[str, Any]:
        selection = self.rulebook.selection
        return {
            "index_currency": self.rulebook.currency,
            **selection.model_dump(exclude={"sectors", "current_pay"}),
            **selection.current_pay.model_dump(),
            "sectors": [{"sector": name, **rules.model_dump()} for name, rules in selection.sectors.items()],
            "branches": [asdict(branch) for branch in branches(selection)],
        }

    @property
    def conventions(self) -> Conventions:
        return Conventions(follows_reports=True)

    def review_values(self, grid: ReviewGrid) -> dict[str, Any]:
        from indexmill.families.rmbs.projections import Projections

        marks, cutoffs, reports = grid.marks(), grid.dates("cutoff"), grid.valuer.reports
        values, at_cutoff = grid.values(marks), grid.prices.at(cutoffs, grid.securities)
        return values | {
            "cutoff_bid": at_cutoff.bid,
            "first_quote_date": at_cutoff.first_quote_date,
            "cutoff_factor": reports.factor(cutoffs, grid.securities),
            "last_principal_date": reports.remittances.last_principal_dates(cutoffs, grid.securities),
            "coupon": reports.coupon_rate(marks.rows, marks.settlement, marks.accrual),
            "yield": Projections(grid.valuer).yields(marks, values["bid"], marks.factor)[0],
        }

    def calculator(self, market: Market) -> Calculator:
        from indexmill.families.rmbs.calculation import RmbsCalculator

        # It sorts every projection of the universe, which is too much work to repeat for each chunk of days.
        if self._calculator is None or self._calculator.market is not market:
            self._calculator = RmbsCalculator(self, market)
        return self._calculator

"""The RMBS family's calendar, and what it hands to dbt."""

from __future__ import annotations

import datetime as dt
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import numpy as np

from indexmill.calendars.months import month_end
from indexmill.core.arrays import ONE_DAY, Bools, Days, texts_of
from indexmill.engine.bond_family import BondFamily
from indexmill.engine.contract import Calculator, Gap, Review
from indexmill.families.rmbs.hierarchy import branches
from indexmill.families.rmbs.rulebook import RmbsRulebook

if TYPE_CHECKING:
    import pyarrow as pa

    from indexmill.engine.market import Market
    from indexmill.engine.prices import PriceHistory
    from indexmill.families.rmbs.calculation import RmbsCalculator


class Rmbs(BondFamily[RmbsRulebook]):
    rulebook_type = RmbsRulebook
    tables = ("bonds", "amounts", "remittances", "events", "cash_flows", "coupon_rates", "series")
    _calculator: RmbsCalculator | None = None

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
        """A bond with a sector or the feature, so that one that lacks the other is excluded on record."""
        import pyarrow.compute as pc

        features = bonds["features"].combine_chunks()
        is_required = pc.equal(pc.list_flatten(features), self.rulebook.selection.required_feature)
        found = texts_of(bonds, "sector") != ""
        found[pc.list_parent_indices(features).filter(is_required).to_numpy()] = True
        return found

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

    def valuations(self, market: Market, reviews: Sequence[Any], prices: PriceHistory) -> pa.Table:
        from indexmill.engine.review_grid import ReviewGrid
        from indexmill.families.rmbs.standing import Standings

        # Maturity is only the legal final date: it is the factor that says whether a bond is alive.
        grid, standings = ReviewGrid(market, reviews, keep_matured=True), Standings(market)
        days, cutoffs = grid.dates("date"), grid.dates("cutoff")
        quotes, at_cutoff = prices.at(days, grid.securities), prices.at(cutoffs, grid.securities)
        standing = standings.on(days, grid.securities)
        return grid.table(
            {
                "cutoff_bid": at_cutoff.bid,
                "first_quote_date": at_cutoff.first_quote_date,
                "cutoff_factor": standings.on(cutoffs, grid.securities).factor,
                "last_principal_date": standings.remittances.last_principal_dates(cutoffs, grid.securities),
                "bid": quotes.bid,
                "ask": quotes.ask,
                "accrued": standing.accrued,
                "factor": standing.factor,
            }
        )

    def calculator(self, market: Market) -> Calculator:
        from indexmill.families.rmbs.calculation import RmbsCalculator

        # It sorts every report of the universe, which is too much work to repeat for each chunk of days.
        if self._calculator is None or self._calculator.market is not market:
            self._calculator = RmbsCalculator(self.rulebook, self.index_ids(), market)
        return self._calculator

    def gaps(self, market: Market, days: Days) -> Iterator[Gap]:
        from indexmill.families.rmbs.gaps import rmbs_gaps

        yield from super().gaps(market, days)
        yield from rmbs_gaps(self.rulebook, market, days)

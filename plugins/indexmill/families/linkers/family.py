"""The linker family's calendar, and what it hands to dbt."""

from __future__ import annotations

import datetime as dt
from typing import TYPE_CHECKING, Any

from indexmill.engine.bond_family import BondFamily, Conventions
from indexmill.engine.contract import Calculator, Review
from indexmill.families.linkers.rulebook import LinkerRulebook

if TYPE_CHECKING:
    import pyarrow as pa

    from indexmill.core.arrays import Bools, Days
    from indexmill.engine.market import Market
    from indexmill.engine.review_values import ReviewGrid


class Linkers(BondFamily[LinkerRulebook]):
    rulebook_type = LinkerRulebook
    tables = (*BondFamily.tables, "cpi")
    required_tables = ("bonds", "amounts", "cpi")

    def reviews_in(self, month: dt.date) -> list[Review]:
        rebalance = self.calendar.last_open_day_of_month(month).item()
        selection = min(self._selection_day(month), rebalance)
        final = Review(rebalance, "rebalance", rebalance, selection)
        return (
            [Review(selection, "selection", rebalance, selection), final]
            if selection < rebalance
            else [final]
        )

    def base_review(self) -> Review:
        day = self.rulebook.base_date
        return Review(day, "rebalance", day, min(self._selection_day(day), day))

    def _selection_day(self, in_month: dt.date) -> dt.date:
        after = in_month.replace(day=1) + dt.timedelta(self.rulebook.selection.after_day_of_month - 1)
        return self.calendar.shift(after, 1).item()

    def settlement(self, days: Days) -> Days:
        return self.calendar.settlement(days, self.rulebook.settlement_days)

    @property
    def conventions(self) -> Conventions:
        floor = self.rulebook.deflation_floor
        return Conventions(deflation_floor=floor, pays_on_ex_date=True, simple_last_period=True)

    def state_layout(self) -> object:
        return self.rulebook.settlement_days

    def in_universe(self, bonds: pa.Table) -> Bools:
        """Every linker, and the sovereign nominals that the break-even index chooses from."""
        from indexmill.core.arrays import texts_of

        kind = texts_of(bonds, "coupon_type")
        is_nominal = (kind == "fixed") & (texts_of(bonds, "issuer_type") == "sovereign")
        is_nominal &= texts_of(bonds, "currency") == self.rulebook.currency
        return (kind == "inflation_linked") | (
            is_nominal & ("breakeven" in self.rulebook.sub_indices.publish)
        )

    def selection_settings(self) -> dict[str, Any]:
        return {"index_currency": self.rulebook.currency, **self.rulebook.list_settings()}

    def review_values(self, grid: ReviewGrid) -> dict[str, Any]:
        return grid.values(grid.marks()) | {
            "cutoff_quote_date": grid.prices.at(grid.dates("cutoff"), grid.securities).quote_date,
            "rebalance_settlement": self.settlement(grid.dates("rebalance_date")),
        }

    def calculator(self, market: Market) -> Calculator:
        from indexmill.families.linkers.calculation import LinkerCalculator

        return LinkerCalculator(self, market)

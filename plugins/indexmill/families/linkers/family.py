"""The linker family's calendar, and what it hands to dbt."""

from __future__ import annotations

import datetime as dt
from collections.abc import Iterator, Sequence
from itertools import zip_longest
from typing import TYPE_CHECKING, Any

from indexmill.engine.bond_family import BondFamily
from indexmill.engine.contract import Calculator, Gap, Review
from indexmill.families.linkers.rulebook import LinkerRulebook

if TYPE_CHECKING:
    import pyarrow as pa

    from indexmill.core.arrays import Bools, Days
    from indexmill.engine.market import Market
    from indexmill.engine.prices import PriceHistory


class Linkers(BondFamily[LinkerRulebook]):
    rulebook_type = LinkerRulebook
    tables = ("bonds", "amounts", "ratings", "cpi")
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
        return self.calendar.shift(days, self.rulebook.settlement_days)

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
        selection, sub_indices = self.rulebook.selection, self.rulebook.sub_indices
        bounds = sub_indices.maturity_bounds
        return {
            "index_currency": self.rulebook.currency,
            "countries": [
                {"code": c, "since": selection.joined.get(c, dt.date.min)} for c in selection.countries
            ],
            **selection.model_dump(include={"inflation_indices", "resetting_indices", "min_amount"}),
            **sub_indices.model_dump(exclude={"maturity_bounds"}),
            "maturity_bands": [
                {"name": f"{low}_{high or 'plus'}", "low": low, "high": high or 1000}
                for low, high in zip_longest(bounds, bounds[1:])
            ],
        }

    def valuations(self, market: Market, reviews: Sequence[Any], prices: PriceHistory) -> pa.Table:
        from indexmill.engine.review_grid import ReviewGrid

        grid = ReviewGrid(market, reviews)
        days = grid.dates("date")
        quotes, settlement = prices.at(days, grid.securities), self.settlement(days)
        rows = market.terms_rows(days, grid.securities)
        return grid.table(
            {
                "cutoff_quote_date": prices.at(grid.dates("cutoff"), grid.securities).quote_date,
                "rebalance_settlement": self.settlement(grid.dates("rebalance_date")),
                "bid": quotes.bid,
                "ask": quotes.ask,
                "accrued": market.book.accrued(rows, settlement),
                "index_ratio": market.indexation.index_ratios(rows, settlement, days),
            }
        )

    def calculator(self, market: Market) -> Calculator:
        from indexmill.families.linkers.calculation import LinkerCalculator

        return LinkerCalculator(self, market)

    def gaps(self, market: Market, days: Days) -> Iterator[Gap]:
        from indexmill.engine.bond_gaps import gaps_in

        yield from super().gaps(market, days)
        if len(market.ids) and len(market.tables["cpi"]):
            yield from gaps_in(
                market,
                days,
                "cpi",
                lambda rows, on: market.indexation.index_ratios(rows, self.settlement(on), on),
                lambda row, on: market.indexation.why_missing(row, self.settlement(on), on),  # type: ignore[arg-type]
            )

"""The grid of reviews by bonds from which a family makes dbt's `valuations`."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from indexmill.core.arrays import Days, arrow_column, as_days, days_of
from indexmill.engine.averages import measures
from indexmill.engine.contract import Review
from indexmill.engine.marks import Marks
from indexmill.engine.prices import PriceHistory
from indexmill.engine.timeline import NEVER
from indexmill.engine.valuation import Valuer


class ReviewGrid:
    """One entry for each review and each bond that is visible on its day. All arrays are flat."""

    def __init__(self, valuer: Valuer, reviews: Sequence[Review], prices: PriceHistory) -> None:
        self.valuer, self._reviews, self.prices, market = valuer, reviews, prices, valuer.market
        last_day = np.full(
            len(market.ids), NEVER if valuer.conventions.follows_reports else as_days("0001-01-01")
        )
        np.maximum.at(last_day, market.security_of_row, days_of(market.tables["bonds"], "maturity"))
        dates, cutoffs = self._dates("date")[:, None], self._dates("cutoff")[:, None]
        self._review, self.securities = np.nonzero((market.visible_from <= dates) & (cutoffs <= last_day))

    def dates(self, field: str) -> Days:
        """A date of each entry's review."""
        return self._dates(field)[self._review]

    def marks(self, field: str = "date", known_by: str | None = None) -> Marks:
        """On one date of each review, under the terms that the market knew by another."""
        days = self.dates(field)
        rows = (
            self.valuer.market.terms_rows(self.dates("date"), self.securities, self.dates(known_by))
            if known_by
            else None
        )
        return self.valuer.marks(days, self.securities, rows=rows)

    def values(self, marks: Marks, priced: Marks | None = None) -> dict[str, Any]:
        """The columns that every family has. Quotes and announcements are those of `priced`, if given."""
        priced = priced or marks
        quotes = self.valuer.quotes(priced, self.prices)
        return {
            **{name: getattr(quotes, name) for name in ("quote_date", "bid", "ask")},
            **{
                n: getattr(marks, n)
                for n in ("is_flat", "accrued", "ex_dividend_coupon", "factor", "index_ratio", "fx_rate")
            },
            "is_redeemed": self.valuer.is_gone(marks),
            "redeemed_on": self.valuer.actions.announced_end(marks.days, priced.days, self.securities),
        }

    def accrued_at_rebalance(self, marks: Marks) -> dict[str, Any]:
        """Interest to the day on which each list would settle. A floater's is not known ahead, and stays."""
        settlement = self.valuer.settles(self.dates("rebalance_date"))
        floats = np.char.find(self.valuer.market.bond_texts("coupon_type").astype(str), "floating") >= 0
        ahead = self.valuer.terms.accrual(
            marks.rows, np.where(floats[marks.rows], marks.settlement, settlement), self.securities
        )
        return {
            "settlement_date": settlement,
            "accrued": np.where(marks.is_flat, 0, ahead.interest),
            "ex_dividend_coupon": np.where(marks.is_flat, 0, ahead.coming_coupon),
        }

    def risk(self, marks: Marks) -> dict[str, Any]:
        """Yield, durations and convexity at the bid, as `bond_days` has them."""
        return measures(self.valuer, marks, self.valuer.quotes(marks, self.prices).bid + marks.accrued)

    def table(self, values: Mapping[str, Any]) -> pa.Table:
        return pa.table(
            {
                "review_date": arrow_column(self.dates("date")),
                "bond_id": self.valuer.market.ids.take(self.securities),
                **{name: arrow_column(np.ascontiguousarray(column)) for name, column in values.items()},
            }
        )

    def _dates(self, field: str) -> Days:
        return as_days([getattr(review, field) for review in self._reviews])

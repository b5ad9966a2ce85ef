"""The grid of reviews by bonds from which a family makes dbt's `valuations`."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from indexmill.core.arrays import Days, arrow_column, as_days, days_of
from indexmill.engine.contract import Review
from indexmill.engine.market import Market


class ReviewGrid:
    """One entry for each review and each bond that is visible on its day. All arrays are flat."""

    def __init__(self, market: Market, reviews: Sequence[Review], *, keep_matured: bool = False) -> None:
        self._market, self._reviews = market, reviews
        last_day = np.full(len(market.ids), np.datetime64("9999-12-31" if keep_matured else "0001-01-01"))
        bonds = market.tables["bonds"]
        np.maximum.at(last_day, market.securities(bonds["bond_id"]), days_of(bonds, "maturity"))
        dates, cutoffs = self._dates("date")[:, None], self._dates("cutoff")[:, None]
        self._review, self.securities = np.nonzero((market.visible_from <= dates) & (cutoffs <= last_day))
        self.rows = market.terms_rows(self.dates("date"), self.securities, known_by=self.dates("cutoff"))
        """The terms known by the cut-off, with any correction of them that has arrived since."""

    def dates(self, field: str) -> Days:
        """A date of each entry's review."""
        return self._dates(field)[self._review]

    def table(self, values: Mapping[str, Any]) -> pa.Table:
        return pa.table(
            {
                "review_date": arrow_column(self.dates("date")),
                "bond_id": self._market.ids.take(self.securities),
                **{name: arrow_column(column) for name, column in values.items()},
            }
        )

    def _dates(self, field: str) -> Days:
        return as_days([getattr(review, field) for review in self._reviews])

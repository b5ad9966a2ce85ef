"""Yields from the projected cash flows that a user supplies."""

import numpy as np

from indexmill.bonds.cash_flow_yield import yields_from_cash_flows
from indexmill.bonds.day_counts import year_fraction
from indexmill.core.arrays import Bools, Days, Floats, Ints, as_days, days_of, floats_of
from indexmill.engine.marks import Marks
from indexmill.engine.prices import quote_keys
from indexmill.engine.timeline import Timeline
from indexmill.engine.valuation import Valuer


class Projections:
    """A projection is a bond's `cash_flows` rows of one date. It holds until the next."""

    def __init__(self, valuer: Valuer) -> None:
        market, self._reports = valuer.market, valuer.reports
        table = market.tables["cash_flows"]
        securities, made_on = market.securities(table["bond_id"]), days_of(table, "date")
        _, one_row, projection = np.unique(
            quote_keys(made_on, securities), return_index=True, return_inverse=True
        )
        self._timeline = Timeline(securities[one_row], made_on[one_row])
        paid_on = days_of(table, "payment_date")
        # Reversed, the first row of each payment is the one that was loaded last.
        self._keys, from_end = np.unique(quote_keys(paid_on, projection)[::-1], return_index=True)
        rows = len(table) - 1 - from_end
        self._amounts = (floats_of(table, "interest") + floats_of(table, "principal"))[rows]
        self._years = _years(paid_on[rows])
        self._ends = np.append(np.cumsum(np.bincount(projection[rows])), 0)

    def yields(self, marks: Marks, bid: Floats, factor: Floats) -> tuple[Floats, Bools]:
        """Yields in percent, NaN with no payment projected and 0 once repaid, and which were bounded."""
        percent, is_bounded = np.where(factor > 0, np.nan, 0), np.zeros(bid.shape, bool)
        projection = self._timeline.rows(marks.days, marks.securities)
        is_projected = (projection >= 0) & (factor > 0)
        if not is_projected.any():
            return percent, is_bounded
        today, value = np.broadcast_to(marks.days, bid.shape), (bid + marks.accrued) * marks.factor
        frequencies, report_date = (
            self._reports.frequency[marks.rows],
            self._reports.report_date(marks.accrual),
        )
        for frequency in np.unique(frequencies[is_projected]):
            at = is_projected & (frequencies == frequency)
            coming = self._first_after(today[at], projection[at])
            reported = np.fmin(report_date[at], today[at])
            overdue = self._sum(self._first_after(reported, projection[at]), coming)
            # Each day has its own span of payments, so the offsets come in pairs.
            spans = np.column_stack([coming, self._ends[projection[at]]]).ravel()
            percent[at], is_bounded[at] = yields_from_cash_flows(
                spans,
                self._years * frequency,
                self._amounts,
                value[at] - overdue,
                frequency,
                projections=np.arange(0, len(spans), 2),
                periods_elapsed=_years(today[at]) * frequency,
            )
        return percent, is_bounded

    def _first_after(self, days: Days, projection: Ints) -> Ints:
        return np.searchsorted(self._keys, quote_keys(days, projection), side="right")

    def _sum(self, first: Ints, end: Ints) -> Floats:
        """Payments that are due but not yet reported are still in the factor, and count undiscounted."""
        total = np.zeros(len(first))
        for step in range((end - first).max()):
            is_left = first + step < end
            total[is_left] += self._amounts[first[is_left] + step]
        return total


def _years(days: Days) -> Floats:
    """On a 30E/360 scale, where monthly payments are whole periods apart."""
    return year_fraction("30E/360", as_days("2000-01-01"), days)

"""A bond's factor, coupon and accrued interest on a day."""

from dataclasses import dataclass

import numpy as np

from indexmill.bonds.day_counts import ACT_ACT, day_count_codes, year_fraction
from indexmill.calendars.months import add_months
from indexmill.core.arrays import Bools, Days, Floats, Ints, days_of, floats_of, ints_of, texts_of
from indexmill.engine.market import Market
from indexmill.engine.timeline import Timeline
from indexmill.families.rmbs.remittances import Remittances


@dataclass(frozen=True)
class Standing:
    """Arrays of one shape."""

    factor: Floats
    coupon: Floats
    accrued: Floats
    """Per 100 current face."""
    remittance_date: Days
    """The payment date of the report in force."""
    frequency: Ints


class Standings:
    def __init__(self, market: Market) -> None:
        self._market, self.remittances = market, Remittances(market)
        bonds = market.tables["bonds"]
        self._day_count = day_count_codes(texts_of(bonds, "day_count"))
        # A zero-coupon bond has no frequency, and its yield is annual.
        self._frequency = np.maximum(ints_of(bonds, "frequency"), 1)
        self._coupon, self._accrual_start = floats_of(bonds, "coupon"), days_of(bonds, "accrual_start")
        self._flat_events, self._starts_flat = _flat_events(market)

    def on(self, days: Days, securities: Ints) -> Standing:
        """`days` and `securities` broadcast."""
        reports, rows = self.remittances, self._market.terms_rows(days, securities)
        latest = reports.latest(days, securities)
        factor, coupon = reports.factor[latest], reports.coupon[latest]
        if (unreported := latest < 0).any():
            coupon[unreported] = self._own_coupon(
                rows[unreported], np.broadcast_to(days, rows.shape)[unreported]
            )
        start = np.where(unreported, self._accrual_start[rows], reports.accrual_start[latest])
        accrued = coupon * self._years(rows, start, np.maximum(start, days))
        accrues = (factor > 0) & ~self._starts_flat[self._flat_events.rows(days, securities)]
        return Standing(
            factor, coupon, np.where(accrues, accrued, 0), reports.paid_on[latest], self._frequency[rows]
        )

    def _own_coupon(self, rows: Ints, days: Days) -> Floats:
        coupon = self._coupon[rows]
        if (unstated := np.isnan(coupon)).any():
            coupon[unstated] = self._market.book.coupon_rate(rows[unstated], days[unstated])
        return coupon

    def _years(self, rows: Ints, start: Days, end: Days) -> Floats:
        day_count, frequency = self._day_count[rows], self._frequency[rows]
        years = year_fraction(day_count, start, end)
        if (day_count == ACT_ACT).any():
            years = np.where(day_count == ACT_ACT, _periods(start, end, 12 // frequency) / frequency, years)
        return years


def _periods(start: Days, end: Days, months: Ints) -> Floats:
    """Whole periods of these months, and the actual share of the next. A payment delay spans two."""
    whole = (end.astype("datetime64[M]") - start.astype("datetime64[M]")).view(np.int64) // months
    whole -= add_months(start, whole * months) > end
    began, ends = add_months(start, whole * months), add_months(start, (whole + 1) * months)
    return whole + (end - began) / (ends - began)


def _flat_events(market: Market) -> tuple[Timeline, Bools]:
    """The timeline of `flat` and `flat_end`, and whether each of its rows (and -1) is a `flat`.

    Of two with the same dates `flat_end` wins, where `NoteEvents` takes the one that was loaded last.
    """
    events = market.tables["events"]
    events = events.filter(np.isin(texts_of(events, "event"), ["flat", "flat_end"]))
    securities, dates = market.securities(events["bond_id"]), days_of(events, "date")
    is_flat = texts_of(events, "event") == "flat"
    order = np.lexsort((~is_flat, days_of(events, "known_on"), dates, securities))
    acts_on = np.maximum(dates, days_of(events, "visible_on"))
    return Timeline(securities[order], acts_on[order]), np.append(is_flat[order], False)

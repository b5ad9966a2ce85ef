"""The arithmetic of a table of bonds."""

import numpy as np
import pyarrow as pa
from numpy.typing import ArrayLike

from indexmill.bonds import coupons
from indexmill.bonds.analytics import MOST_LISTED_PERIODS, BondAnalytics, analyse
from indexmill.bonds.compiled import day_numbers, days_from_numbers
from indexmill.bonds.lookups import build_lookups
from indexmill.bonds.missing import missing_rate
from indexmill.bonds.schedule import adjust_ends
from indexmill.bonds.terms import FAULTS, UNADJUSTED, read_terms
from indexmill.calendars import Calendars
from indexmill.core.arrays import ONE_DAY, Days, Floats, as_days


class BondBook:
    """A row is a row number of `bonds`: one version of a bond's terms.

    Rows and dates broadcast against each other; days down the first axis and bonds along the last is
    the quickest. Amounts are per 100 face, and unindexed for linkers. A missing term or fixing, a
    row of -1 or a date of NaT gives NaN, never an exception.
    """

    def __init__(
        self,
        bonds: pa.Table,
        calendars: Calendars,
        coupon_rates: pa.Table | None = None,
        series: pa.Table | None = None,
    ) -> None:
        self.bonds = bonds
        self._calendars = calendars
        self._terms = terms = read_terms(bonds)
        self._lookups = build_lookups(bonds, terms, calendars, coupon_rates, series)
        adjusted = np.flatnonzero((terms["fault"] == 0) & (terms["business_day_rule"] != UNADJUSTED))
        adjust_ends.over(lambda: (terms, self._lookups), [adjusted], 1, per_thread=1_000_000)
        self.maturity: Days = as_days(terms["maturity"])
        """By row, adjusted by the business day rule."""

    def accrued(self, rows: ArrayLike, settlement: object) -> Floats:
        """Negative when ex-dividend; 0 on a coupon date, before accrual_start and from maturity."""
        return self._ask(coupons.ACCRUED, rows, settlement)

    def ex_dividend_coupon(self, rows: ArrayLike, settlement: object) -> Floats:
        """The coming coupon while the bond is ex-dividend, else 0."""
        return self._ask(coupons.EX_DIVIDEND_COUPON, rows, settlement)

    def coupons_between(self, rows: ArrayLike, after: object, through: object) -> Floats:
        """The sum of the coupons dated in (after, through]."""
        return self._ask(coupons.COUPONS_BETWEEN, rows, after, day_numbers(through))

    def next_coupon_date(self, rows: ArrayLike, after: object) -> Days:
        """Strictly after; NaT from maturity and for a zero-coupon bond."""
        return days_from_numbers(self._ask(coupons.NEXT_COUPON, rows, after))

    def period_start(self, rows: ArrayLike, settlement: object) -> Days:
        """Of the period that ends on the next coupon date."""
        return days_from_numbers(self._ask(coupons.PERIOD_START, rows, settlement))

    def coupon_rate(self, rows: ArrayLike, settlement: object) -> Floats:
        """In percent; compounded to date for an overnight rate. Outside its life, a floater has 0."""
        return self._ask(coupons.RATE, rows, settlement)

    def years_to_maturity(self, rows: ArrayLike, settlement: object) -> Floats:
        """By the bond's own day count (periods over frequency for ACT/ACT); 0 from maturity."""
        return self._ask(coupons.YEARS_LEFT, rows, settlement)

    def analytics_from_dirty_price(
        self, rows: ArrayLike, settlement: object, dirty_price: ArrayLike, simple_last_period: bool = False
    ) -> BondAnalytics:
        """NaN for floaters, from maturity and without a positive price.

        `simple_last_period` gives the yield of a bond's last period as simple interest. The durations
        and convexity stay those of the compounded yield.
        """

        def constants() -> tuple[object, ...]:
            return bool(simple_last_period), self._terms, self._lookups, np.empty((2, MOST_LISTED_PERIODS))

        inputs = [np.asarray(rows, np.int64), day_numbers(settlement), np.asarray(dirty_price, np.float64)]
        percent, macaulay, modified, convexity, is_bounded = analyse.over(constants, inputs, 5, 5000)
        return BondAnalytics(percent, macaulay, modified, convexity, is_bounded == 1)

    def why_missing(self, row: int, settlement: object) -> str:
        """What to load for the period of `settlement`, or else for the latest earlier one that lacks it."""
        bond = self.bonds.slice(int(row), 1).to_pylist()[0]
        terms, day = self._terms[row], as_days(settlement)
        if terms["fault"]:
            return f"Bond {bond['bond_id']} {FAULTS[terms['fault'] - 1]}: load a corrected bonds row."
        day = np.minimum(day, self.maturity[row])
        start = self.period_start(row, day)
        is_missing = np.isnan(self.accrued(row, day))
        through = day
        while not is_missing:
            through = day if np.isnat(start) else start
            start = self.period_start(row, through - ONE_DAY)
            if not start < through <= day:
                return self._why_nothing_accrued_is_missing(row, bond, day)
            is_missing = np.isnan(self.coupons_between(row, start, through))
        return missing_rate(bond, terms, self._lookups, self._calendars, start, through)

    def _why_nothing_accrued_is_missing(self, row: int, bond: dict[str, object], day: Days) -> str:
        if np.isnan(self.coupon_rate(row, day)):
            return missing_rate(bond, self._terms[row], self._lookups, self._calendars, day, day + ONE_DAY)
        return (
            f"Bond {bond['bond_id']} has all that its interest to {day} needs. A yield also needs a "
            "positive price and a known rate for every coming coupon."
        )

    def _ask(self, question: int, rows: ArrayLike, days: object, through: ArrayLike = 0) -> Floats:
        inputs = [np.asarray(rows, np.int64), day_numbers(days), np.asarray(through, np.int64)]
        return coupons.answer.over(lambda: (question, self._terms, self._lookups), inputs, 1, 100_000)[0]

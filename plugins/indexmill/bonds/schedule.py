"""Coupon periods in closed form: no schedule is ever listed.

Periods are numbered back from maturity. Period 0 ends on it, and period n on `coupon_date(n)`. Dates
before the first coupon are notional, and serve ACT/ACT's measure of an odd first period.
"""

from typing import NamedTuple

import numpy as np

from indexmill.bonds.compiled import Grid, Kernel, helper, inlined
from indexmill.bonds.day_counts import ACT_ACT, first_day_of, month_of, years_between
from indexmill.bonds.lookups import Lookups, fixing_on, open_day_from, supplied_rate
from indexmill.bonds.terms import (
    COMPOUNDED_LOOKBACK,
    COMPOUNDED_SHIFT,
    FIXED,
    IN_ADVANCE,
    MODIFIED_FOLLOWING,
    UNADJUSTED,
    ZERO,
    Terms,
)


class Period(NamedTuple):
    number: int
    start: int
    end: int
    regular_start: int
    """Where it would start, were it not an odd first period."""
    ex_dividend_from: int
    """`end`, if the bond does not go ex-dividend."""
    rate: float
    """In percent. NaN if it is missing or compounds."""
    compounds: bool


@helper
def _adjusted(bond: Terms, lookups: Lookups, day: int) -> int:
    if bond.business_day_rule == UNADJUSTED:
        return day
    following = open_day_from(lookups, bond.calendar, day, 0)
    if following > day and bond.business_day_rule == MODIFIED_FOLLOWING:  # noqa: SIM102
        if month_of(following) != month_of(day):
            return open_day_from(lookups, bond.calendar, day, 1)
    return following


@helper
def _rolled(bond: Terms, number: int) -> int:
    month = bond.maturity_month - number * bond.months_per_period
    return min(first_day_of(month) + bond.roll_day, first_day_of(month + 1)) - 1


@helper
def coupon_date(bond: Terms, lookups: Lookups, number: int) -> int:
    return _adjusted(bond, lookups, _rolled(bond, number))


@helper
def _regular_number(bond: Terms, lookups: Lookups, day: int) -> int:
    """The real or notional period that holds the day."""
    # One further back than the month suggests: `following` can carry a date into the next month.
    number = (bond.maturity_month - month_of(day) + 1) // bond.months_per_period
    while coupon_date(bond, lookups, number) <= day:
        number -= 1
    return number


@helper
def period_number(bond: Terms, lookups: Lookups, day: int) -> int:
    """Of the first period that ends after the day; negative from maturity."""
    return min(_regular_number(bond, lookups, day), bond.first_period)


@helper
def fixing_day(bond: Terms, lookups: Lookups, day: int, lookback: int) -> int:
    """`lookback` business days strictly before the day; with none, the last on or before it."""
    return open_day_from(lookups, bond.fixing_calendar, day + (lookback == 0), max(lookback, 1))


@helper
def all_in_rate(bond: Terms, reference_rate: float) -> float:
    rate = reference_rate + bond.margin
    return bond.floor if rate < bond.floor else rate


@helper
def period_of(bond: Terms, lookups: Lookups, number: int) -> Period:
    end, regular_start = coupon_date(bond, lookups, number), coupon_date(bond, lookups, number + 1)
    is_first = number == bond.first_period
    start = _adjusted(bond, lookups, bond.accrual_start) if is_first else regular_start
    ex_from = end
    if bond.ex_dividend_days > 0:
        ex_from = open_day_from(lookups, bond.calendar, end, bond.ex_dividend_days)
    rate = supplied_rate(lookups, bond.supplied_from, bond.supplied_to, start)
    if np.isnan(rate) and bond.business_day_rule != UNADJUSTED:
        unadjusted = bond.accrual_start if is_first else _rolled(bond, number + 1)
        rate = supplied_rate(lookups, bond.supplied_from, bond.supplied_to, unadjusted)
    compounds = False
    if np.isnan(rate):
        if bond.method in (FIXED, ZERO):
            rate = bond.coupon
        elif bond.method == IN_ADVANCE and bond.fixing_calendar >= 0:
            fixed_on = fixing_day(bond, lookups, start, bond.lookback_days)
            rate = all_in_rate(bond, fixing_on(lookups, bond.fixings, fixed_on))
        else:
            compounds = bond.method in (COMPOUNDED_SHIFT, COMPOUNDED_LOOKBACK) and bond.fixing_calendar >= 0
    return Period(number, start, end, regular_start, ex_from, rate, compounds)


@helper
def _regular_periods_between(bond: Terms, lookups: Lookups, first: int, last: int) -> float:
    periods, number = 0.0, _regular_number(bond, lookups, first)
    start = coupon_date(bond, lookups, number + 1)
    while start < last:
        end = coupon_date(bond, lookups, number)
        periods += (min(last, end) - max(first, start)) / (end - start)
        start, number = end, number - 1
    return periods


@inlined
def years_within(bond: Terms, lookups: Lookups, period: Period, first: int, last: int) -> float:
    """From `first` to `last`, which is no later than the period's end, by the bond's day count."""
    if bond.day_count != ACT_ACT:
        return years_between(bond.day_count, first, last, bond.maturity)
    if first >= period.regular_start:
        return (last - first) / ((period.end - period.regular_start) * bond.frequency)
    return _regular_periods_between(bond, lookups, first, last) / bond.frequency


@Kernel
def adjust_ends(terms: Grid, lookups: Lookups, rows: Grid, out: Grid) -> None:
    """Applies the business day rule to each sound bond's maturity and first period, in place."""
    for i in range(rows.shape[0]):
        bond = terms[rows[i, 0]]
        bond.maturity = _adjusted(bond, lookups, bond.maturity)
        # A first stub of a day or two can vanish once both of its ends are adjusted.
        start = _adjusted(bond, lookups, bond.accrual_start)
        if bond.first_period > 0 and coupon_date(bond, lookups, bond.first_period) <= start:
            bond.first_period -= 1

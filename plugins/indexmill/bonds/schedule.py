"""Coupon periods in closed form: no schedule is ever listed.

Periods are numbered back from maturity. Period 0 ends on it, and any other period n on `regular_date(n)`.
Regular dates before the first coupon and after the last are notional, and measure the odd periods.
"""

from typing import NamedTuple

import numpy as np

from indexmill.bonds.compiled import Grid, Kernel, helper, inlined
from indexmill.bonds.day_counts import (
    ACT_365L,
    ACT_ACT,
    BUS_252,
    days_in_year_365l,
    first_day_of,
    month_of,
    needs_only_dates,
    years_between,
)
from indexmill.bonds.lookups import (
    Lookups,
    business_years,
    fixing_on,
    open_day_from,
    supplied_after,
    supplied_rate,
)
from indexmill.bonds.terms import IN_ADVANCE, MODIFIED_FOLLOWING, UNADJUSTED, Terms


class Period(NamedTuple):
    number: int
    start: int
    end: int
    regular_start: int
    regular_end: int
    """Where it would start and end, were it not an odd period."""
    ex_dividend_from: int
    """`end`, if the bond does not go ex-dividend."""
    rate: float
    """In percent, at its start. NaN if it is missing or overnight."""
    steps_from: int
    steps_to: int
    """The slice of the supplied rates that take effect inside it."""
    is_overnight: bool
    is_linear: bool
    """Its interest is one rate times a year fraction."""


@helper
def no_period() -> Period:
    return Period(0, 0, 0, 0, 0, 0, 0.0, 0, 0, False, False)


@helper
def adjusted(bond: Terms, lookups: Lookups, day: int) -> int:
    if bond.business_day_rule == UNADJUSTED:
        return day
    following = open_day_from(lookups, bond.calendar, day, 0)
    if following > day and bond.business_day_rule == MODIFIED_FOLLOWING:  # noqa: SIM102
        if month_of(following) != month_of(day):
            return open_day_from(lookups, bond.calendar, day, 1)
    return following


@helper
def _rolled(bond: Terms, number: int) -> int:
    month = bond.last_month - number * bond.months_per_period
    return min(first_day_of(month) + bond.roll_day, first_day_of(month + 1)) - 1


@helper
def regular_date(bond: Terms, lookups: Lookups, number: int) -> int:
    return adjusted(bond, lookups, _rolled(bond, number))


@helper
def _regular_number(bond: Terms, lookups: Lookups, day: int) -> int:
    """The real or notional period that holds the day."""
    # One further back than the month suggests: `following` can carry a date into the next month.
    number = (bond.last_month - month_of(day) + 1) // bond.months_per_period
    while regular_date(bond, lookups, number) <= day:
        number -= 1
    return number


@helper
def period_number(bond: Terms, lookups: Lookups, day: int) -> int:
    """Of the first period that ends after the day, which is before maturity."""
    return min(max(_regular_number(bond, lookups, day), 0), bond.first_period)


@helper
def fixing_day(bond: Terms, lookups: Lookups, day: int, lookback: int) -> int:
    """`lookback` business days strictly before the day; with none, the last on or before it."""
    return open_day_from(lookups, bond.fixing_calendar, day + (lookback == 0), max(lookback, 1))


@helper
def all_in_rate(bond: Terms, reference_rate: float) -> float:
    rate = reference_rate + bond.margin
    return bond.floor if rate < bond.floor else rate


@helper
def _fixed_rate(bond: Terms, lookups: Lookups, start: int, end: int) -> tuple[float, int, int]:
    """The rate in force at the start, and the slice of the steps from then to the end."""
    first, last = supplied_after(bond, lookups, start), supplied_after(bond, lookups, end - 1)
    rate = lookups.supplied_rates[first - 1] if first > bond.supplied_from else bond.coupon
    while first < last and lookups.supplied_rates[first] == rate:
        first += 1
    return rate, first, last


@helper
def period_of(bond: Terms, lookups: Lookups, number: int) -> Period:
    regular_end, regular_start = regular_date(bond, lookups, number), regular_date(bond, lookups, number + 1)
    is_first = number == bond.first_period
    start = adjusted(bond, lookups, bond.accrual_start) if is_first else regular_start
    end = ex_from = bond.maturity if number == 0 else regular_end
    if bond.ex_dividend_days > 0:
        ex_from = open_day_from(lookups, bond.calendar, end, bond.ex_dividend_days)
    is_fixed = end <= bond.float_from
    rate, steps_from, steps_to, is_overnight = bond.coupon if is_fixed else np.nan, 0, 0, False
    if bond.supplied_from < bond.supplied_to:
        # A supplied rate may carry the adjusted or the unadjusted date.
        due_start = bond.accrual_start if is_first else _rolled(bond, number + 1)
        if is_fixed:
            due_end = min(end, _rolled(bond, number)) if end == regular_end else end
            rate, steps_from, steps_to = _fixed_rate(bond, lookups, max(start, due_start), due_end)
        else:
            rate = supplied_rate(bond, lookups, start)
            rate = supplied_rate(bond, lookups, due_start) if np.isnan(rate) else rate
    if np.isnan(rate) and not is_fixed and bond.fixing_calendar >= 0:
        is_overnight = bond.method != IN_ADVANCE
        if not is_overnight:
            fixed_on = fixing_day(bond, lookups, start, bond.lookback_days)
            rate = all_in_rate(bond, fixing_on(lookups, bond.fixings, fixed_on))
    is_linear = steps_from >= steps_to and bond.day_count != BUS_252 and bond.price_index < 0
    return Period(
        number,
        start,
        end,
        regular_start,
        regular_end,
        ex_from,
        rate,
        steps_from,
        steps_to,
        is_overnight,
        is_linear,
    )


@helper
def _years_by_regular_periods(bond: Terms, lookups: Lookups, first: int, last: int) -> float:
    """ACT/ACT and the Canadian count, which measure each part of a span against its own regular period."""
    periods, number = 0.0, _regular_number(bond, lookups, first)
    start = regular_date(bond, lookups, number + 1)
    while start < last:
        end = regular_date(bond, lookups, number)
        days, length = min(last, end) - max(first, start), end - start
        if bond.day_count == ACT_ACT or days == length:
            periods += days / length
        elif days * bond.frequency < 365:
            periods += days * bond.frequency / 365
        else:
            periods += 1 - (length - days) * bond.frequency / 365
        start, number = end, number - 1
    return periods / bond.frequency


@helper
def _years_by_schedule(bond: Terms, lookups: Lookups, period: Period, first: int, last: int) -> float:
    if bond.day_count == ACT_365L:
        return (last - first) / days_in_year_365l(period.start, period.end, bond.frequency)
    if bond.day_count == BUS_252:
        return business_years(bond, lookups, first, last, last)
    return _years_by_regular_periods(bond, lookups, first, last)


@inlined
def years_within(bond: Terms, lookups: Lookups, period: Period, first: int, last: int) -> float:
    """From `first` to `last`, which is no later than the period's end, by the bond's day count."""
    if needs_only_dates(bond.day_count):
        return years_between(bond.day_count, first, last, bond.maturity)
    if bond.day_count == ACT_ACT and first >= period.regular_start and last <= period.regular_end:
        return (last - first) / ((period.regular_end - period.regular_start) * bond.frequency)
    return _years_by_schedule(bond, lookups, period, first, last)


@helper
def period_years(bond: Terms, lookups: Lookups, period: Period) -> float:
    """The years for which the period pays: one over the frequency, if it is regular and coupons are equal."""
    is_regular = period.start == period.regular_start and period.end == period.regular_end
    if is_regular and period.end <= bond.equal_until:
        return 1 / bond.frequency
    return years_within(bond, lookups, period, period.start, period.end)


@inlined
def years_to_period_end(bond: Terms, lookups: Lookups, period: Period, whole: float, day: int) -> float:
    """As yields count it: what is left of `whole`, the period's years, after those that have accrued."""
    elapsed = years_within(bond, lookups, period, min(period.start, day), max(period.start, day))
    return max(whole - elapsed, 0.0) if day >= period.start else whole + elapsed


@Kernel
def adjust_days(terms: Grid, lookups: Lookups, rows: Grid, days: Grid, out: Grid) -> None:
    for i in range(rows.shape[0]):
        for j in range(rows.shape[1]):
            out[0, i, j] = adjusted(terms[rows[i, j]], lookups, days[i, j])

"""Day counts, and the month arithmetic beneath them. A month is a count since January 1970."""

import numpy as np

from indexmill.bonds.compiled import NOT_A_DAY, Grid, Kernel, day_numbers, helper, spliced
from indexmill.core.arrays import Floats, Ints

DAY_COUNTS = (
    *("ACT/ACT", "ACT/360", "ACT/365F", "30/360", "30U/360", "30E/360", "30E/360-ISDA"),
    *("ACT/ACT-ISDA", "NL/365", "ACT/365L", "ACT/365-CANADIAN", "BUS/252"),
)
ACT_ACT, ACT_360, ACT_365F, BOND_BASIS, THIRTY_US, THIRTY_E, THIRTY_E_ISDA = range(7)
ACT_ACT_ISDA, NO_LEAP, ACT_365L, CANADIAN, BUS_252 = range(7, len(DAY_COUNTS))

# The Gregorian calendar repeats every 400 years.
_CYCLE_MONTHS, _CYCLE_DAYS = 4800, 146097
_MONTH_STARTS = day_numbers(np.arange(_CYCLE_MONTHS).astype("datetime64[M]")).astype(np.int32)


@helper
def first_day_of(month: int) -> int:
    return _MONTH_STARTS[month % _CYCLE_MONTHS] + month // _CYCLE_MONTHS * _CYCLE_DAYS


@helper
def month_of(day: int) -> int:
    # Months stray under three days from their mean length, so this is the month or the next.
    month = (day + 4) * _CYCLE_MONTHS // _CYCLE_DAYS
    return month - 1 if day < first_day_of(month) else month


@helper
def _day_of_year(day: int) -> tuple[int, int, int]:
    """The year, the days of it that have passed, and its length."""
    year = month_of(day) // 12
    first = first_day_of(12 * year)
    return year, day - first, first_day_of(12 * year + 12) - first


@helper
def _without_leap_days(day: int) -> int:
    year, passed, length = _day_of_year(day)
    return 365 * year + passed - (length == 366 and passed >= 59)


@helper
def days_in_year_365l(start: int, end: int, frequency: int) -> int:
    """ACT/365L's year: 366 days if an annual period holds 29 February, or another ends in a leap year."""
    if frequency > 1:
        return _day_of_year(end)[2]
    return 365 + (_without_leap_days(end) - _without_leap_days(start) < end - start)


@spliced
def _days_360(day_count: int, start: int, end: int, maturity: int) -> int:
    month1, month2 = month_of(start), month_of(end)
    day1, day2 = start - first_day_of(month1) + 1, end - first_day_of(month2) + 1
    if day_count in (THIRTY_US, THIRTY_E_ISDA):
        starts_february_end = month1 % 12 == 1 and start + 1 == first_day_of(month1 + 1)
        ends_february_end = month2 % 12 == 1 and end + 1 == first_day_of(month2 + 1)
        if starts_february_end:
            day1 = 30
        if ends_february_end and (starts_february_end if day_count == THIRTY_US else end != maturity):
            day2 = 30
    if day2 == 31 and (day1 >= 30 or day_count >= THIRTY_E):
        day2 = 30
    return 30 * (month2 - month1) + day2 - min(day1, 30)


@helper
def needs_only_dates(day_count: int) -> bool:
    """The others need the bond's schedule or calendar as well."""
    return ACT_ACT < day_count < ACT_365L


@helper
def years_between(day_count: int, start: int, end: int, maturity: int) -> float:
    """By a day count that `needs_only_dates`."""
    if day_count == ACT_360 or start == end:
        return (end - start) / 360
    if day_count == ACT_365F:
        return (end - start) / 365
    if day_count == NO_LEAP:
        return (_without_leap_days(end) - _without_leap_days(start)) / 365
    if day_count == ACT_ACT_ISDA:
        (year1, passed1, length1), (year2, passed2, length2) = _day_of_year(start), _day_of_year(end)
        return (year2 - year1) + (passed2 / length2 - passed1 / length1)
    return _days_360(day_count, start, end, maturity) / 360


@Kernel
def _year_fractions(day_counts: Grid, starts: Grid, ends: Grid, maturities: Grid, out: Grid) -> None:
    for i in range(starts.shape[0]):
        for j in range(starts.shape[1]):
            if not needs_only_dates(day_counts[i, j]) or starts[i, j] == NOT_A_DAY or ends[i, j] == NOT_A_DAY:
                out[0, i, j] = np.nan
            else:
                out[0, i, j] = years_between(day_counts[i, j], starts[i, j], ends[i, j], maturities[i, j])


def day_count_codes(names: object) -> Ints:
    """Positions in `DAY_COUNTS`, or -1."""
    given = np.asarray(names)
    return np.select([given == name for name in DAY_COUNTS], list(range(len(DAY_COUNTS))), -1)


def year_fraction(day_count: object, start: object, end: object, maturity: object = None) -> Floats:
    """Years from `start` to `end`. All arguments broadcast.

    `day_count` holds names, or their `day_count_codes` to spare repeated look-ups. One that needs
    a schedule or calendar gives NaN, as NaT does. 30E/360-ISDA leaves February's end alone at `maturity`.
    """
    given = np.asarray(day_count)
    codes = given.astype(np.int64) if given.dtype.kind == "i" else day_count_codes(given)
    inputs = (codes, day_numbers(start), day_numbers(end), day_numbers(maturity))
    return _year_fractions.over(tuple, inputs, 1, per_thread=200_000)[0]

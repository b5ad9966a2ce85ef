"""Business days, fixings and supplied rates, as tables that kernels can index."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from indexmill.bonds.compiled import Grid, day_numbers, helper
from indexmill.calendars import CALENDAR_NAMES, Calendars
from indexmill.calendars.calendar import FIRST_DAY, LAST_DAY
from indexmill.core.arrays import Floats, Ints, as_days, days_of, floats_of, positions

FIRST, LAST = int(day_numbers(FIRST_DAY)), int(day_numbers(LAST_DAY))
_SPAN = LAST - FIRST + 1


class Lookups(NamedTuple):
    opens_before: Grid
    """By calendar and day from FIRST: the count of earlier open days."""
    open_days: Grid
    """By calendar and that count: the open day."""
    fixings: Floats
    """By reference rate and day from FIRST, in percent. The last row, for no rate, is all NaN."""
    supplied_days: Ints
    supplied_rates: Floats


def build_lookups(
    bonds: pa.Table, terms: Grid, calendars: Calendars, coupon_rates: pa.Table | None, series: pa.Table | None
) -> Lookups:
    """The tables that these bonds need. Points `terms` at its rows of them."""
    used = np.union1d(terms["calendar"], terms["fixing_calendar"])
    return Lookups(
        *_business_days(calendars, used[used >= 0]),
        _fixings(bonds, terms, series),
        *_supplied_rates(bonds, terms, coupon_rates),
    )


def _business_days(calendars: Calendars, used: Ints) -> tuple[Grid, Grid]:
    opens_before, open_days = np.zeros((2, len(CALENDAR_NAMES), _SPAN), np.int32)
    days = np.arange(FIRST, LAST + 1)
    for code in used:
        is_open = calendars[CALENDAR_NAMES[code]].is_open(as_days(days))
        opens_before[code] = np.cumsum(is_open) - is_open
        open_days[code] = np.concatenate([days[is_open], np.full(np.count_nonzero(~is_open), LAST + 1)])
    return opens_before, open_days


def _last_of_each(keys: Ints) -> Ints:
    """Where each distinct key last stands, in the order of the keys. Tables come in load order."""
    return len(keys) - 1 - np.unique(keys[::-1], return_index=True)[1]


def _keyed(owners: Ints, days: Ints) -> tuple[Ints, Ints]:
    """The current row for each owner and day, sorted by both, and its key."""
    usable = np.flatnonzero((owners >= 0) & (days >= FIRST) & (days <= LAST))
    keys = owners[usable] * _SPAN + days[usable] - FIRST
    current = _last_of_each(keys)
    return usable[current], keys[current]


def _fixings(bonds: pa.Table, terms: Grid, series: pa.Table | None) -> Floats:
    names = pc.unique(bonds["reference_rate"].drop_null())
    fixings = np.full((len(names) + 1, _SPAN), np.nan)
    row = positions(bonds["reference_rate"], names)
    terms["fixings"] = np.where(row < 0, len(names), row)
    if series is not None and len(names):
        rows, keys = _keyed(positions(series["series"], names), day_numbers(days_of(series, "date")))
        fixings.flat[keys] = floats_of(series, "value")[rows]
    return fixings


def _supplied_rates(bonds: pa.Table, terms: Grid, coupon_rates: pa.Table | None) -> tuple[Ints, Floats]:
    if coupon_rates is None or not len(coupon_rates):
        return np.empty(0, np.int64), np.empty(0)
    ids, days = pc.unique(coupon_rates["bond_id"]), day_numbers(days_of(coupon_rates, "date"))
    rows, keys = _keyed(positions(coupon_rates["bond_id"], ids), days)
    owner = positions(bonds["bond_id"], ids)
    terms["supplied_from"], terms["supplied_to"] = np.searchsorted(keys, [owner * _SPAN, (owner + 1) * _SPAN])
    return days[rows], floats_of(coupon_rates, "rate")[rows]


@helper
def open_day_from(lookups: Lookups, calendar: int, day: int, back: int) -> int:
    """The first open day on or after `day`, less `back` open days. Beyond the calendars all days are open."""
    if FIRST <= day <= LAST:
        count = lookups.opens_before[calendar, day - FIRST] - back
        if count >= 0:
            return lookups.open_days[calendar, count]
    return day - back


@helper
def fixing_on(lookups: Lookups, row: int, day: int) -> float:
    return lookups.fixings[row, day - FIRST] if FIRST <= day <= LAST else np.nan


@helper
def supplied_rate(lookups: Lookups, low: int, end: int, day: int) -> float:
    """The rate dated `day` in a bond's slice, or NaN."""
    while low < end:
        middle = (low + end) >> 1
        if lookups.supplied_days[middle] == day:
            return lookups.supplied_rates[middle]
        if lookups.supplied_days[middle] < day:
            low = middle + 1
        else:
            end = middle
    return np.nan

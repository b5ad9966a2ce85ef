"""Business days, fixings and supplied rates, as tables that kernels can index."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from indexmill.bonds.compiled import NOT_A_DAY, Grid, day_numbers, helper, month_numbers
from indexmill.bonds.cpi import price_indices
from indexmill.bonds.day_counts import BUS_252
from indexmill.bonds.terms import FIXED, Terms, is_in_dollars, is_overnight, lags_eight_months, mark_fault
from indexmill.calendars import Calendar, Calendars
from indexmill.calendars.calendar import FIRST_DAY, LAST_DAY
from indexmill.core.arrays import (
    Days,
    Floats,
    Ints,
    as_days,
    days_of,
    floats_of,
    ints_of,
    positions,
    texts_of,
)
from indexmill.core.errors import InvalidInput

FIRST, LAST = int(day_numbers(FIRST_DAY)), int(day_numbers(LAST_DAY))
_SPAN = LAST - FIRST + 1


class Lookups(NamedTuple):
    opens_before: Grid
    """By calendar and day from FIRST: the count of earlier open days."""
    open_days: Grid
    """By calendar and that count: the open day."""
    fixings: Floats
    """By reference rate and day from FIRST, in percent. Then a row of NaN for none, and price indices."""
    supplied_days: Ints
    supplied_rates: Floats


def find_calendars(bonds: pa.Table, terms: Grid, calendars: Calendars) -> list[Calendar]:
    """The calendars that these bonds use. Points `terms` at their positions."""
    found: list[Calendar] = []

    def position(calendar: Calendar) -> int:
        found.append(calendar)
        return len(found) - 1

    terms["calendar"], terms["calendar_changed_on"] = -1, NOT_A_DAY
    names = pc.unique(bonds["calendar"].drop_null())
    named = positions(bonds["calendar"], names)
    for number, name in enumerate(names.to_pylist()):
        with suppress(InvalidInput):  # An unknown calendar spoils only the bonds that need it.
            calendar, uses_it = calendars[name], named == number
            terms["calendar"][uses_it] = position(calendar)
            if earlier := calendar.earlier:
                terms["calendar_changed_on"][uses_it] = day_numbers(earlier[0])
                terms["earlier_calendar"][uses_it] = position(earlier[1])
    has_none, has_formula = terms["calendar"] < 0, terms["method"] < FIXED
    needs_one = (terms["business_day_rule"] > 0) | (terms["ex_dividend_days"] > 0)
    mark_fault(terms, "calendar", has_none & (needs_one | (terms["day_count"] == BUS_252)))
    terms["fixing_calendar"] = np.where(has_formula, terms["calendar"], -1)
    on_sofr_days = has_formula & is_in_dollars(bonds) & (is_overnight(terms["method"]) | has_none)
    if on_sofr_days.any():
        terms["fixing_calendar"][on_sofr_days] = position(calendars["sofr"])
    return found


def build_lookups(
    bonds: pa.Table,
    terms: Grid,
    calendars: Sequence[Calendar],
    coupon_rates: pa.Table | None,
    series: pa.Table | None,
    cpi: pa.Table | None,
) -> Lookups:
    """The tables that these bonds need. Points `terms` at its rows of them."""
    fixings = _fixings(bonds, terms, series)
    return Lookups(
        *_business_days(calendars),
        np.vstack([fixings, *_price_indices(bonds, terms, cpi, len(fixings))]),
        *_supplied_rates(bonds, terms, coupon_rates),
    )


def _business_days(calendars: Sequence[Calendar]) -> tuple[Grid, Grid]:
    opens_before, open_days = np.zeros((2, len(calendars), _SPAN), np.int32)
    days = np.arange(FIRST, LAST + 1)
    for code, calendar in enumerate(calendars):
        is_open = calendar.is_open(as_days(days))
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


def _price_indices(bonds: pa.Table, terms: Grid, cpi: pa.Table | None, first_row: int) -> list[Floats]:
    """Two rows for each series and base that a linker with a lag of eight months follows.

    The first has each month's value on the month's first day. The second has, on every day, the latest
    month that is visible.
    """
    terms["price_index"] = -1
    linkers = np.flatnonzero(lags_eight_months(bonds))
    if not len(linkers):
        return []
    indices, series, years = (
        price_indices(cpi),
        texts_of(bonds, "inflation_index"),
        ints_of(bonds, "base_cpi_year"),
    )
    issued = month_numbers(days_of(bonds, "accrual_start"))
    groups: dict[tuple[str, int], int] = {}
    for row in linkers:
        base = int(years[row]) or indices[series[row]].base_in_force(int(issued[row]))
        terms["price_index"][row] = first_row + 2 * groups.setdefault((series[row], base), len(groups))
    rows = []
    for name, base in groups:
        values, latest = np.full((2, _SPAN), np.nan)
        for month, (value, visible_on) in indices[name].months_in(base).items():
            first = int(day_numbers(np.datetime64(month, "M")))
            if first >= FIRST and max(first, visible_on) <= LAST:
                seen = max(first, visible_on) - FIRST
                values[first - FIRST], latest[seen] = value, np.fmax(latest[seen], month)
        rows += [values, np.fmax.accumulate(latest)]
    return rows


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


def fixings_of(lookups: Lookups, row: int, days: Days) -> Floats:
    """As `fixing_on`, outside a kernel."""
    return lookups.fixings[row].take(day_numbers(days) - FIRST, mode="clip")


@helper
def business_years(bond: Terms, lookups: Lookups, first: int, last: int, known_by: int) -> float:
    """BUS/252: the open days from `first`, included, to `last`, as the market counted them on `known_by`."""
    calendar = bond.earlier_calendar if known_by < bond.calendar_changed_on else bond.calendar
    if min(first, last) < FIRST or max(first, last) > LAST:
        return np.nan
    return (
        lookups.opens_before[calendar, last - FIRST] - lookups.opens_before[calendar, first - FIRST]
    ) / 252


@helper
def supplied_after(bond: Terms, lookups: Lookups, day: int) -> int:
    """The position of the bond's first supplied rate that is dated after the day."""
    low, end = bond.supplied_from, bond.supplied_to
    while low < end:
        middle = (low + end) >> 1
        if lookups.supplied_days[middle] <= day:
            low = middle + 1
        else:
            end = middle
    return low


@helper
def supplied_rate(bond: Terms, lookups: Lookups, day: int) -> float:
    """The bond's rate that is dated `day`, or NaN."""
    at = supplied_after(bond, lookups, day) - 1
    return (
        lookups.supplied_rates[at]
        if at >= bond.supplied_from and lookups.supplied_days[at] == day
        else np.nan
    )

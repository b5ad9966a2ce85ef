"""Where each bond's coupon dates fall: the day on which they roll, and its first and last periods."""

from collections.abc import Callable

import numpy as np
import pyarrow as pa

from indexmill.bonds.compiled import NEVER, NOT_A_DAY, Grid, day_numbers, month_numbers
from indexmill.bonds.terms import PERPETUAL, mark_fault
from indexmill.calendars.months import month_end, month_start
from indexmill.core.arrays import NO_DAY, ONE_DAY, Bools, Days, Ints, as_days, days_of

Adjust = Callable[[Days], Days]
"""Moves one date of each bond by that bond's business day rule."""
_ANY_LIFE = as_days(["2000-01-01", "2001-01-01"])


def set_schedules(bonds: pa.Table, terms: Grid, adjust: Adjust) -> None:
    """Fills in the schedule's fields of `terms`, and adjusts the dates among them."""
    is_sound, is_perpetual = terms["fault"] == 0, terms["is_perpetual"] == 1
    start, maturity = (
        np.where(is_sound, days_of(bonds, name), stand_in)
        for name, stand_in in zip(("accrual_start", "maturity"), _ANY_LIFE, strict=True)
    )
    step, avoids_month_ends = terms["months_per_period"], ~bonds["end_of_month"].fill_null(True).to_numpy()

    def unadjusted(stated: Days, other: Days) -> Days:
        """A stated date may be given as adjusted: then, the date that rolls from `other` and moves to it."""
        lowest, highest = _roll_days(other)
        for months_back in (0, 1):
            month = month_numbers(stated) - months_back
            rolled = _rolled(month, np.where(avoids_month_ends, lowest, highest))
            is_it = ((month - month_numbers(other)) % step == 0) & (adjust(rolled) == stated)
            stated = np.where(is_it, rolled, stated)
        return stated

    # A perpetual has no maturity to roll from. An unstated date stands at that origin, and changes nothing.
    origin = np.where(is_perpetual, start, maturity)
    first, last = days_of(bonds, "first_coupon"), days_of(bonds, "last_coupon")
    states_first, states_last = ~np.isnat(first), ~np.isnat(last)
    first, last = np.where(states_first, first, origin), np.where(states_last, last, origin)
    if (states_first | states_last).any():
        first, last = unadjusted(first, origin), unadjusted(last, origin)
        first = np.where(states_first, unadjusted(first, last), first)
        last = np.where(states_last, unadjusted(last, first), last)
    has_first, has_last = states_first & (first != maturity), states_last & (last != maturity)

    anchor = np.where(has_last, last, first)
    days, first_fits = _shared_roll_days(_roll_days(anchor), anchor, first, step)
    days, _ = _shared_roll_days(days, anchor, origin, step)
    roll_day = np.where(avoids_month_ends, *days)
    is_outside = (states_first & (first <= start)) | (has_last & (last < start))
    is_outside |= (np.maximum(first, last) > maturity) | (has_last & states_first & (first > last))
    mark_fault(terms, "stated_dates", is_outside | (has_first & ~first_fits))

    def first_month_from(day: Days) -> Ints:
        """Of the first regular date on or after the day."""
        month = month_numbers(day) + (month_numbers(anchor) - month_numbers(day)) % step
        return np.where(_rolled(month, roll_day) < day, month + step, month)

    last_month = np.where(has_last, month_numbers(last) + step, first_month_from(maturity))
    last_month = np.where(is_perpetual, first_month_from(month_start(PERPETUAL)) - step, last_month)
    maturity = adjust(np.where(is_perpetual, _rolled(last_month, roll_day), maturity))
    first_month = np.where(has_first, month_numbers(first), first_month_from(start + ONE_DAY))
    first_month = np.where(states_first & ~has_first, last_month, np.minimum(first_month, last_month))

    # A stub of a day or two can vanish once both of its ends are adjusted.
    last_month -= step * (
        (first_month < last_month) & (adjust(_rolled(last_month - step, roll_day)) >= maturity)
    )
    first_month += step * (
        (first_month < last_month) & (adjust(_rolled(first_month, roll_day)) <= adjust(start))
    )

    terms["roll_day"], terms["last_month"] = roll_day, last_month
    terms["first_period"] = (last_month - first_month) // step
    terms["has_odd_last_period"] = adjust(_rolled(last_month, roll_day)) != maturity
    terms["maturity"] = np.where(is_sound, day_numbers(maturity), terms["maturity"])
    _place_float_from(terms, adjust, first_month)


def _place_float_from(terms: Grid, adjust: Adjust, first_month: Ints) -> None:
    switches = (terms["float_from"] != NEVER) & (terms["float_from"] != NOT_A_DAY)
    if not switches.any():
        return
    day = adjust(np.where(switches, as_days(terms["float_from"]), _ANY_LIFE[0]))
    is_coupon_date = day == as_days(terms["maturity"])
    for month in (month_numbers(day), month_numbers(day) - 1):
        is_paid = (month >= first_month) & (month < terms["last_month"])
        is_paid &= (month - first_month) % terms["months_per_period"] == 0
        is_coupon_date |= np.where(is_paid, adjust(_rolled(month, terms["roll_day"])), NO_DAY) == day
    mark_fault(terms, "float_from", switches & ~is_coupon_date)
    for name in ("equal_until", "float_from"):
        terms[name] = np.where(switches & (terms[name] == terms["float_from"]), day_numbers(day), terms[name])


def _rolled(month: Ints, roll_day: Ints) -> Days:
    first = as_days(np.asarray(month).astype("datetime64[M]"))
    return np.minimum(first + (roll_day - 1) * ONE_DAY, month_end(first))


def _roll_days(days: Days) -> tuple[Ints, Ints]:
    """The lowest and highest roll days that give each date: 30 April comes of the 30th or the 31st."""
    day = (days - month_start(days)).astype(np.int64) + 1
    return day, np.where(days == month_end(days), 31, day)


def _shared_roll_days(
    days: tuple[Ints, Ints], anchor: Days, other: Days, step: Ints
) -> tuple[tuple[Ints, Ints], Bools]:
    """Those of the anchor's roll days that also give `other`, where any does; and whether any does."""
    lowest, highest = _roll_days(other)
    lowest, highest = np.maximum(lowest, days[0]), np.minimum(highest, days[1])
    fits = ((month_numbers(other) - month_numbers(anchor)) % step == 0) & (lowest <= highest)
    return (np.where(fits, lowest, days[0]), np.where(fits, highest, days[1])), fits

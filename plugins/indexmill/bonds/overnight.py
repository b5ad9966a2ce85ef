"""Compounding or averaging an overnight rate.

Each product runs forward from its own period's start. A ratio of two levels of a running index
would be quicker, but its last bits would depend on how much history had been loaded.
"""

from typing import NamedTuple

from indexmill.bonds.compiled import NEVER, NOT_A_DAY, helper
from indexmill.bonds.lookups import Lookups, fixing_on, open_day_from
from indexmill.bonds.schedule import Period, all_in_rate, fixing_day
from indexmill.bonds.terms import COMPOUNDED_SHIFT, SIMPLE_AVERAGE, Terms


class Progress(NamedTuple):
    """How far one period has been compounded, so that the next settlement date can go on from there."""

    day: int
    growth: float


@helper
def no_progress() -> Progress:
    return Progress(NOT_A_DAY, 1.0)


@helper
def _observed(bond: Terms, lookups: Lookups, day: int) -> int:
    if bond.method == COMPOUNDED_SHIFT and bond.lookback_days > 0:
        return fixing_day(bond, lookups, day, bond.lookback_days)
    return day


@helper
def _lockout_day(bond: Terms, lookups: Lookups, period: Period) -> int:
    """The observed day whose fixing also serves all later ones."""
    if bond.lockout_days == 0:
        return NEVER
    locked = fixing_day(bond, lookups, _observed(bond, lookups, period.end), bond.lockout_days + 1)
    return max(locked, _observed(bond, lookups, period.start))


@helper
def overnight_rate(
    bond: Terms, lookups: Lookups, period: Period, through: int, progress: Progress
) -> tuple[float, Progress]:
    """The all-in rate in percent from the period's start to `through`; on the start, that of one day."""
    first, last = _observed(bond, lookups, period.start), _observed(bond, lookups, through)
    last = max(last, first + 1)
    lookback = 0 if bond.method == COMPOUNDED_SHIFT else bond.lookback_days
    day, growth = progress if first <= progress.day <= last else Progress(first, 1.0)
    progress = Progress(day, growth)
    locked = _lockout_day(bond, lookups, period)
    while day < last:
        fixing = fixing_on(lookups, bond.fixings, fixing_day(bond, lookups, min(day, locked), lookback))
        next_day = open_day_from(lookups, bond.fixing_calendar, day + 1, 0)
        interest = fixing * (min(next_day, last) - day) / (100 * bond.money_basis)
        growth = growth + interest if bond.method == SIMPLE_AVERAGE else growth * (1 + interest)
        day = next_day
        if day <= last:
            progress = Progress(day, growth)
    return all_in_rate(bond, (growth - 1) * 100 * bond.money_basis / (last - first)), progress

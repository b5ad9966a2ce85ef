"""Telling the user what to load for a period that has no rate."""

from collections.abc import Mapping

import numpy as np

from indexmill.bonds.compiled import day_numbers
from indexmill.bonds.lookups import FIRST, Lookups
from indexmill.bonds.terms import COMPOUNDED_SHIFT, FIXED, IN_ADVANCE, Terms
from indexmill.calendars import CALENDAR_NAMES, Calendar, Calendars
from indexmill.core.arrays import ONE_DAY, Days


def missing_rate(
    bond: Mapping[str, object],
    terms: Terms,
    lookups: Lookups,
    calendars: Calendars,
    start: Days,
    through: Days,
) -> str:
    name, supply = f"Bond {bond['bond_id']}", f"a coupon_rates row dated {start}"
    if terms["method"] == FIXED:
        return f"{name} has no coupon: load a bonds row that gives it."
    if bond["coupon_type"] != "floating":
        return f"{name} ({bond['coupon_type']}) has no rate for the period from {start}: load {supply}."
    absent = [term for term in ("reference_rate", "rate_method", "margin") if bond[term] is None]
    if absent or terms["fixing_calendar"] < 0:
        needed = ", ".join(absent or ["calendar"])
        return f"{name} has no rate for the period from {start}: load {supply}, or a bonds row with {needed}."
    days = _fixing_days(terms, calendars[CALENDAR_NAMES[terms["fixing_calendar"]]], start, through)
    gaps = days[np.isnan(lookups.fixings[terms["fixings"]].take(day_numbers(days) - FIRST, mode="clip"))]
    if not len(gaps):
        return f"{name} is ex-dividend on {through}, before all of its coupon's fixings: load {supply}."
    others = f" and {len(gaps) - 1} more up to {gaps[-1]}" if len(gaps) > 1 else ""
    return (
        f"{name} needs the {bond['reference_rate']} fixing of {gaps[0]}{others}: "
        f"load it into series, or load {supply}."
    )


def _fixing_days(terms: Terms, calendar: Calendar, start: Days, through: Days) -> Days:
    lookback = terms["lookback_days"]
    if terms["method"] == COMPOUNDED_SHIFT:
        start, through = calendar.shift(start, -lookback), calendar.shift(through, -lookback)
        lookback = 0
    length = 1 if terms["method"] == IN_ADVANCE else max(int((through - start) // ONE_DAY), 1)
    days = start + np.arange(length)
    days = days[calendar.is_open(days) | (days == start)]
    return np.unique(calendar.preceding(calendar.shift(days, -lookback)))

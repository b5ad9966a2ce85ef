"""QuantLib's answers for the rows of a `bonds` table, and how long it takes to give them."""

import time
from datetime import date
from functools import cache
from typing import Any

import numpy as np
import pyarrow as pa
import QuantLib as ql

from indexmill.calendars import Calendars
from indexmill.core.arrays import Days, Floats, Ints, as_days

Row = dict[str, Any]
FIGURES = ("accrued", "yield_percent", "macaulay_duration", "modified_duration", "convexity")
_RULES = {"following": ql.Following, "modified_following": ql.ModifiedFollowing}
_DAY_COUNTS = {
    "ACT/ACT": ql.ActualActual(ql.ActualActual.ISMA),
    "ACT/360": ql.Actual360(),
    "ACT/365F": ql.Actual365Fixed(),
    "30/360": ql.Thirty360(ql.Thirty360.BondBasis),
    "30U/360": ql.Thirty360(ql.Thirty360.USA),
    "30E/360": ql.Thirty360(ql.Thirty360.European),
}


def quantlib_date(day: object) -> ql.Date:
    return ql.DateParser.parseISO(str(as_days(day)))


@cache
def quantlib_calendar(name: str | None) -> ql.Calendar:
    """With our holidays, so that only the bond maths is compared."""
    if name is None:
        return ql.NullCalendar()
    calendar = ql.BespokeCalendar(name)
    calendar.addWeekend(ql.Saturday)
    calendar.addWeekend(ql.Sunday)
    for day, _ in Calendars()[name].holidays(date(1950, 1, 1), date(2125, 12, 31)):
        calendar.addHoliday(quantlib_date(day))
    return calendar


def quantlib_schedule(bond: Row) -> ql.Schedule:
    rule = _RULES.get(bond["business_day_rule"], ql.Unadjusted)
    calendar = quantlib_calendar(None if rule == ql.Unadjusted else bond["calendar"])
    start, maturity = quantlib_date(bond["accrual_start"]), quantlib_date(bond["maturity"])
    first = quantlib_date(bond["first_coupon"]) if bond["first_coupon"] else ql.Date()
    tenor, month_ends = ql.Period(12 // bond["frequency"], ql.Months), ql.Date.isEndOfMonth(maturity)
    backward = ql.DateGeneration.Backward
    return ql.Schedule(start, maturity, tenor, calendar, rule, rule, backward, month_ends, first)


def _day_counter(bond: Row, schedule: ql.Schedule) -> ql.DayCounter:
    if bond["day_count"] == "30E/360-ISDA":
        return ql.Thirty360(ql.Thirty360.ISDA, schedule.endDate())
    if bond["day_count"] == "ACT/ACT" and (bond["business_day_rule"] in _RULES or bond["maturity"].day > 27):
        # Left alone, QuantLib rolls notional dates back from a first coupon that was clipped or adjusted.
        earlier = {"accrual_start": date(bond["accrual_start"].year - 3, 1, 1), "first_coupon": None}
        return ql.ActualActual(ql.ActualActual.ISMA, quantlib_schedule(bond | earlier))
    return _DAY_COUNTS[bond["day_count"]]


def fixed_rate_bond(bond: Row) -> ql.FixedRateBond:
    schedule, days = quantlib_schedule(bond), bond["ex_dividend_days"]
    return ql.FixedRateBond(
        0,
        100.0,
        schedule,
        [(bond["coupon"] or 0.0) / 100],
        _day_counter(bond, schedule),
        ql.Unadjusted,
        exCouponPeriod=ql.Period(days, ql.Days) if days else ql.Period(),
        exCouponCalendar=quantlib_calendar(bond["calendar"]),
    )


def analytics(
    bonds: pa.Table, rows: Ints, days: Days, clean_prices: Floats
) -> tuple[dict[str, Floats], float]:
    """FIGURES for each bond-day, and the CPU seconds for one, leaving out the building of the bonds."""
    terms = bonds.to_pylist()
    built = {row: fixed_rate_bond(terms[row]) for row in set(rows.tolist())}
    work = [
        (built[row], built[row].dayCounter(), terms[row]["frequency"], quantlib_date(day), price)
        for row, day, price in zip(rows.tolist(), days, clean_prices.tolist(), strict=True)
    ]
    started = time.process_time()
    figures = [_figures(*each) for each in work]
    seconds = (time.process_time() - started) / len(work)
    return dict(zip(FIGURES, np.array(figures).T, strict=True)), seconds


def _figures(bond: Any, counter: Any, frequency: int, day: ql.Date, clean: float) -> tuple[float, ...]:
    price = ql.BondPrice(clean, ql.BondPrice.Clean)
    found = ql.BondFunctions.bondYield(bond, price, counter, ql.Compounded, frequency, day, 1e-13)
    rate = ql.InterestRate(found, counter, ql.Compounded, frequency)
    modified = ql.BondFunctions.duration(bond, rate, ql.Duration.Modified, day)
    convexity = ql.BondFunctions.convexity(bond, rate, day)
    return bond.accruedAmount(day), 100 * found, modified * (1 + found / frequency), modified, convexity


def sofr_index(series: pa.Table) -> ql.OvernightIndex:
    """Also sets QuantLib's today to just after the last fixing, so that it forecasts nothing."""
    index = ql.OvernightIndex("SOFR", 0, ql.USDCurrency(), quantlib_calendar("sofr"), ql.Actual360())
    index.clearFixings()
    days = [quantlib_date(day) for day in series["date"].to_pylist()]
    index.addFixings(days, [value / 100 for value in series["value"].to_pylist()])
    ql.Settings.instance().evaluationDate = max(days) + 1
    return index


def overnight_note(bond: Row, index: ql.OvernightIndex) -> ql.Bond:
    schedule = quantlib_schedule(bond)
    leg = ql.OvernightLeg(
        [100.0],
        schedule,
        index,
        ql.Actual360(),
        spreads=[bond["margin"] / 100],
        lookbackDays=bond["lookback_days"],
        applyObservationShift=bond["rate_method"] == "compounded_shift",
    )
    return ql.Bond(0, ql.NullCalendar(), schedule.startDate(), leg)


def overnight_accrued(bonds: pa.Table, series: pa.Table, rows: Ints, days: Days) -> tuple[Floats, float]:
    """Each note-day's accrued interest, and the CPU seconds for one."""
    terms, index = bonds.to_pylist(), sofr_index(series)
    built = {row: overnight_note(terms[row], index) for row in set(rows.tolist())}
    work = [(built[row], quantlib_date(day)) for row, day in zip(rows.tolist(), days, strict=True)]
    started = time.process_time()
    accrued = [note.accruedAmount(day) for note, day in work]
    return np.array(accrued), (time.process_time() - started) / len(work)

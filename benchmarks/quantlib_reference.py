"""QuantLib's answers for the rows of a `bonds` table, and how long it takes to give them."""

import time
from collections import defaultdict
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
    "ACT/ACT-ISDA": ql.ActualActual(ql.ActualActual.ISDA),
    "NL/365": ql.Actual365Fixed(ql.Actual365Fixed.NoLeap),
    "ACT/365-CANADIAN": ql.Actual365Fixed(ql.Actual365Fixed.Canadian),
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
    """Rolled from a stated last coupon, or else a stated first one, or else from maturity."""
    rule = _RULES.get(bond["business_day_rule"], ql.Unadjusted)
    calendar = quantlib_calendar(None if rule == ql.Unadjusted else bond["calendar"])
    start, first, last, maturity = (
        quantlib_date(bond[name]) if bond[name] else ql.Date()
        for name in ("accrual_start", "first_coupon", "last_coupon", "maturity")
    )
    origin = quantlib_date(bond["last_coupon"] or bond["first_coupon"] or bond["maturity"])
    month_ends = ql.Date.isEndOfMonth(origin) and bond["end_of_month"] is not False
    forward = bond["first_coupon"] and not bond["last_coupon"]
    direction = ql.DateGeneration.Forward if forward else ql.DateGeneration.Backward
    tenor = ql.Period(12 // bond["frequency"], ql.Months)
    # Rolled first and adjusted after, since QuantLib's month-end rule would also move the odd dates.
    free = ql.NullCalendar()
    rolled = ql.Schedule(
        start, maturity, tenor, free, ql.Unadjusted, ql.Unadjusted, direction, month_ends, first, last
    )
    dates = sorted({calendar.adjust(day, rule) for day in rolled})
    return ql.Schedule(
        dates, calendar, rule, rule, tenor, direction, month_ends, _regular(rolled, len(dates))
    )


def _regular(rolled: ql.Schedule, count: int) -> list[bool]:
    return [rolled.isRegular(1), *[True] * (count - 3), rolled.isRegular(len(rolled) - 1)][: count - 1]


def _notional_schedule(bond: Row) -> ql.Schedule:
    """The regular dates from before the bond's life to after it."""
    origin = quantlib_date(bond["last_coupon"] or bond["first_coupon"] or bond["maturity"])
    month_ends = ql.Date.isEndOfMonth(origin) and bond["end_of_month"] is not False
    rule, months = _RULES.get(bond["business_day_rule"], ql.Unadjusted), 12 // bond["frequency"]
    calendar = quantlib_calendar(None if rule == ql.Unadjusted else bond["calendar"])
    before, after = origin.year() - bond["accrual_start"].year + 3, bond["maturity"].year - origin.year() + 3
    dates = [
        calendar.adjust(ql.NullCalendar().advance(origin, k, ql.Months, ql.Unadjusted, month_ends), rule)
        for k in range(-12 * before, 12 * after, months)
    ]
    tenor, regular = ql.Period(months, ql.Months), [True] * (len(dates) - 1)
    return ql.Schedule(dates, calendar, rule, rule, tenor, ql.DateGeneration.Backward, month_ends, regular)


def day_counter(bond: Row, schedule: ql.Schedule) -> ql.DayCounter:
    if bond["day_count"] == "30E/360-ISDA":
        return ql.Thirty360(ql.Thirty360.ISDA, schedule.endDate())
    if bond["day_count"] == "BUS/252":
        return ql.Business252(quantlib_calendar(bond["calendar"]))
    is_stated = bond["first_coupon"] or bond["last_coupon"] or bond["business_day_rule"] in _RULES
    if bond["day_count"] == "ACT/ACT" and (is_stated or bond["maturity"].day > 27):
        # Left alone, QuantLib rolls notional dates from a coupon date that was clipped or adjusted.
        return ql.ActualActual(ql.ActualActual.ISMA, _notional_schedule(bond))
    return _DAY_COUNTS[bond["day_count"]]


def fixed_rate_bond(bond: Row) -> ql.FixedRateBond:
    """Each coupon is by the day count, as under `coupon_basis: day_count`."""
    schedule, days = quantlib_schedule(bond), bond["ex_dividend_days"]
    return ql.FixedRateBond(
        0,
        100.0,
        schedule,
        [(bond["coupon"] or 0.0) / 100],
        day_counter(bond, schedule),
        ql.Unadjusted,
        exCouponPeriod=ql.Period(days, ql.Days) if days else ql.Period(),
        exCouponCalendar=quantlib_calendar(bond["calendar"]),
    )


def repaid_on(bond: ql.Bond, day: ql.Date, price: float) -> ql.Leg:
    """A bond's payments if it is called: its coupons so far, then the price with the interest accrued."""
    coupons = [ql.as_fixed_rate_coupon(flow) for flow in bond.cashflows()[:-1]]
    leg = [coupon for coupon in coupons if coupon.date() <= day]
    for cut in (coupon for coupon in coupons if coupon.accrualStartDate() < day < coupon.date()):
        reference = cut.referencePeriodStart(), cut.referencePeriodEnd()
        leg.append(
            ql.FixedRateCoupon(
                day, 100.0, cut.rate(), cut.dayCounter(), cut.accrualStartDate(), day, *reference
            )
        )
    return ql.Leg([*leg, ql.SimpleCashFlow(price, day)])


def leg_yield(
    leg: ql.Leg, dirty: float, counter: ql.DayCounter, frequency: int, day: ql.Date
) -> ql.InterestRate:
    found = ql.CashFlows.yieldRate(leg, dirty, counter, ql.Compounded, frequency, False, day, day, 1e-13)
    return ql.InterestRate(found, counter, ql.Compounded, frequency)


def to_worst(
    bonds: pa.Table, call_schedule: pa.Table, rows: Ints, days: Days, clean_prices: Floats
) -> tuple[dict[str, Floats], float]:
    """Each bond-day's yield and duration to worst, and the CPU seconds for one, leaving out all building."""
    terms, calls = bonds.to_pylist(), defaultdict(list)
    for call in call_schedule.to_pylist():
        calls[call["bond_id"]].append((quantlib_date(call["date"]), call["price"]))
    built = {row: fixed_rate_bond(terms[row]) for row in set(rows.tolist())}
    legs = cache(lambda row, serial, price: repaid_on(built[row], ql.Date(serial), price))
    figures, seconds = [], 0.0
    for row, day, clean in zip(rows.tolist(), map(quantlib_date, days), clean_prices.tolist(), strict=True):
        bond, schedule = built[row], calls[terms[row]["bond_id"]]
        workouts = [(bond.maturityDate(), 100.0), *(call for call in schedule if call[0] > day)]
        if schedule and schedule[0][0] <= day and day + 30 < bond.maturityDate():
            workouts.append((day + 30, max(call for call in schedule if call[0] <= day + 30)[1]))
        choices = [legs(row, date.serialNumber(), price) for date, price in workouts]
        started = time.process_time()
        dirty, counter = clean + bond.accruedAmount(day), bond.dayCounter()
        rates = [leg_yield(leg, dirty, counter, terms[row]["frequency"], day) for leg in choices]
        worst = int(np.argmin([rate.rate() for rate in rates]))
        duration = ql.CashFlows.duration(choices[worst], rates[worst], ql.Duration.Modified, False, day)
        seconds += time.process_time() - started
        figures.append((100 * rates[worst].rate(), duration))
    return dict(zip(("yield_percent", "modified_duration"), np.array(figures).T, strict=True)), seconds / len(
        rows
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
    schedule, is_averaged = quantlib_schedule(bond), bond["rate_method"] == "simple_average"
    leg = ql.OvernightLeg(
        [100.0],
        schedule,
        index,
        ql.Actual360(),
        spreads=[bond["margin"] / 100],
        lookbackDays=bond["lookback_days"],
        lockoutDays=bond["lockout_days"] or 0,
        applyObservationShift=bond["rate_method"] == "compounded_shift",
        averagingMethod=ql.RateAveraging.Simple if is_averaged else ql.RateAveraging.Compound,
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

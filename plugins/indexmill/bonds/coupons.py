"""Accrued interest, coupons and their dates. One kernel answers every question, to compile once."""

import numpy as np

from indexmill.bonds.compiled import NOT_A_DAY, TILE, Grid, Kernel, helper, spliced
from indexmill.bonds.day_counts import BUS_252, needs_only_dates
from indexmill.bonds.eight_month_lag import indexed_payment
from indexmill.bonds.interest import coupon_of, earned, rate_on, unindexed_coupon
from indexmill.bonds.lookups import Lookups, business_years
from indexmill.bonds.overnight import Progress, no_progress, overnight_rate
from indexmill.bonds.schedule import (
    Period,
    fixing_day,
    no_period,
    period_number,
    period_of,
    period_years,
    years_within,
)
from indexmill.bonds.terms import FIXED, ZERO, Terms

ACCRUED, EX_DIVIDEND_COUPON, COUPONS_BETWEEN, RATE = range(4)
YEARS_LEFT, PERIOD_START, NEXT_COUPON, REDEMPTION = range(4, 8)


@spliced
def _coming_coupon(bond: Terms, lookups: Lookups, period: Period, day: int) -> float:
    # A backfill holds fixings that the day itself did not have, and must not use them.
    notice = bond.lookback_days + bond.lockout_days
    if period.is_overnight and fixing_day(bond, lookups, period.end, notice) > day:
        return np.nan
    return coupon_of(bond, lookups, period)


@spliced
def _coupons_through(bond: Terms, lookups: Lookups, period: Period, through: int) -> float:
    total = 0.0
    while period.end <= through:
        total += coupon_of(bond, lookups, period)
        if period.number == 0:
            break
        period = period_of(bond, lookups, period.number - 1)
    return total


@spliced
def _accrued_share(bond: Terms, lookups: Lookups, period: Period, day: int) -> float:
    """Accrued interest as the share of the coupon that has been earned, which carries its indexation."""
    whole, coupon = unindexed_coupon(bond, lookups, period), coupon_of(bond, lookups, period)
    interest = earned(bond, lookups, period, day) * (coupon / whole if whole != 0 else 1.0)
    return interest if day < period.ex_dividend_from else interest - coupon


@spliced
def _accrued(bond: Terms, lookups: Lookups, period: Period, day: int, rate: float) -> float:
    if not period.is_linear:
        return _accrued_share(bond, lookups, period, day)
    if day < period.ex_dividend_from:
        return rate * years_within(bond, lookups, period, period.start, day)
    if not period.is_overnight:
        return 0.0 - rate * years_within(bond, lookups, period, day, period.end)
    interest = rate * years_within(bond, lookups, period, period.start, day)
    return interest - _coming_coupon(bond, lookups, period, day)


@helper
def _outside_life(question: int, bond: Terms) -> float:
    if question >= PERIOD_START:
        return np.nan
    return bond.coupon if question == RATE and bond.method == FIXED else 0.0


@spliced
def _years_left(bond: Terms, lookups: Lookups, period: Period, day: int) -> float:
    if bond.is_perpetual:
        return np.nan
    if bond.day_count == BUS_252:
        return business_years(bond, lookups, day, bond.maturity, day)
    if needs_only_dates(bond.day_count):
        return years_within(bond, lookups, period, day, bond.maturity)
    years = years_within(bond, lookups, period, day, period.end)
    if period.number > 0 and bond.has_odd_last_period:
        last = period_years(bond, lookups, period_of(bond, lookups, 0))
        return years + (period.number - 1) / bond.frequency + last
    return years + period.number / bond.frequency


@spliced
def _from_schedule(question: int, bond: Terms, lookups: Lookups, period: Period, day: int) -> float:
    if question == PERIOD_START:
        return period.start
    if question == NEXT_COUPON:
        return np.nan if bond.method == ZERO else period.end
    if question == REDEMPTION:
        return indexed_payment(bond, lookups, 100.0, bond.maturity)
    return _years_left(bond, lookups, period, day)


@spliced
def _answer_column(
    question: int, terms: Grid, lookups: Lookups, rows: Grid, days: Grid, throughs: Grid, out: Grid
) -> None:
    period, held_row, progress = no_period(), -1, Progress(0, 1.0)
    for i in range(len(rows)):
        row, day = rows[i], days[i]
        if not 0 <= row < len(terms) or terms[row].fault or day == NOT_A_DAY or throughs[i] == NOT_A_DAY:
            out[i] = np.nan
            continue
        bond = terms[row]
        if day >= bond.maturity:
            out[i] = _outside_life(question, bond)
            continue
        if row != held_row or not period.start <= day < period.end:
            period = period_of(bond, lookups, period_number(bond, lookups, day))
            held_row, progress = row, no_progress()
        if question == COUPONS_BETWEEN:
            out[i] = _coupons_through(bond, lookups, period, throughs[i]) if period.end <= throughs[i] else 0
        elif question >= YEARS_LEFT:
            out[i] = _from_schedule(question, bond, lookups, period, day)
        elif day < period.start or (day == period.start and question != RATE):
            out[i] = _outside_life(question, bond)
        elif question == EX_DIVIDEND_COUPON:
            out[i] = _coming_coupon(bond, lookups, period, day) if day >= period.ex_dividend_from else 0
        else:
            rate = period.rate
            if period.is_overnight:
                rate, progress = overnight_rate(bond, lookups, period, day, progress)
            elif question == RATE and not period.is_linear:
                rate = rate_on(bond, lookups, period, day)
            out[i] = rate if question == RATE else _accrued(bond, lookups, period, day, rate)


@Kernel
def answer(
    question: int, terms: Grid, lookups: Lookups, rows: Grid, days: Grid, throughs: Grid, out: Grid
) -> None:
    for top in range(0, rows.shape[0], TILE):
        tile = slice(top, top + TILE)
        for j in range(rows.shape[1]):
            _answer_column(
                question, terms, lookups, rows[tile, j], days[tile, j], throughs[tile, j], out[0, tile, j]
            )

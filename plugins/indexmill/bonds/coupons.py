"""Accrued interest, coupons and their dates. One kernel answers every question, to compile once."""

import numpy as np

from indexmill.bonds.compiled import NOT_A_DAY, TILE, Grid, Kernel, helper, inlined
from indexmill.bonds.day_counts import ACT_ACT
from indexmill.bonds.lookups import Lookups
from indexmill.bonds.overnight import Progress, compounded_rate, no_progress
from indexmill.bonds.schedule import Period, fixing_day, period_number, period_of, years_within
from indexmill.bonds.terms import FIXED, ZERO, Terms

ACCRUED, EX_DIVIDEND_COUPON, COUPONS_BETWEEN, RATE, YEARS_LEFT, PERIOD_START, NEXT_COUPON = range(7)


@helper
def _coupon(bond: Terms, lookups: Lookups, period: Period) -> float:
    rate = period.rate
    if period.compounds:
        rate = compounded_rate(bond, lookups, period, period.end, no_progress())[0]
    return rate * years_within(bond, lookups, period, period.start, period.end)


@helper
def _coming_coupon(bond: Terms, lookups: Lookups, period: Period, day: int) -> float:
    # A backfill holds fixings that the day itself did not have, and must not use them.
    if period.compounds and fixing_day(bond, lookups, period.end, bond.lookback_days) > day:
        return np.nan
    return _coupon(bond, lookups, period)


@helper
def _coupons_through(bond: Terms, lookups: Lookups, period: Period, through: int) -> float:
    total = 0.0
    while period.end <= through:
        total += _coupon(bond, lookups, period)
        if period.number == 0:
            break
        period = period_of(bond, lookups, period.number - 1)
    return total


@inlined
def _accrued(bond: Terms, lookups: Lookups, period: Period, day: int, rate: float) -> float:
    if day < period.ex_dividend_from:
        return rate * years_within(bond, lookups, period, period.start, day)
    if not period.compounds:
        return 0.0 - rate * years_within(bond, lookups, period, day, period.end)
    earned = rate * years_within(bond, lookups, period, period.start, day)
    return earned - _coming_coupon(bond, lookups, period, day)


@helper
def _outside_life(question: int, bond: Terms) -> float:
    if question >= PERIOD_START:
        return np.nan
    return bond.coupon if question == RATE and bond.method == FIXED else 0.0


@helper
def _from_schedule(question: int, bond: Terms, lookups: Lookups, period: Period, day: int) -> float:
    if question == PERIOD_START:
        return period.start
    if question == NEXT_COUPON:
        return np.nan if bond.method == ZERO else period.end
    if bond.day_count == ACT_ACT:
        return years_within(bond, lookups, period, day, period.end) + period.number / bond.frequency
    return years_within(bond, lookups, period, day, bond.maturity)


@helper
def _answer_column(
    question: int, terms: Grid, lookups: Lookups, rows: Grid, days: Grid, throughs: Grid, out: Grid
) -> None:
    period, held_row, progress = Period(0, 0, 0, 0, 0, 0.0, False), -1, Progress(0, 1.0)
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
            if period.compounds:
                rate, progress = compounded_rate(bond, lookups, period, day, progress)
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

"""Yields and prices of any bond with known coupons, to its final workout or to the worst."""

import numpy as np

from indexmill.bonds.analytics import write_figures
from indexmill.bonds.compiled import NOT_A_DAY, Grid, Kernel, helper, spliced
from indexmill.bonds.day_counts import first_day_of, month_of
from indexmill.bonds.lookups import Lookups, open_day_from
from indexmill.bonds.payments import (
    AMOUNTS,
    DAYS,
    TIMES,
    Coupons,
    Payments,
    Workout,
    final_workout,
    list_coupons,
    list_payments,
    no_coupons,
)
from indexmill.bonds.redemptions import CALL_OPTION, next_record, records_around
from indexmill.bonds.schedule import adjusted
from indexmill.bonds.solver import HIGHEST_YIELD_PERCENT, LOWEST_YIELD_PERCENT, Flows, present_value
from indexmill.bonds.terms import COMPOUNDED, MONEY_MARKET, SIMPLE_LAST_PERIOD, Terms

YIELD, PRICE, YIELD_TO_WORST = range(3)
FIGURES = 5
"""The fields of `BondAnalytics`. The workout's day follows them in a result."""
CALL_NOTICE_DAYS = 30
_TIE = 1e-9
"""A call must yield this much less, in percent, to be worse: at par, every workout yields the same."""


@helper
def flows_of(payments: Payments, scratch: Grid) -> Flows:
    times, amounts, count = scratch[TIMES], scratch[AMOUNTS], payments.number_listed
    redemption = 0.0
    if payments.later_coupons:
        count -= 1
        redemption = amounts[count]
    later = slice(1, count)
    return Flows(
        times[0],
        amounts[0],
        times[later],
        amounts[later],
        times[0],
        payments.later_coupons,
        payments.coupon,
        redemption,
    )


@helper
def _a_year_after(day: int) -> int:
    month = month_of(day)
    return min(first_day_of(month + 12) + day - first_day_of(month), first_day_of(month + 13) - 1)


@spliced
def _is_simple(convention: int, coupons: Coupons, day: int, workout: Workout) -> bool:
    if convention == MONEY_MARKET:
        return workout.day <= _a_year_after(day)
    return convention == SIMPLE_LAST_PERIOD and workout.day <= coupons.period.end


@spliced
def _simple_terms(
    bond: Terms, lookups: Lookups, payments: Payments, day: int, scratch: Grid
) -> tuple[float, float, float]:
    """The payments' sum, their interest until the last one at a yield of 1, and the years to that one."""
    total, weighted, years = 0.0, 0.0, 0.0
    for k in range(payments.number_listed):
        years = scratch[TIMES, k] / bond.compounding
        if bond.yield_convention == MONEY_MARKET:
            paid_on = int(scratch[DAYS, k])
            if bond.calendar >= 0:
                paid_on = open_day_from(lookups, bond.calendar, paid_on, 0)
            years = (paid_on - day) / bond.yield_basis
        total, weighted = total + scratch[AMOUNTS, k], weighted + scratch[AMOUNTS, k] * years
    return total, total * years - weighted, years


@spliced
def _write_simple_figures(total: float, reinvested: float, years: float, price: float, out: Grid) -> None:
    if years <= 0:  # All is due now by the day count, so no yield moves the price.
        out[0], out[1], out[2], out[3], out[4] = 0.0, 0.0, 0.0, 0.0, 1.0
        return
    gain, stake = total - price, years * price - reinvested
    found = 100 * gain / stake if not stake <= 0 else np.inf
    percent = found if np.isnan(found) else min(max(found, LOWEST_YIELD_PERCENT), HIGHEST_YIELD_PERCENT)
    growth = 1 + percent / 100 * years
    duration = years - reinvested * growth / (total + percent / 100 * reinvested)
    out[0], out[1], out[2] = percent, duration, duration / growth
    out[3], out[4] = 2 * years * duration / (growth * growth), found < percent or found > percent


@helper
def _answer(
    wants_price: bool,
    is_simple: bool,
    bond: Terms,
    lookups: Lookups,
    payments: Payments,
    day: int,
    given: float,
    scratch: Grid,
    out: Grid,
) -> None:
    """The dirty price at a `given` yield, or else the figures at a `given` dirty price."""
    if is_simple:
        total, reinvested, years = _simple_terms(bond, lookups, payments, day, scratch)
        if not wants_price:
            _write_simple_figures(total, reinvested, years, given, out)
        elif 1 + given / 100 * years > 0:
            out[0] = (total + given / 100 * reinvested) / (1 + given / 100 * years)
    elif wants_price:
        out[0] = present_value(flows_of(payments, scratch), given / 100 / bond.compounding)
    else:
        write_figures(flows_of(payments, scratch), given, float(bond.compounding), False, out)


@helper
def call_on(bond: Terms, lookups: Lookups, records: Grid, day: int, known_by: int) -> Workout:
    """At the call schedule's price in force on the day, which is NaN before its first date."""
    at = records_around(bond, lookups, records, CALL_OPTION, day, known_by)[0]
    return Workout(day, records[at].price if at >= 0 else np.nan)


@Kernel
def work_out(
    question: int,
    simple_last_period: bool,
    terms: Grid,
    lookups: Lookups,
    records: Grid,
    scratch: Grid,
    trial: Grid,
    rows: Grid,
    days: Grid,
    known_bys: Grid,
    givens: Grid,
    yields: Grid,
    out: Grid,
) -> None:
    """Of one column. For YIELD_TO_WORST, figures are written only where a call yields less than `yields`."""
    coupons = no_coupons()
    for i in range(rows.shape[0]):
        row, day, known_by, given, figures = (
            rows[i, 0],
            days[i, 0],
            known_bys[i, 0],
            givens[i, 0],
            out[:, i, 0],
        )
        figures[:] = np.nan
        bond = terms[row]
        if bond.fault or day == NOT_A_DAY or day >= min(bond.maturity, bond.float_from):
            continue
        if not (-np.inf if question == PRICE else 0) < given < np.inf:
            continue
        convention = bond.yield_convention
        if simple_last_period and convention == COMPOUNDED and bond.price_index < 0:
            convention = SIMPLE_LAST_PERIOD
        coupons = list_coupons(row, bond, lookups, coupons, day, known_by, scratch)
        workout, is_announced = final_workout(bond, lookups, records, day, known_by)
        figures[FIGURES] = last_day = workout.day
        worst, in_force, coming, is_due = yields[i, 0], -1, -1, question != YIELD_TO_WORST
        if not is_due and not is_announced:
            in_force, coming = records_around(bond, lookups, records, CALL_OPTION, day, known_by)
        # Either the final workout alone is due, or each call in turn.
        while is_due or in_force >= 0 or coming >= 0:
            if in_force >= 0:
                workout, in_force = call_on(bond, lookups, records, day + CALL_NOTICE_DAYS, known_by), -1
            elif coming >= 0:
                workout = Workout(adjusted(bond, lookups, records[coming].day), records[coming].price)
                coming = next_record(bond, records, CALL_OPTION, coming + 1, known_by)
            if not is_due and (workout.day > last_day or workout.day >= bond.maturity):
                continue
            trial[:] = np.nan
            payments = list_payments(bond, lookups, records, coupons, day, known_by, workout, scratch)
            if payments.number_listed > 0:
                is_simple = _is_simple(convention, coupons, day, workout)
                _answer(question == PRICE, is_simple, bond, lookups, payments, day, given, scratch, trial)
            # With no time left by the day count, a call has no yield to compare.
            if is_due or (trial[0] < worst - _TIE and trial[1] > 0):
                worst, figures[FIGURES], is_due = trial[0], workout.day, False
                for k in range(FIGURES):
                    figures[k] = trial[k]

"""Spreads, in basis points: over a curve for known coupons, and over its reference rate for a floater."""

import math
from dataclasses import dataclass

import numpy as np

from indexmill.bonds.compiled import NOT_A_DAY, Grid, Kernel, helper, spliced
from indexmill.bonds.curves import CurveNodes
from indexmill.bonds.lookups import Lookups, fixing_on
from indexmill.bonds.overnight import no_progress
from indexmill.bonds.payments import (
    AMOUNTS,
    DAYS,
    TIMES,
    assume_rate,
    final_workout,
    list_coupons,
    list_payments,
    no_coupons,
)
from indexmill.bonds.schedule import period_number, period_of
from indexmill.bonds.solver import solve
from indexmill.bonds.terms import Terms
from indexmill.bonds.workouts import call_on, flows_of
from indexmill.core.arrays import Days, Floats

FIXING_DAYS_OLD = 10
"""A floater's coming coupons assume the latest fixing of this many calendar days before the price's."""
_MOST_STEPS, _SETTLED = 50, 1e-13


@dataclass(frozen=True)
class Spreads:
    g_spread_bp: Floats
    """The yield less the curve's par yield at the bond's average life, both compounded as the curve is."""
    z_spread_bp: Floats
    """What must be added to each of the curve's zero rates for the payments to be worth the price."""
    curve_date: Days
    """Of the curve that was used; NaT if there is none."""


@helper
def _is_priced(bond: Terms, day: int, price: float) -> bool:
    return not bond.fault and day != NOT_A_DAY and day < bond.maturity and 0 < price < np.inf


@helper
def _interpolated(xs: Grid, ys: Grid, x: float) -> float:
    """Linear, and beyond either end along the line that is nearest."""
    low, high = 0, len(xs) - 1
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if xs[middle] <= x else (low, middle)
    return ys[low] if low == high else ys[low] + (ys[high] - ys[low]) * (x - xs[low]) / (xs[high] - xs[low])


@helper
def _z_spread(years: Grid, growths: Grid, amounts: Grid, price: float, frequency: int, guess: float) -> float:
    """By Newton's method on the price's logarithm. `growths` are one plus each zero rate per period."""
    spread = guess
    for _ in range(_MOST_STEPS):
        value, slope = 0.0, 0.0
        for k in range(len(years)):
            growth = growths[k] + spread / frequency
            worth = amounts[k] * math.exp(-frequency * years[k] * math.log(growth))
            value, slope = value + worth, slope + worth * years[k] / growth
        error = math.log(value / price)
        spread += error * value / slope
        if not abs(error) > _SETTLED:
            return spread
    return np.nan


@Kernel
def over_curves(
    nodes: CurveNodes,
    terms: Grid,
    lookups: Lookups,
    records: Grid,
    scratch: Grid,
    rows: Grid,
    days: Grid,
    known_bys: Grid,
    prices: Grid,
    workout_days: Grid,
    curves: Grid,
    frequencies: Grid,
    out: Grid,
) -> None:
    """Of one column: the G-spread and the Z-spread."""
    coupons = no_coupons()
    for i in range(rows.shape[0]):
        row, day, known_by, price = rows[i, 0], days[i, 0], known_bys[i, 0], prices[i, 0]
        bond, curve, frequency = terms[row], curves[i, 0], frequencies[i, 0]
        out[0, i, 0] = out[1, i, 0] = np.nan
        if not _is_priced(bond, day, price) or day >= bond.float_from:
            continue
        coupons = list_coupons(row, bond, lookups, coupons, day, known_by, scratch)
        workout = final_workout(bond, lookups, records, day, known_by)[0]
        call = call_on(bond, lookups, records, workout_days[i, 0], known_by)
        if call.day < workout.day or (call.day == bond.float_from and call.price < workout.price):
            workout = call
        payments = list_payments(bond, lookups, records, coupons, day, known_by, workout, scratch)
        if payments.number_listed == 0:
            continue
        found = solve(flows_of(payments, scratch), price, payments.coupon / price, float(bond.compounding))
        if found.is_bounded:
            continue
        rate = frequency * ((1 + found.periodic_yield) ** (bond.compounding / frequency) - 1)
        par = slice(nodes.par_offsets[curve], nodes.par_offsets[curve + 1])
        tenors = nodes.tenors[par]
        life = min(max(payments.average_life, tenors[0]), tenors[-1])
        spread = rate - _interpolated(tenors, nodes.par_yields[par], life) / 100

        # The payments' days and times have served, and their rows are used again.
        listed, zero = (
            slice(0, payments.number_listed),
            slice(nodes.discount_offsets[curve], nodes.discount_offsets[curve + 1]),
        )
        years, growths = scratch[DAYS, listed], scratch[TIMES, listed]
        for k in range(len(years)):
            years[k] = (years[k] - day) / 365.25
            log_discount = _interpolated(nodes.years[zero], nodes.log_discounts[zero], years[k])
            growths[k] = math.exp(-log_discount / (frequency * years[k]))
        out[0, i, 0] = 1e4 * spread
        out[1, i, 0] = 1e4 * _z_spread(years, growths, scratch[AMOUNTS, listed], price, frequency, spread)


@spliced
def _reference_rate(bond: Terms, lookups: Lookups, day: int, known_by: int) -> float:
    """The latest fixing. For a note whose rates are supplied and that has none, its rate less its margin."""
    for back in range(1, FIXING_DAYS_OLD + 1):
        fixing = fixing_on(lookups, bond.fixings, known_by - back)
        if not np.isnan(fixing):
            return fixing
    if bond.supplied_from == bond.supplied_to:
        return np.nan
    return period_of(bond, lookups, period_number(bond, lookups, day)).rate - bond.margin


@helper
def _simple_rate(times: Grid, amounts: Grid, price: float, guess: float) -> float:
    """The rate at which simple interest, from each payment to the next, discounts them to the price."""
    rate = guess
    for _ in range(_MOST_STEPS):
        value, slope, discount, duration, before = 0.0, 0.0, 1.0, 0.0, 0.0
        for k in range(len(times)):
            growth = 1 + rate * (times[k] - before)
            discount, duration, before = discount / growth, duration + (times[k] - before) / growth, times[k]
            value, slope = value + amounts[k] * discount, slope + amounts[k] * discount * duration
        error = math.log(value / price)
        rate += error * value / slope
        if not abs(error) > _SETTLED:
            return rate
    return np.nan


@Kernel
def over_reference_rates(
    terms: Grid,
    lookups: Lookups,
    records: Grid,
    scratch: Grid,
    rows: Grid,
    days: Grid,
    known_bys: Grid,
    prices: Grid,
    out: Grid,
) -> None:
    """Of one column: the discount margin."""
    coupons, progress = no_coupons(), no_progress()
    for i in range(rows.shape[0]):
        row, day, known_by, price = rows[i, 0], days[i, 0], known_bys[i, 0], prices[i, 0]
        bond = terms[row]
        out[0, i, 0] = np.nan
        if not _is_priced(bond, day, price) or day < bond.float_from:
            continue
        if row != coupons.row or not coupons.period.start <= day < coupons.period.end:
            progress = no_progress()
        reference = _reference_rate(bond, lookups, day, known_by)
        coupons = list_coupons(row, bond, lookups, coupons, day, known_by, scratch)
        progress = assume_rate(bond, lookups, coupons, day, reference, progress, scratch)
        workout = final_workout(bond, lookups, records, day, known_by)[0]
        count = list_payments(bond, lookups, records, coupons, day, known_by, workout, scratch).number_listed
        guess = (reference + bond.margin) / 100 / bond.compounding
        rate = _simple_rate(scratch[TIMES, :count], scratch[AMOUNTS, :count], price, guess)
        if math.isfinite(rate):
            out[0, i, 0] = 1e4 * rate * bond.compounding - 100 * reference

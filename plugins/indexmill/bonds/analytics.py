"""Yield, durations and convexity of bonds whose coupons are known."""

from dataclasses import dataclass

import numpy as np

from indexmill.bonds.compiled import NOT_A_DAY, TILE, Grid, Kernel, helper
from indexmill.bonds.day_counts import ACT_ACT, BOND_BASIS
from indexmill.bonds.lookups import Lookups
from indexmill.bonds.schedule import Period, period_number, period_of, years_within
from indexmill.bonds.solver import HIGHEST_YIELD_PERCENT, LOWEST_YIELD_PERCENT, Flows, solve
from indexmill.bonds.terms import FIXED, UNADJUSTED, ZERO, Terms
from indexmill.core.arrays import Bools, Floats

MOST_LISTED_PERIODS = 2400
"""Two centuries of monthly coupons. A bond with more uneven periods than this has no yield."""


@dataclass(frozen=True)
class BondAnalytics:
    yield_percent: Floats
    """Compounded at the bond's frequency."""
    macaulay_duration: Floats
    """In years."""
    modified_duration: Floats
    convexity: Floats
    """The price's second derivative by the yield, over the price, in years squared."""
    is_bounded: Bools
    """The price implies a yield beyond the bounds, and the figures are those at the bound."""


@helper
def _is_annuity(bond: Terms) -> bool:
    """Whether every period after the first has the same length and coupon."""
    if bond.supplied_from < bond.supplied_to or bond.method not in (FIXED, ZERO):
        return False
    return bond.day_count == ACT_ACT or (
        bond.day_count >= BOND_BASIS and bond.business_day_rule == UNADJUSTED and bond.roll_day < 28
    )


@helper
def _list_payments(bond: Terms, lookups: Lookups, count: int, times: Grid, amounts: Grid) -> None:
    """The last `count` coupons, timed in periods from the one before them."""
    time = 0.0
    for k in range(count):
        period = period_of(bond, lookups, count - 1 - k)
        years = years_within(bond, lookups, period, period.start, period.end)
        time += years * bond.frequency
        times[k], amounts[k] = time, period.rate * years


@helper
def _write_figures(flows: Flows, price: float, frequency: float, is_simple: bool, out: Grid) -> None:
    left = flows.first_time + flows.annuity_count + len(flows.times)
    guess = (flows.annuity_amount + (100 - price) / max(left, 1.0)) / (40 + 0.6 * price)
    rate, mean, square, is_bounded = solve(flows, price, guess, frequency)
    percent, growth = 100 * frequency * rate, frequency * (1 + rate)
    if is_simple and flows.first_time > 0:
        simple = 100 * ((flows.first_amount + flows.redemption) / price - 1) * frequency / flows.first_time
        percent = min(max(simple, LOWEST_YIELD_PERCENT), HIGHEST_YIELD_PERCENT)
        is_bounded = is_bounded or percent != simple
    out[0], out[1], out[2] = percent, mean / frequency, mean / growth
    out[3], out[4] = (square + mean) / (growth * growth), is_bounded


@helper
def _analyse_column(
    simple: bool,
    terms: Grid,
    lookups: Lookups,
    scratch: Grid,
    rows: Grid,
    days: Grid,
    prices: Grid,
    out: Grid,
) -> None:
    period, held_row, listed, whole = Period(0, 0, 0, 0, 0, 0.0, False), -1, 0, 0.0
    times, amounts = scratch[0], scratch[1]
    for i in range(len(rows)):
        row, day, price = rows[i], days[i], prices[i]
        out[0, i] = out[1, i] = out[2, i] = out[3, i] = np.nan
        out[4, i] = 0.0
        if not 0 <= row < len(terms) or day == NOT_A_DAY or not 0 < price < np.inf:
            continue
        bond = terms[row]
        if bond.fault or bond.is_floater or day >= bond.maturity:
            continue
        if row != held_row or not period.start <= day < period.end:
            period, held_row = period_of(bond, lookups, period_number(bond, lookups, day)), row
            whole = years_within(bond, lookups, period, period.start, period.end)
            listed = 0 if _is_annuity(bond) else period.number
            if listed <= MOST_LISTED_PERIODS:
                _list_payments(bond, lookups, listed, times, amounts)
        if listed > MOST_LISTED_PERIODS or np.isnan(period.rate):
            continue
        elapsed = years_within(bond, lookups, period, min(period.start, day), max(period.start, day))
        flows = Flows(
            (whole - elapsed if day >= period.start else whole + elapsed) * bond.frequency,
            0.0 if day >= period.ex_dividend_from and day > period.start else period.rate * whole,
            times[:listed],
            amounts[:listed],
            0.0,
            period.number - listed,
            period.rate / bond.frequency,
            100.0,
        )
        _write_figures(flows, price, float(bond.frequency), simple and period.number == 0, out[:, i])


@Kernel
def analyse(
    simple: bool,
    terms: Grid,
    lookups: Lookups,
    scratch: Grid,
    rows: Grid,
    days: Grid,
    prices: Grid,
    out: Grid,
) -> None:
    for top in range(0, rows.shape[0], TILE):
        tile = slice(top, top + TILE)
        for j in range(rows.shape[1]):
            column = out[:, tile, j]
            _analyse_column(
                simple, terms, lookups, scratch, rows[tile, j], days[tile, j], prices[tile, j], column
            )

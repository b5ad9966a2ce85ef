"""Yield, durations and convexity of plain bonds: known coupons, and all of the principal at maturity.

Most bonds are plain, and most of those are an annuity, which needs no list of payments. `workouts` has
the others.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from indexmill.bonds.compiled import NOT_A_DAY, TILE, Grid, Kernel, helper, spliced
from indexmill.bonds.day_counts import ACT_ACT, BOND_BASIS, THIRTY_E_ISDA
from indexmill.bonds.interest import coupon_of
from indexmill.bonds.lookups import Lookups
from indexmill.bonds.schedule import no_period, period_number, period_of, period_years, years_to_period_end
from indexmill.bonds.solver import HIGHEST_YIELD_PERCENT, LOWEST_YIELD_PERCENT, Flows, solve
from indexmill.bonds.terms import FIXED, UNADJUSTED, ZERO, Terms
from indexmill.core.arrays import Bools, Floats

MOST_LISTED_PERIODS = 2400
"""Two centuries of monthly coupons. A bond with more periods than this is not plain."""


@dataclass(frozen=True)
class BondAnalytics:
    yield_percent: Floats
    """Under the bond's convention, which unless stated is compounded at its frequency."""
    macaulay_duration: Floats
    """In years."""
    modified_duration: Floats
    convexity: Floats
    """The price's second derivative by the yield, over the price, in years squared."""
    is_bounded: Bools
    """The price implies a yield beyond the bounds, and the figures are those at the bound."""

    @classmethod
    def of(cls, planes: Sequence[Grid] | Grid) -> Self:
        """From a kernel's results."""
        percent, macaulay, modified, convexity, is_bounded = planes
        return cls(percent, macaulay, modified, convexity, is_bounded == 1)


@helper
def _is_annuity(bond: Terms) -> bool:
    """Whether every period after the first has the same length and coupon."""
    if bond.supplied_from < bond.supplied_to or bond.method not in (FIXED, ZERO) or bond.has_odd_last_period:
        return False
    has_even_months = bond.business_day_rule == UNADJUSTED and bond.roll_day < 28
    return bond.day_count == ACT_ACT or (BOND_BASIS <= bond.day_count <= THIRTY_E_ISDA and has_even_months)


@spliced
def _list_payments(bond: Terms, lookups: Lookups, count: int, times: Grid, amounts: Grid) -> None:
    """The last `count` coupons, timed in periods from the one before them."""
    time = 0.0
    for k in range(count):
        period = period_of(bond, lookups, count - 1 - k)
        time += period_years(bond, lookups, period) * bond.frequency
        times[k], amounts[k] = time, coupon_of(bond, lookups, period)


@helper
def write_figures(flows: Flows, price: float, frequency: float, is_simple: bool, out: Grid) -> None:
    """The fields of `BondAnalytics`, in their order."""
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


@spliced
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
    period, held_row, listed, whole, coupon = no_period(), -1, 0, 0.0, 0.0
    times, amounts = scratch[0], scratch[1]
    for i in range(len(rows)):
        row, day, price = rows[i], days[i], prices[i]
        out[0, i] = out[1, i] = out[2, i] = out[3, i] = np.nan
        out[4, i] = 0.0
        if not 0 <= row < len(terms) or day == NOT_A_DAY or not 0 < price < np.inf:
            continue
        bond = terms[row]
        if bond.fault or not bond.is_plain or day >= bond.maturity:
            continue
        if row != held_row or not period.start <= day < period.end:
            period, held_row = period_of(bond, lookups, period_number(bond, lookups, day)), row
            whole, coupon = period_years(bond, lookups, period), coupon_of(bond, lookups, period)
            listed = 0 if _is_annuity(bond) else period.number
            if listed <= MOST_LISTED_PERIODS:
                _list_payments(bond, lookups, listed, times, amounts)
        if listed > MOST_LISTED_PERIODS or np.isnan(period.rate):
            continue
        flows = Flows(
            years_to_period_end(bond, lookups, period, whole, day) * bond.frequency,
            0.0 if day >= period.ex_dividend_from and day > period.start else coupon,
            times[:listed],
            amounts[:listed],
            0.0,
            period.number - listed,
            period.rate / bond.frequency,
            100.0,
        )
        write_figures(flows, price, float(bond.frequency), simple and period.number == 0, out[:, i])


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

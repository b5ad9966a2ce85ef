"""A bond's remaining payments, listed up to a workout: the day on which it is taken to be repaid."""

from typing import NamedTuple

import numpy as np

from indexmill.bonds.compiled import NOT_A_DAY, Grid, helper, spliced
from indexmill.bonds.day_counts import BUS_252
from indexmill.bonds.eight_month_lag import ASSUMED_INFLATION, projected_payment
from indexmill.bonds.interest import earned, unindexed_coupon
from indexmill.bonds.lookups import Lookups, business_years
from indexmill.bonds.overnight import Progress, overnight_rate
from indexmill.bonds.redemptions import ANNOUNCED_CALL, PAR, SINK, next_record, records_around
from indexmill.bonds.schedule import (
    Period,
    adjusted,
    all_in_rate,
    no_period,
    period_number,
    period_of,
    period_years,
    years_to_period_end,
    years_within,
)
from indexmill.bonds.terms import Terms

LISTED_YEARS = 150
"""Later coupons, which only perpetuals and the like have, are taken to repeat the last that is listed."""

# The rows of a scratch table: the coming coupons, and then the payments up to one workout.
_COUPON_DAYS, _COUPON_TIMES, _COUPONS, DAYS, TIMES, AMOUNTS = range(6)


def scratch_table(terms: Grid) -> Grid:
    most_sinks = int((terms["redemptions_to"] - terms["redemptions_from"]).max(initial=0))
    return np.empty((AMOUNTS + 1, 12 * LISTED_YEARS + most_sinks + 2))


class Coupons(NamedTuple):
    """What the scratch table's coupons are those of. They serve every day of a period, for most bonds."""

    row: int
    period: Period
    number_listed: int
    known_by: int
    """NOT_A_DAY if they do not depend on it."""


class Workout(NamedTuple):
    day: int
    price: float


class Payments(NamedTuple):
    """The scratch table has their DAYS, TIMES in compounding periods, and AMOUNTS per 100 current face."""

    number_listed: int
    later_coupons: int
    """The coupons beyond LISTED_YEARS, which put off the last listed payment: that of the principal."""
    coupon: float
    """About what one compounding period pays."""
    average_life: float
    """The years to the repayments of principal, weighted by their size."""


@helper
def no_coupons() -> Coupons:
    return Coupons(-1, no_period(), 0, NOT_A_DAY)


@helper
def list_coupons(
    row: int, bond: Terms, lookups: Lookups, held: Coupons, day: int, known_by: int, scratch: Grid
) -> Coupons:
    """Lists the coupons after the day, unless `held` has them. Floating ones wait for `assume_rate`."""
    stamp = known_by if bond.price_index >= 0 or bond.day_count == BUS_252 else NOT_A_DAY
    if row == held.row and stamp == held.known_by and held.period.start <= day < held.period.end:
        return held
    current = period_of(bond, lookups, period_number(bond, lookups, day))
    count, time = min(current.number, LISTED_YEARS * bond.frequency) + 1, 0.0
    for k in range(count):
        period = period_of(bond, lookups, current.number - k)
        if bond.day_count == BUS_252:
            time = business_years(bond, lookups, current.end, period.end, known_by)
        elif k > 0:
            time += period_years(bond, lookups, period) * bond.frequency
        coupon = unindexed_coupon(bond, lookups, period) if period.end <= bond.float_from else np.nan
        scratch[_COUPON_DAYS, k], scratch[_COUPON_TIMES, k] = period.end, time
        scratch[_COUPONS, k] = projected_payment(bond, lookups, coupon, period.end, known_by)
    return Coupons(row, current, count, stamp)


@spliced
def assume_rate(
    bond: Terms,
    lookups: Lookups,
    coupons: Coupons,
    day: int,
    reference_rate: float,
    progress: Progress,
    scratch: Grid,
) -> Progress:
    """Fills in a floater's coupons: as far as they are set by the day, and for the rest at this rate."""
    period, times, rate = coupons.period, scratch[_COUPON_TIMES], all_in_rate(bond, reference_rate)
    years, set_years, set_rate = period_years(bond, lookups, period), 0.0, 0.0
    if period.is_overnight and day > period.start:
        set_years = years_within(bond, lookups, period, period.start, day)
        set_rate, progress = overnight_rate(bond, lookups, period, day, progress)
    elif not period.is_overnight and day >= period.start:
        set_years, set_rate = years, period.rate
    scratch[_COUPONS, 0] = set_rate * set_years + rate * (years - set_years)
    for k in range(1, coupons.number_listed):
        scratch[_COUPONS, k] = rate * (times[k] - times[k - 1]) / bond.compounding
    return progress


@helper
def final_workout(
    bond: Terms, lookups: Lookups, records: Grid, day: int, known_by: int
) -> tuple[Workout, bool]:
    """The first of an announced call, `float_from` and maturity; and whether it is that call."""
    call = records_around(bond, lookups, records, ANNOUNCED_CALL, day, known_by)[1]
    last = min(bond.float_from, bond.maturity) if day < bond.float_from else bond.maturity
    if call >= 0 and adjusted(bond, lookups, records[call].day) <= last:
        return Workout(adjusted(bond, lookups, records[call].day), records[call].price), True
    return Workout(last, PAR), False


@helper
def _years_left_in(bond: Terms, lookups: Lookups, period: Period, day: int, known_by: int) -> float:
    if bond.day_count == BUS_252:
        return business_years(bond, lookups, day, period.end, known_by)
    return years_to_period_end(bond, lookups, period, period_years(bond, lookups, period), day)


@spliced
def _earned_share(bond: Terms, lookups: Lookups, period: Period, day: int) -> float:
    if period.is_linear:
        return years_within(bond, lookups, period, period.start, day) / period_years(bond, lookups, period)
    whole = earned(bond, lookups, period, period.end)
    return earned(bond, lookups, period, day) / whole if whole != 0 else 0.0


@helper
def _add(bond: Terms, scratch: Grid, count: int, day: float, time: float, amount: float) -> int:
    if bond.price_index >= 0:  # Deflated, so that the yield is a real one.
        amount /= (1 + ASSUMED_INFLATION) ** (time / bond.compounding)
    scratch[DAYS, count], scratch[TIMES, count], scratch[AMOUNTS, count] = day, time, amount
    return count + 1


@helper
def list_payments(
    bond: Terms,
    lookups: Lookups,
    records: Grid,
    coupons: Coupons,
    day: int,
    known_by: int,
    workout: Workout,
    scratch: Grid,
) -> Payments:
    """The coupons, sinks and last repayment. Principal repaid inside a period comes with its interest."""
    current, days, times, amounts = (
        coupons.period,
        scratch[_COUPON_DAYS],
        scratch[_COUPON_TIMES],
        scratch[_COUPONS],
    )
    wait = _years_left_in(bond, lookups, current, day, known_by) * bond.compounding
    is_ex_dividend = day >= current.ex_dividend_from and day > current.start
    past, sink = records_around(bond, lookups, records, SINK, day, known_by)
    factor = records[past].factor if past >= 0 else 1.0
    final = coupons.number_listed - 1
    last_day = min(workout.day, int(days[final]))
    count, k, held, life = 0, 0, 1.0 if factor > 0 else 0.0, 0.0
    while held > 0:
        due, price, left = last_day, workout.price, 0.0
        if sink >= 0 and adjusted(bond, lookups, records[sink].day) <= last_day:
            due, price = adjusted(bond, lookups, records[sink].day), records[sink].price
            left, sink = records[sink].factor / factor, next_record(bond, records, SINK, sink + 1, known_by)
        while k <= final and days[k] <= due:
            coupon = 0.0 if k == 0 and is_ex_dividend else amounts[k]
            count, k = _add(bond, scratch, count, days[k], wait + times[k], held * coupon), k + 1
        price = projected_payment(bond, lookups, price, due, known_by)
        if k > 0 and days[k - 1] == due:
            time = wait + times[k - 1]
        else:
            period = period_of(bond, lookups, current.number - k)
            time = wait + times[k] - _years_left_in(bond, lookups, period, due, known_by) * bond.compounding
            share = _earned_share(bond, lookups, period, max(due, period.start))
            price += amounts[k] * (share - 1 if k == 0 and is_ex_dividend else share)
        count = _add(bond, scratch, count, due, time, (held - left) * price)
        life, held = life + (held - left) * (due - day) / 365.25, left
    if workout.day > last_day and count > 1:
        coupon = scratch[AMOUNTS, count - 2] / (times[final] - times[final - 1])
        return Payments(count, current.number - final, coupon, life)
    return Payments(count, 0, amounts[max(k - 1, 0)] * bond.frequency / bond.compounding, life)

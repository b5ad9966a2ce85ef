"""The yield of a run of cash flows.

The unknown is x = log(1 + yield per period). The logarithm of the present value is convex and nearly
straight in x, so Halley's method settles in about three evaluations, at negative yields too.
"""

import math
from typing import NamedTuple

import numpy as np

from indexmill.bonds.compiled import Grid, helper

LOWEST_YIELD_PERCENT, HIGHEST_YIELD_PERCENT = -90.0, 1000.0


class Flows(NamedTuple):
    """A first payment, then listed ones, then an annuity. Times are in periods."""

    first_time: float
    first_amount: float
    times: Grid
    """Of the listed payments, on a scale where the first payment is at `origin`."""
    amounts: Grid
    origin: float
    annuity_count: int
    """Payments of `annuity_amount`, a period apart."""
    annuity_amount: float
    redemption: float
    """Paid with the last payment."""


class Solution(NamedTuple):
    periodic_yield: float
    mean_time: float
    mean_square_time: float
    is_bounded: bool


@helper
def _exp(z: float) -> float:
    if abs(z) > 0.01:
        return math.exp(z)
    return 1 + z * (1 + z * (1 / 2 + z * (1 / 6 + z * (1 / 24 + z * (1 / 120 + z * (1 / 720))))))


@helper
def _annuity(v: float, count: int) -> tuple[float, float, float, float]:
    """The sums of v^k, k v^k and k^2 v^k for k from 1 to `count`, and v^count.

    Doubling takes log(count) steps and only adds positive terms, where the textbook formulas lose
    every digit near a yield of zero.
    """
    sum0, sum1, sum2, power, n = 0.0, 0.0, 0.0, 1.0, 0.0
    bit = 1
    while 2 * bit <= count:
        bit *= 2
    while bit:
        sum2 += power * (sum2 + n * (2 * sum1 + n * sum0))
        sum1 += power * (sum1 + n * sum0)
        sum0 += power * sum0
        power, n = power * power, 2 * n
        if count & bit:
            power, n = power * v, n + 1
            sum0, sum1, sum2 = sum0 + power, sum1 + n * power, sum2 + n * n * power
        bit >>= 1
    return sum0, sum1, sum2, power


@helper
def _moments(flows: Flows, x: float) -> tuple[float, float, float]:
    """The value on the first payment's date, and the mean and mean square of the time since then."""
    v = math.exp(-x)
    value, first, second, discount, time = flows.first_amount, 0.0, 0.0, 1.0, 0.0
    for k in range(len(flows.times)):
        previous, time = time, flows.times[k] - flows.origin
        discount *= v * _exp(x * (previous + 1 - time))
        worth = flows.amounts[k] * discount
        value, first, second = value + worth, first + time * worth, second + time * time * worth
    sum0, sum1, sum2, power = _annuity(v, flows.annuity_count)
    worth = flows.annuity_amount * discount
    value, first = value + worth * sum0, first + worth * (sum1 + time * sum0)
    second += worth * (sum2 + time * (2 * sum1 + time * sum0))
    worth, time = flows.redemption * (discount * power), time + flows.annuity_count
    value += worth
    return value, (first + time * worth) / value, (second + time * time * worth) / value


@helper
def present_value(flows: Flows, periodic_yield: float) -> float:
    x = math.log1p(periodic_yield)
    return _moments(flows, x)[0] * math.exp(-x * flows.first_time)


@helper
def solve(flows: Flows, price: float, guess: float, frequency: float) -> Solution:
    """`guess` is a yield per period. A yield beyond the bounds stops at them, with the times there."""
    lowest, highest = LOWEST_YIELD_PERCENT / 100 / frequency, HIGHEST_YIELD_PERCENT / 100 / frequency
    floor, ceiling = -0.5 / frequency, 0.5 / frequency
    x, wait, is_bounded = min(max(guess, floor), ceiling), flows.first_time, False
    for _ in range(100):
        value, mean, square = _moments(flows, x)
        error, duration = math.log(value / price) - x * wait, mean + wait
        if not math.isfinite(error):
            break
        if duration <= 0:  # All is due now by the day count, so no yield moves the price.
            return Solution(0.0, 0.0, 0.0, True)
        step = error / duration
        is_settled = abs(error) < 1e-13 * (1 + duration)
        if is_settled or (is_bounded and step * x > 0):
            rate = math.expm1(x + step) if is_settled else highest if x > 0 else lowest
            return Solution(rate, duration, square + wait * (2 * mean + wait), not is_settled)
        bend = step * (square - mean * mean) / (2 * duration)
        x += step / (1 - bend) if abs(bend) < 0.5 else step
        is_bounded = False
        if not floor < x < ceiling:  # The logarithms are spared where no bound is near.
            low, high = math.log1p(lowest), math.log1p(highest)
            x, is_bounded = min(max(x, low), high), not low < x < high
    return Solution(np.nan, np.nan, np.nan, False)

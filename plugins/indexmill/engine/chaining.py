"""Each guide's way from values to levels. Arguments are by index, or panels of days by indices."""

import numpy as np

from indexmill.core.arrays import Floats
from indexmill.engine.day_to_day import day_before
from indexmill.engine.panels import ratio


def from_base_value(base_level: Floats, value: Floats, base_value: Floats) -> Floats:
    """iBoxx: level = the level at the period's start x value / the value then. With none, it stands."""
    return base_level * ratio(value, base_value, otherwise=1)


def from_weighted_returns(base_level: float, weighted_returns: Floats, cost: float) -> tuple[Floats, Floats]:
    """MVIS: level = the level at the rebalance x (1 + sum(weight x return) - cost). Gives that return too."""
    net = weighted_returns - cost
    return base_level * (1 + net), net


def by_daily_divisor(
    level: Floats, opening_value: Floats, value: Floats, cash: Floats
) -> tuple[Floats, Floats]:
    """FTSE: level = yesterday's x (value + the day's cash) / yesterday's value. Gives the divisors too."""
    yesterday = day_before(opening_value, value)
    chain = np.multiply.accumulate(np.vstack([level, ratio(value + cash, yesterday, otherwise=1)]))
    return chain[1:], yesterday / chain[:-1]


def by_daily_gain(level: Floats, gain: Floats, invested: Floats) -> Floats:
    """Level = yesterday's x (1 + what the bonds gained / what was invested yesterday)."""
    return np.multiply.accumulate(np.vstack([level, 1 + ratio(gain, invested, otherwise=0)]))[1:]

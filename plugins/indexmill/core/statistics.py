"""Figures that describe a series of levels or a change of weights. They decide no level."""

import math
from collections.abc import Mapping

import numpy as np

from indexmill.core.arrays import Days, Floats

DAYS_A_YEAR = 365.25


def drawdowns(levels: Floats) -> Floats:
    """How far each level stands below the highest so far, as a fraction: 0 at a peak, else negative."""
    return levels / np.maximum.accumulate(levels) - 1


def max_drawdown(levels: Floats) -> float:
    """The deepest of the drawdowns: 0 or negative."""
    return float(drawdowns(levels).min(initial=0))


def turnover(before: Mapping[str, float], after: Mapping[str, float]) -> float:
    """One-way turnover: the share of the index that is bought to get from one set of weights to the other.

    Whatever `before` lacks of 1 is cash, so reinvesting it counts. Where both sum to 1, this is half the sum
    of the absolute changes.
    """
    return math.fsum(max(weight - before.get(name, 0), 0) for name, weight in after.items())


def annual_return(days: Days, levels: Floats) -> float | None:
    """The compound return a year, as a fraction. Less than a year is not scaled up: it gives None."""
    span = _days_spanned(days)
    return float((levels[-1] / levels[0]) ** (DAYS_A_YEAR / span) - 1) if span >= 365 else None


def annual_volatility(days: Days, levels: Floats) -> float | None:
    """The sample deviation of the returns between levels, scaled by how many of them fall in a year."""
    if len(levels) < 3:
        return None
    returns = levels[1:] / levels[:-1] - 1
    return float(returns.std(ddof=1) * math.sqrt(len(returns) * DAYS_A_YEAR / _days_spanned(days)))


def _days_spanned(days: Days) -> int:
    return int((days[-1] - days[0]).astype(np.int64)) if len(days) else 0

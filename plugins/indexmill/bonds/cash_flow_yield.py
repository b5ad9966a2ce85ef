"""Yields from supplied cash flows, such as a mortgage bond's projections."""

import numpy as np
from numpy.typing import ArrayLike

from indexmill.bonds.compiled import Grid, Kernel
from indexmill.bonds.solver import Flows, solve
from indexmill.core.arrays import Bools, Floats, Ints


@Kernel
def _solve_each(
    times: Grid,
    amounts: Grid,
    firsts: Grid,
    ends: Grid,
    prices: Grid,
    nows: Grid,
    frequencies: Grid,
    out: Grid,
) -> None:
    for i in range(prices.shape[0]):
        for j in range(prices.shape[1]):
            first, end, now = firsts[i, j], ends[i, j], nows[i, j]
            while first < end and times[first] < now:
                first += 1
            out[0, i, j], out[1, i, j] = np.nan, 0.0
            if first < end:
                later, origin = slice(first + 1, end), times[first]
                flows = Flows(origin - now, amounts[first], times[later], amounts[later], origin, 0, 0.0, 0.0)
                found = solve(flows, prices[i, j], 0.05 / frequencies[i, j], frequencies[i, j])
                out[0, i, j], out[1, i, j] = 100 * frequencies[i, j] * found.periodic_yield, found.is_bounded


def yields_from_cash_flows(
    offsets: Ints,
    periods: Floats,
    amounts: Floats,
    dirty_prices: ArrayLike,
    frequency: ArrayLike,
    projections: ArrayLike | None = None,
    periods_elapsed: ArrayLike = 0.0,
) -> tuple[Floats, Bools]:
    """Each price's yield in percent (the periodic yield x frequency), and whether it was bounded.

    Projection p pays `amounts[offsets[p]:offsets[p + 1]]` at the ascending times `periods[...]`, in the
    prices' units. Price i belongs to projection i, unless `projections` says which (-1 for none). Many
    days can then share one: `periods_elapsed` moves the origin, and drops the payments before it.
    The yield is NaN with no payment left, or no positive price.
    """
    bounds = np.asarray(offsets, np.int64)
    times, payments = np.array(periods, np.float64), np.array(amounts, np.float64)
    if len(times) != len(payments) or bounds.min() < 0 or bounds.max() > len(times):
        raise ValueError("offsets, periods and amounts do not describe the same payments")
    which = np.arange(len(bounds) - 1) if projections is None else np.asarray(projections, np.int64)
    firsts, ends = np.append(bounds[:-1], 0)[which], np.append(bounds[1:], 0)[which]
    numbers = [np.asarray(each, np.float64) for each in (dirty_prices, periods_elapsed, frequency)]
    percent, is_bounded = _solve_each.over(lambda: (times, payments), [firsts, ends, *numbers], 2, 1000)
    return percent, is_bounded == 1

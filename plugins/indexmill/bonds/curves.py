"""Par yield curves, and the discount factors that they imply."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from indexmill.bonds.compiled import day_numbers
from indexmill.core.arrays import NO_DAY, ONE_DAY, Days, Floats, Ints, days_of, floats_of, positions

MOST_DAYS_OLD = 10
"""A curve stands in for later days that have none, for this many calendar days."""


class CurveNodes(NamedTuple):
    """Several curves end to end. Curve n has the slices from `offsets[n]` to `offsets[n + 1]`."""

    par_offsets: Ints
    tenors: Floats
    par_yields: Floats
    discount_offsets: Ints
    years: Floats
    log_discounts: Floats


class Curves:
    """The `curves` table. A position stands for one curve on one date."""

    def __init__(self, table: pa.Table) -> None:
        self.names = pc.unique(table["curve"])
        days, tenors = days_of(table, "date"), floats_of(table, "tenor")
        keys = _keys(positions(table["curve"], self.names), days)
        order = np.lexsort((tenors, keys))
        # Rows come in the order of loading, so the last of each tenor is the current one.
        is_current = np.ones(len(order), bool)
        is_current[:-1] = (np.diff(keys[order]) != 0) | (np.diff(tenors[order]) != 0)
        order = order[is_current]
        self._keys, firsts = np.unique(keys[order], return_index=True)
        self._offsets = np.append(firsts, len(order))
        self._tenors, self._rates = tenors[order], floats_of(table, "rate")[order]
        self.dates: Days = np.append(days[order][firsts], NO_DAY)
        """By position; NaT for -1."""

    def find(self, codes: Ints, days: Days) -> Ints:
        """The latest curve by each day, or -1. `codes` are positions in `names`. The two broadcast."""
        found = np.searchsorted(self._keys, _keys(codes, days), side="right") - 1
        is_named = np.append(self._keys >> 32, -2)[found] == codes
        return np.where(is_named & (days - self.dates[found] <= MOST_DAYS_OLD * ONE_DAY), found, -1)

    def nodes(self, found: Ints, frequencies: Ints) -> CurveNodes:
        """Of the curves at these positions, whose par bonds pay that many coupons a year."""
        slices = [slice(self._offsets[at], self._offsets[at + 1]) for at in found]
        par = [(self._tenors[each], self._rates[each]) for each in slices]
        discounts = [
            bootstrap(*curve, int(frequency)) for curve, frequency in zip(par, frequencies, strict=True)
        ]
        return CurveNodes(*_end_to_end(par), *_end_to_end(discounts))


def bootstrap(tenors: Floats, par_yields: Floats, frequency: int) -> tuple[Floats, Floats]:
    """Years from 0, and the logarithms of their discount factors.

    A bond that matures on each coupon date is worth par at the interpolated par yield. A tenor before the
    first coupon date is a zero-coupon rate.
    """
    coupon_years = np.arange(1, max(np.ceil(tenors[-1] * frequency - 1e-9), 1) + 1) / frequency
    discounts, annuity = [], 0.0
    for coupon in (np.interp(coupon_years, tenors, par_yields) / 100 / frequency).tolist():
        discounts.append((1 - coupon * annuity) / (1 + coupon))
        annuity += discounts[-1]
    is_short = (tenors > 0) & (tenors < coupon_years[0] - 1e-9)
    short = -frequency * tenors[is_short] * np.log1p(par_yields[is_short] / 100 / frequency)
    with np.errstate(invalid="ignore", divide="ignore"):  # Absurd par yields imply no discount factor.
        logarithms = np.log(discounts)
    return np.concatenate([[0.0], tenors[is_short], coupon_years]), np.concatenate([[0.0], short, logarithms])


def _keys(codes: Ints, days: Days) -> Ints:
    return (codes << 32) + np.maximum(day_numbers(days), -(2**30)) + 2**31


def _end_to_end(curves: list[tuple[Floats, Floats]]) -> tuple[Ints, Floats, Floats]:
    offsets = np.cumsum([0, *(len(years) for years, _ in curves)])
    return offsets, *(np.concatenate([np.empty(0), *(curve[k] for curve in curves)]) for k in (0, 1))  # type: ignore[return-value]

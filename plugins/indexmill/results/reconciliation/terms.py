"""What a reconciliation covers, how closely it must agree, and its measures."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from indexmill.core.arrays import as_days
from indexmill.core.statistics import annual_volatility

BPS = 10_000


@dataclass(frozen=True)
class Terms:
    first: date | None
    last: date | None
    tolerance_bps: float
    rebase: bool

    def covers(self, days: pd.Series) -> pd.Series:
        return days.between(pd.Timestamp(self.first or date.min), pd.Timestamp(self.last or date.max))

    def exceeded_by(self, bps: pd.Series) -> pd.Series:
        # A difference that equals the tolerance on paper must not fail on its last bit.
        return bps.abs() > self.tolerance_bps + 1e-9


def tracking_error_bps(days: pd.Series | pd.Index, differences_bps: pd.Series) -> float:
    """The volatility of the differences between two sets of returns, which end on the last of `days`."""
    relative = np.cumprod([1.0, *(1 + differences_bps / BPS)])
    volatility = annual_volatility(as_days(days)[-len(relative) :], relative)
    return np.nan if volatility is None else BPS * volatility


def largest(values: pd.Series) -> float:
    """The value furthest from zero, with its sign."""
    return float(values.iloc[values.abs().argmax()]) if len(values) else float("nan")

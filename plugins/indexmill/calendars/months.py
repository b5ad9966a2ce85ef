"""Calendar arithmetic in months and years. NaT stays NaT."""

import numpy as np
from numpy.typing import ArrayLike

from indexmill.core.arrays import ONE_DAY, Days, as_days


def _months(days: object) -> Days:
    return as_days(days).astype("datetime64[M]")


def month_start(days: object) -> Days:
    return as_days(_months(days))[()]


def month_end(days: object) -> Days:
    return as_days(_months(days) + np.timedelta64(1, "M")) - ONE_DAY


def add_months(days: object, n: ArrayLike) -> Days:
    """The same day of the month `n` months on, or that month's last day if it is shorter."""
    first = as_days(_months(days) + np.asarray(n).astype("timedelta64[M]"))
    return np.minimum(first + (as_days(days) - month_start(days)), month_end(first))


def add_years(days: object, n: ArrayLike) -> Days:
    """29 February becomes the 28th in a common year."""
    return add_months(days, 12 * np.asarray(n))

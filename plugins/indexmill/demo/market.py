"""What the synthetic markets share."""

from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

import numpy as np
import pandas as pd

from indexmill.calendars import Calendars
from indexmill.core.arrays import as_days


@dataclass(frozen=True)
class DemoMarket:
    rulebook: dict[str, Any]
    tables: dict[str, pd.DataFrame]


def sofr_fixings(first: date, last: date) -> pd.DataFrame:
    """A synthetic overnight rate, from a year before `first`. A day's value depends on that day alone."""
    days = Calendars()["sofr"].open_days(first - timedelta(days=366), last)
    years = (days - as_days("2023-01-01")).view(np.int64) / 365.25
    policy = np.round(4 * (4.6 + 0.7 * np.sin(1.6 * years))) / 4
    return pd.DataFrame(
        {"date": days, "series": "SOFR", "value": (policy + 0.03 * np.sin(90 * years)).round(2)}
    )

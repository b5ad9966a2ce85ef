"""What the synthetic markets share."""

import importlib
import zlib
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


def seeded_market(name: str, first: date, last: date) -> DemoMarket:
    """The market of one module in `markets`, from a seed of its own."""
    rng = np.random.default_rng(zlib.crc32(name.encode()))
    return importlib.import_module(f"indexmill.demo.markets.{name}").generate(rng, first, last)


def sofr_fixings(first: date, last: date) -> pd.DataFrame:
    """A synthetic overnight rate, from a year before `first`. A day's value depends on that day alone."""
    days = Calendars()["sofr"].open_days(first - timedelta(days=366), last)
    years = (days - as_days("2023-01-01")).view(np.int64) / 365.25
    policy = np.round(4 * (4.6 + 0.7 * np.sin(1.6 * years))) / 4
    return pd.DataFrame(
        {"date": days, "series": "SOFR", "value": (policy + 0.03 * np.sin(90 * years)).round(2)}
    )

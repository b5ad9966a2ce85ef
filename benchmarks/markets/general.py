"""The covered family's banks, in a capped index with sub-indices by country, rating and maturity."""

from dataclasses import replace

import numpy as np

from benchmarks.markets import covered
from benchmarks.markets.market import CALENDARS, SyntheticMarket, first_day


def generate(random: np.random.Generator, alive: int, years: float) -> SyntheticMarket:
    rulebook = {
        "family": "general",
        "base_date": CALENDARS["target"].last_open_day_of_month(first_day(years)).item(),
        "base_value": 100,
        "calendar": "target",
        "currency": "EUR",
        "selection": {"worst_rating_notch": 10},
        "caps": {"issuer_percent": 10},
        "sub_indices": {"by": ["country", "rating"], "maturity_bounds": [1, 3, 5, 7, 10, 15]},
    }
    return replace(covered.generate(random, alive, years), rulebook=rulebook)

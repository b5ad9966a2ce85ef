"""A synthetic equity index whose volatility clusters, with implied volatility and futures that follow it."""

from datetime import date, timedelta

import numpy as np
import pandas as pd

from indexmill.calendars import Calendars
from indexmill.demo.market import DemoMarket, sofr_fixings


def generate(rng: np.random.Generator, first: date, last: date) -> DemoMarket:
    nyse = Calendars()["nyse"]
    days = nyse.open_days(first - timedelta(days=60), last)
    shocks, stress = rng.normal(size=len(days)), np.zeros(len(days))
    for day in range(1, len(days)):
        stress[day] = 0.96 * stress[day - 1] - 0.06 * shocks[day] + 0.035 * rng.normal()
    implied = 17 * np.exp(stress)
    equity = 0.0004 + 0.85 * np.roll(implied, 1) / 100 / np.sqrt(252) * shocks
    implied_move, bills = np.diff(stress, prepend=0), 0.045 / 252
    returns = {"SPX": equity, "SPXT": equity + 0.015 / 252}
    for excess, total, beta in (("SPVXSP", "SPVXSTR", 0.5), ("SPVXMP", "SPVXMTR", 0.22)):
        returns[excess] = beta * (implied_move - 0.003)
        returns[total] = returns[excess] + bills
    closes = pd.DataFrame({name: 4000 * np.cumprod(1 + daily) for name, daily in returns.items()})
    closes["VIX"] = implied
    closes.loc[150, "VIX"] = 0  # Planted: an impossible quote.
    series = closes.round(2).assign(date=days).melt("date", var_name="series")
    rulebook = {
        "id": "demo_veqtor",
        "extends": "veqtor",
        "name": "Equity and volatility allocation (synthetic)",
        "base_date": nyse.last_open_day_of_month(first).item(),
    }
    return DemoMarket(rulebook, {"series": pd.concat([series, sofr_fixings(first, last)])})

"""Synthetic banks that keep issuing covered bonds, a few of them enough to meet the issuer caps."""

from datetime import date

import numpy as np
import pandas as pd

from indexmill.calendars import Calendars
from indexmill.calendars.months import add_years, month_end
from indexmill.core.arrays import as_days
from indexmill.demo.market import DemoMarket

_BONDS, _BANKS = 120, 26


def generate(rng: np.random.Generator, first: date, last: date) -> DemoMarket:
    target = Calendars()["target"]
    issued = np.sort(rng.choice(target.open_days(add_years(first, -2), last), _BONDS))
    shares = 1 / np.arange(3, _BANKS + 3)
    bank = rng.choice(_BANKS, _BONDS, p=shares / shares.sum())
    maturity, coupon = add_years(issued, rng.integers(5, 12, _BONDS)), rng.integers(18, 30, _BONDS) / 8
    ids = np.array([f"SYNCOV{number:03}" for number in range(_BONDS)])
    bonds = pd.DataFrame(
        {
            "bond_id": ids,
            "issuer": [f"SYN Bank {number}" for number in bank],
            "issuer_type": "corporate",
            "country": np.array(["DE", "FR", "NL"])[bank % 3],
            "currency": "EUR",
            "coupon_type": "fixed",
            "coupon": coupon,
            "frequency": 1,
            "day_count": "ACT/ACT",
            "accrual_start": issued,
            "first_settlement": issued,
            "maturity": maturity,
            "features": "covered",
        }
    )
    days = target.open_days(first, last)
    years = (maturity - days[:, None]).view(np.int64) / 365.25
    rate = (3 + np.cumsum(rng.normal(0, 0.025, len(days)))[:, None] + 0.01 * bank + 0.02 * years) / 100
    bid = coupon * -np.expm1(-rate * years) / rate + 100 * np.exp(-rate * years)
    ask = bid + 0.05 + 0.02 * years
    # Planted: a slipped decimal point, a halved price and a crossed quote.
    ask[70, 30], bid[150, 35], ask[150, 35], bid[240, 40] = ask[70, 30] * 10, 50, 50.2, ask[240, 40] + 1
    day, bond = np.nonzero(issued <= days[:, None])
    quotes = {
        "date": days[day],
        "bond_id": ids[bond],
        "bid": bid[day, bond].round(3),
        "ask": ask[day, bond].round(3),
    }
    tables = {
        "bonds": bonds,
        "amounts": pd.DataFrame(
            {"bond_id": ids, "date": issued, "amount": rng.integers(3, 8, _BONDS) * 250e6}
        ),
        "ratings": pd.DataFrame({"entity": ids, "agency": "sp", "date": issued, "rating": "AAA"}),
        "prices": pd.DataFrame(quotes),
    }
    rulebook = {
        "id": "demo_covered",
        "extends": "eur_liquid_covered",
        "name": "Liquid euro covered bonds (synthetic)",
        "base_date": month_end(as_days(first)).item(),
    }
    return DemoMarket(rulebook, tables)

"""Synthetic sterling company bonds of every tenor, with ex-dividend periods, a downgrade and a call."""

from datetime import date

import numpy as np
import pandas as pd

from indexmill.calendars import Calendars
from indexmill.calendars.months import add_years
from indexmill.demo.market import DemoMarket

_BONDS, _COMPANIES = 48, 16
_INDUSTRIES = np.array(["financials", "utilities", "industrials"])
_RATINGS = np.array(["AA", "A+", "A-", "BBB+", "BBB", "BB+"])


def generate(rng: np.random.Generator, first: date, last: date) -> DemoMarket:
    london = Calendars()["london"]
    days = london.open_days(first, last)
    issued = np.sort(rng.choice(london.open_days(add_years(first, -4), last), _BONDS))
    maturity, coupon = add_years(issued, rng.integers(5, 21, _BONDS)), rng.integers(32, 52, _BONDS) / 8
    company = rng.integers(0, _COMPANIES, _BONDS)
    ids = np.array([f"SYNGBP{number:03}" for number in range(_BONDS)])
    names = np.array([f"SYN Company {number}" for number in range(_COMPANIES)])
    bonds = pd.DataFrame({"bond_id": ids, "issuer": names[company], "coupon": coupon}).assign(
        issuer_type="corporate",
        country=np.where(company % 4, "GB", "FR"),
        features=_INDUSTRIES[company % len(_INDUSTRIES)],
        accrual_start=issued,
        first_settlement=issued,
        maturity=maturity,
        currency="GBP",
        coupon_type="fixed",
        frequency=2,
        day_count="ACT/ACT",
        calendar="london",
        ex_dividend_days=7,
    )
    grade = np.arange(_COMPANIES) % len(_RATINGS)
    ratings = pd.DataFrame({"entity": names, "agency": "fitch", "date": issued[0], "rating": _RATINGS[grade]})
    downgrade = ratings.iloc[[4]].assign(date=days[len(days) * 2 // 5], rating="BB")
    calls = pd.DataFrame(
        {"bond_id": ids[3:4], "date": days[len(days) * 3 // 5], "event": "call", "price": 101.0}
    )

    years = (maturity - days[:, None]).view(np.int64) / 365.25
    level = 4.3 + np.cumsum(rng.normal(0, 0.03, len(days)))[:, None]
    rate = (level + 0.2 * grade[company] + 0.03 * years + rng.normal(0, 0.003, years.shape)) / 100
    bid = (100 + (coupon / rate - 100) * -np.expm1(-rate * years)).round(3)
    ask = (bid + 0.1 + 0.03 * years).round(3)
    # Planted: a slipped decimal point.
    slip = len(days) // 4, 10
    bid[slip], ask[slip] = (bid[slip] / 10).round(4), (ask[slip] / 10).round(4)
    day, bond = np.nonzero((issued <= days[:, None]) & (years > 0))
    tables = {
        "bonds": bonds,
        "amounts": pd.DataFrame(
            {"bond_id": ids, "date": issued, "amount": rng.integers(4, 20, _BONDS) * 5e7}
        ),
        "ratings": pd.concat([ratings[ratings.entity.isin(bonds.issuer)], downgrade]),
        "events": calls,
        "prices": pd.DataFrame(
            {"date": days[day], "bond_id": ids[bond], "bid": bid[day, bond], "ask": ask[day, bond]}
        ),
    }
    rulebook = {
        "id": "demo_general",
        "family": "general",
        "name": "Sterling investment-grade companies, capped (synthetic)",
        "base_date": london.last_open_day_of_month(first).item(),
        "base_value": 100,
        "calendar": "london",
        "currency": "GBP",
        "settlement_days": 1,
        "entry_price": "ask",
        "selection": {"min_amount": 250_000_000, "worst_rating_notch": 10, "rating_of": "issuer"},
        "caps": {"bond_percent": 6, "issuer_percent": 15},
        "sub_indices": {"by": ["rating", "features"], "maturity_bounds": [1, 5, 10]},
        "operations": {"timezone": "Europe/London"},
    }
    return DemoMarket(rulebook, tables)

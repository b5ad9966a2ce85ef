"""Three synthetic euro sovereigns, with linkers and nominals priced off moving yield curves."""

from datetime import date

import numpy as np
import pandas as pd

from indexmill.calendars import Calendars
from indexmill.core.arrays import as_days
from indexmill.demo.market import DemoMarket

# Each country's real yield in percent, and its rating.
_COUNTRIES = {"DE": (0.3, "AAA"), "FR": (0.8, "AA-"), "IT": (1.8, "BBB")}
_YEARS_TO_MATURITY = (1, 2, 4, 6, 9, 13, 25)
_BREAKEVEN_PERCENT = 2.1


def generate(rng: np.random.Generator, first: date, last: date) -> DemoMarket:
    months = pd.period_range(date(first.year - 4, 1, 1), last, freq="M")
    cpi = pd.Series((100 * np.cumprod(1 + rng.normal(0.0018, 0.002, len(months)))).round(2), months)
    bonds = _bonds(first, cpi)
    issued = pd.DataFrame(
        {
            "bond_id": bonds.bond_id,
            "date": bonds.first_settlement,
            "amount": rng.integers(5, 20, len(bonds)) * 1e9,
        }
    )
    taps = issued.iloc[3::5].assign(
        date=pd.Timestamp(first.year + 1, 6, 10), amount=lambda rows: rows.amount + 2e9
    )
    ratings = [
        {
            "entity": f"SYN Republic {country}",
            "agency": agency,
            "date": date(first.year - 4, 1, 1),
            "rating": rating,
        }
        for country, (_, rating) in _COUNTRIES.items()
        for agency in ("sp", "fitch")
    ]
    rulebook = {
        "id": "demo_linkers",
        "extends": "eur_inflation_linked",
        "name": "Euro inflation-linked bonds (synthetic)",
        "base_date": Calendars()["target"].last_open_day_of_month(first).item(),
    }
    tables = {
        "bonds": bonds,
        "amounts": pd.concat([issued, taps]),
        "ratings": pd.DataFrame(ratings),
        "cpi": pd.DataFrame({"series": "HICPXT", "month": months.astype(str), "value": cpi.to_numpy()}),
        "prices": _prices(rng, bonds, first, last),
    }
    return DemoMarket(rulebook, tables)


def _bonds(first: date, cpi: pd.Series) -> pd.DataFrame:
    rows = []
    for country, (real_yield, _) in _COUNTRIES.items():
        for years in _YEARS_TO_MATURITY:
            # The longest bonds are issued during the demo, and the shortest mature in it.
            start = pd.Timestamp(first.year + 1 if years == _YEARS_TO_MATURITY[-1] else first.year - 3, 9, 1)
            terms = {
                "issuer": f"SYN Republic {country}",
                "issuer_type": "sovereign",
                "country": country,
                "currency": "EUR",
                "frequency": 2 if country == "IT" else 1,
                "day_count": "ACT/ACT",
                "accrual_start": start,
                "first_settlement": start,
                "maturity": pd.Timestamp(first.year + years, 9, 1),
            }
            linked = {"inflation_index": "HICPXT", "base_cpi": cpi[str(start.to_period("M") - 3)]}
            name, nominal_coupon = f"SYN{country}{first.year + years}", round(real_yield + 2, 2)
            rows.append(
                {
                    "bond_id": f"{name}L",
                    **terms,
                    "coupon_type": "inflation_linked",
                    "coupon": real_yield,
                    **linked,
                }
            )
            rows.append({"bond_id": f"{name}N", **terms, "coupon_type": "fixed", "coupon": nominal_coupon})
    return pd.DataFrame(rows)


def _prices(rng: np.random.Generator, bonds: pd.DataFrame, first: date, last: date) -> pd.DataFrame:
    days = Calendars()["target"].open_days(first, last)
    years = (as_days(bonds.maturity) - days[:, None]).view(np.int64) / 365.25
    walks = np.cumsum(rng.normal(0, [0.025, 0.012, 0.008, 0.008, 0.015], (len(days), 5)), axis=0)
    own_walk = walks[:, 2 + bonds.country.map(list(_COUNTRIES).index).to_numpy()]
    real = bonds.country.map(lambda country: _COUNTRIES[country][0]).to_numpy() + walks[:, :1] + own_walk
    inflation = (_BREAKEVEN_PERCENT + walks[:, 1:2]) * (bonds.coupon_type == "fixed").to_numpy()
    rate = (real + inflation + 0.015 * years) / 100
    annuity = -np.expm1(-rate * years) / rate
    bid = bonds.coupon.to_numpy() * annuity + 100 * np.exp(-rate * years)
    ask = bid + 0.03 + 0.01 * years
    # Planted: a slipped decimal point, a halved price and a crossed quote.
    for row, column, bid_times, ask_times in ((60, 4, 10, 10), (200, 20, 0.5, 0.5), (330, 36, 1.01, 0.99)):
        bid[row, column] *= bid_times
        ask[row, column] *= ask_times
    day, bond = np.nonzero((as_days(bonds.first_settlement) <= days[:, None]) & (years > 0))
    quotes = {"bid": bid[day, bond].round(3), "ask": ask[day, bond].round(3)}
    return pd.DataFrame({"date": days[day], "bond_id": bonds.bond_id.to_numpy()[bond], **quotes})

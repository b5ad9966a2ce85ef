"""Investment-grade bonds in five currencies, in a capped and hedged index with 300 sub-indices."""

import numpy as np
import pyarrow as pa

from benchmarks.markets import market
from benchmarks.markets.market import CALENDARS, LAST_DAY, SyntheticMarket, table
from indexmill.core.arrays import Days

_EUROS_FOR_ONE = {"USD": 0.92, "GBP": 1.16, "CHF": 1.05, "CAD": 0.68}
_CURRENCIES = np.array(["EUR", *_EUROS_FOR_ONE], dtype=object)
_COUNTRIES = np.array("AT AU BE CA CH DE ES FI FR GB IE IT NL SE US".split(), dtype=object)  # noqa: SIM905
_BONDS_OF_AN_ISSUER = 10


def generate(random: np.random.Generator, alive: int, years: float) -> SyntheticMarket:
    first, calendar = market.first_day(years), CALENDARS["target"]
    issued, maturity = market.rolling_issues(random, alive, first, range(5, 31))
    count = len(issued)
    ids, issuer = (
        market.names("SYNB", np.arange(count)),
        random.integers(0, alive // _BONDS_OF_AN_ISSUER, count),
    )
    bonds = table(
        bond_id=ids,
        issuer=market.names("SYN Issuer ", issuer),
        issuer_type=np.where(issuer % 4, "corporate", "sovereign"),
        country=_COUNTRIES[issuer % len(_COUNTRIES)],
        currency=random.choice(_CURRENCIES, count),
        coupon_type="fixed",
        coupon=random.integers(1, 28, count) / 8,
        frequency=random.choice([1, 2], count),
        day_count="ACT/ACT",
        accrual_start=issued,
        first_settlement=issued,
        maturity=maturity,
    )
    days = calendar.open_days(first, LAST_DAY)
    tables = {
        "bonds": bonds,
        "amounts": market.amounts_with_taps(random, bonds, 250e6),
        "ratings": market.ratings(random, ids, issued),
        "series": _exchange_rates(random, days),
    }
    rulebook = {
        "family": "general",
        "base_date": calendar.last_open_day_of_month(first).item(),
        "base_value": 100,
        "calendar": "target",
        "currency": "EUR",
        "selection": {"currencies": _CURRENCIES.tolist(), "worst_rating_notch": 10},
        "caps": {"issuer_percent": 10},
        # 5 + 15 + 4 + 6 + 30 + 240 sub-indices. A bond is in six of them.
        "sub_indices": {
            "by": ["currency", "country", "rating"],
            "maturity_bounds": [1, 3, 5, 7, 10, 15],
            "crossed": [["currency", "maturity"], ["currency", "issuer_type", "rating", "maturity"]],
        },
        "hedge": {"ratio_percent": 100},
    }
    prices = market.quotes(random, bonds, days, market.fixed_coupon_bids(random, bonds))
    return SyntheticMarket(rulebook, tables, prices)


def _exchange_rates(random: np.random.Generator, days: Days) -> pa.Table:
    parts = []
    for currency, start in _EUROS_FOR_ONE.items():
        spot = start * np.exp(np.cumsum(random.normal(0, 0.004, len(days))))
        for suffix, rates in (("", spot), ("_1M", spot * 0.999)):
            parts.append(table(date=days, series=f"FX_{currency}EUR{suffix}", value=rates.round(6)))
    return pa.concat_tables(parts)

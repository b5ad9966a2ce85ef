"""Euro sovereigns' linkers, with a nominal for every twenty, so that every sub-index has members."""

import numpy as np

from benchmarks.markets import market
from benchmarks.markets.market import CALENDARS, LAST_DAY, SyntheticMarket, table
from indexmill.core.arrays import as_days

_COUNTRIES = np.array(["AT", "BE", "DE", "ES", "FI", "FR", "IE", "IT", "NL", "PT"], dtype=object)
_CPI_SERIES = np.array(["HICPXT", "FRCPIXT"], dtype=object)


def generate(random: np.random.Generator, alive: int, years: float) -> SyntheticMarket:
    first, calendar = market.first_day(years), CALENDARS["target"]
    issued, maturity = market.rolling_issues(random, alive + alive // 20, first, range(5, 31))
    months = np.arange(issued.min().astype("datetime64[M]") - 4, np.datetime64(LAST_DAY, "M"))
    cpi = (50 * np.cumprod(1 + random.normal(0.0017, 0.002, (2, len(months))), axis=1)).round(2)
    number = np.arange(len(issued))
    is_linker, country = number % 21 != 20, _COUNTRIES[number % len(_COUNTRIES)]
    series = (country == "FR").astype(np.int64)
    bonds = table(
        bond_id=market.names("SYNL", number),
        issuer="SYN Republic " + country,
        issuer_type="sovereign",
        country=country,
        currency="EUR",
        coupon_type=np.where(is_linker, "inflation_linked", "fixed"),
        coupon=random.integers(1, 28, len(number)) / 8,
        frequency=random.choice([1, 2], len(number)),
        day_count="ACT/ACT",
        accrual_start=issued,
        first_settlement=issued,
        maturity=maturity,
        inflation_index=np.where(is_linker, _CPI_SERIES[series], None),
        base_cpi=np.where(is_linker, cpi[series, months.searchsorted(issued) - 4], np.nan),
    )
    rated_on = np.full(len(_COUNTRIES), issued.min())
    tables = {
        "bonds": bonds,
        "amounts": market.amounts_with_taps(random, bonds, 1e9),
        "ratings": market.ratings(random, "SYN Republic " + _COUNTRIES, rated_on),
        "cpi": table(
            series=np.repeat(_CPI_SERIES, len(months)), month=np.tile(as_days(months), 2), value=cpi.ravel()
        ),
    }
    rulebook = {"extends": "eur_inflation_linked", "base_date": calendar.last_open_day_of_month(first).item()}
    days, bids = calendar.open_days(first, LAST_DAY), market.fixed_coupon_bids(random, bonds)
    return SyntheticMarket(rulebook, tables, market.quotes(random, bonds, days, bids))

"""Corporate notes that pay compounded SOFR."""

import numpy as np

from benchmarks.markets import market
from benchmarks.markets.market import CALENDARS, LAST_DAY, SyntheticMarket, table
from indexmill.core.arrays import Days, Floats


def generate(random: np.random.Generator, alive: int, years: float) -> SyntheticMarket:
    first, calendar = market.first_day(years), CALENDARS["sifma"]
    issued, maturity = market.rolling_issues(random, alive, first, range(2, 6))
    number = np.arange(len(issued))
    ids = market.names("SYNF", number)
    bonds = table(
        bond_id=ids,
        issuer=market.names("SYN Corporation ", number % 100),
        issuer_type="corporate",
        country="US",
        currency="USD",
        coupon_type="floating",
        frequency=4,
        day_count="ACT/360",
        accrual_start=issued,
        first_settlement=issued,
        maturity=maturity,
        calendar="sofr",
        business_day_rule="modified_following",
        reference_rate="SOFR",
        margin=random.integers(20, 200, len(ids)) / 100,
        rate_method="compounded_lookback",
        lookback_days=random.choice([2, 5], len(ids)),
    )
    fixing_days = CALENDARS["sofr"].open_days(issued.min() - 31, LAST_DAY)
    fixings = np.round(abs(2 + np.cumsum(random.normal(0, 0.05, len(fixing_days)))), 2)
    tables = {
        "bonds": bonds,
        "amounts": market.amounts_with_taps(random, bonds, 125e6),
        "ratings": market.ratings(random, ids, issued),
        "series": table(date=fixing_days, series="SOFR", value=fixings),
    }

    def bids(days: Days) -> Floats:
        years_left = (maturity - days[:, None]).view(np.int64) / 365.25
        spread = 0.3 * np.sin(days.view(np.int64) / 200)[:, None] + random.normal(0, 0.004, years_left.shape)
        return 100 - spread * years_left

    rulebook = {"extends": "us_ig_floating_rate", "base_date": calendar.last_open_day_of_month(first).item()}
    prices = market.quotes(random, bonds, calendar.open_days(first, LAST_DAY), bids)
    return SyntheticMarket(rulebook, tables, prices)

"""Banks' covered bonds. The age and maturity rules are eased, so that the index holds nearly all of them."""

import numpy as np

from benchmarks.markets import market
from benchmarks.markets.market import CALENDARS, LAST_DAY, SyntheticMarket, table
from indexmill.calendars.months import month_end

_BANKS = 60


def generate(random: np.random.Generator, alive: int, years: float) -> SyntheticMarket:
    first = market.first_day(years)
    issued, maturity = market.rolling_issues(random, alive + alive // 20, first, range(5, 31))
    # The largest banks are above the issuer caps.
    shares = 1 / np.arange(1, _BANKS + 1)
    bank = random.choice(_BANKS, len(issued), p=shares / shares.sum())
    ids = market.names("SYNC", np.arange(len(issued)))
    bonds = table(
        bond_id=ids,
        issuer=market.names("SYN Bank ", bank),
        issuer_type="corporate",
        country=np.array(["DE", "FR", "NL"])[bank % 3],
        currency="EUR",
        coupon_type="fixed",
        coupon=random.integers(1, 28, len(ids)) / 8,
        frequency=random.choice([1, 2], len(ids)),
        day_count="ACT/ACT",
        accrual_start=issued,
        first_settlement=issued,
        maturity=maturity,
        features="covered",
    )
    tables = {
        "bonds": bonds,
        "amounts": market.amounts_with_taps(random, bonds, 250e6),
        "ratings": market.ratings(random, ids, issued),
    }
    rulebook = {
        "extends": "eur_liquid_covered",
        "base_date": month_end(first).item(),
        "selection": {"max_age_years": 30, "min_years_to_maturity": 1},
    }
    days, bids = CALENDARS["target"].open_days(first, LAST_DAY), market.fixed_coupon_bids(random, bonds)
    return SyntheticMarket(rulebook, tables, market.quotes(random, bonds, days, bids))

"""Legacy mortgage bonds, with a trustee's report on each every month. About a third are selected."""

import numpy as np
import pyarrow as pa

from benchmarks.markets import market
from benchmarks.markets.market import CALENDARS, LAST_DAY, SyntheticMarket, table
from indexmill.calendars.months import add_years, month_end
from indexmill.core.arrays import Days, Floats, as_days, floats_of

_SECTORS = np.array(["prime", "alt_a", "option_arm", "subprime"], dtype=object)
_LATE_REPORT_SHARE = 0.02


def generate(random: np.random.Generator, alive: int, years: float) -> SyntheticMarket:
    first, calendar = market.first_day(years), CALENDARS["sifma"]
    ids, sector = market.names("SYNM", np.arange(alive)), random.choice(_SECTORS, alive)
    vintage = random.integers(2005, 2008, alive)
    issued = add_years(as_days("2005-06-25"), vintage - 2005)
    has_rate = np.isin(sector, _SECTORS[:2])
    bonds = table(
        bond_id=ids,
        issuer=market.names("SYN Mortgage Trust ", np.arange(alive) // 12),
        issuer_type="trust",
        country="US",
        currency="USD",
        coupon_type="fixed",
        coupon=random.integers(18, 26, alive) / 4,
        frequency=12,
        day_count="30/360",
        accrual_start=issued,
        first_settlement=issued,
        maturity=add_years(issued, 30),
        features="non_agency_rmbs",
        sector=sector,
        collateral_rate=np.where(has_rate, random.choice(["fixed", "hybrid_arm"], alive), None),
        vintage=vintage,
        seniority=random.choice(["super_senior", "senior", "senior_support"], alive, p=[0.5, 0.25, 0.25]),
    )
    months = np.arange(np.datetime64(first, "M") - 2, np.datetime64(LAST_DAY, "M") + 1)
    tables = {
        "bonds": bonds,
        "amounts": table(bond_id=ids, date=issued, amount=random.integers(40, 400, alive) * 1e6),
        "remittances": _reports(random, bonds, as_days(months)),
    }
    typical = random.uniform(60, 95, alive)

    def bids(days: Days) -> Floats:
        swing = 0.1 * np.sin(days.view(np.int64) / 150)[:, None]
        return typical * (1 + swing + random.uniform(-0.002, 0.002, (len(days), alive)))

    base_date = month_end(first).item()
    rulebook = {
        "extends": "us_non_agency_rmbs",
        "base_date": base_date,
        "selection": {"priced_since": str(base_date)},
    }
    prices = market.quotes(random, bonds, calendar.open_days(first, LAST_DAY), bids)
    return SyntheticMarket(rulebook, tables, prices)


def _reports(random: np.random.Generator, bonds: pa.Table, months: Days) -> pa.Table:
    shape, coupon = (len(months), len(bonds)), floats_of(bonds, "coupon")
    kept = 1 - random.uniform(0.002, 0.01, shape)
    factor = random.uniform(0.6, 0.95, len(bonds)) * np.cumprod(kept, axis=0)
    before = factor / kept
    paid_on = np.repeat(CALENDARS["sifma"].following(months + 24), len(bonds))
    return table(
        bond_id=np.tile(bonds["bond_id"].to_numpy(), len(months)),
        date=paid_on,
        interest=(before * coupon / 12).round(8).ravel(),
        principal=((before - factor) * 100).round(8).ravel(),
        factor=factor.round(8).ravel(),
        coupon=np.tile(coupon, len(months)),
        accrual_start=np.repeat(months, len(bonds)),
        known_on=paid_on + 3 * (random.random(len(paid_on)) < _LATE_REPORT_SHARE),
    )

"""A synthetic market of legacy mortgage bonds, with late and corrected reports, writedowns and a payoff."""

from collections.abc import Iterator
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from indexmill.calendars import Calendars
from indexmill.core.arrays import Days, Floats, as_days
from indexmill.demo.market import DemoMarket

# Sector, collateral rate, and a typical bid and coupon.
_KINDS = (
    ("prime", "fixed", 92, 5.75),
    ("prime", "hybrid_arm", 88, 5.0),
    ("alt_a", "fixed", 74, 6.0),
    ("alt_a", "hybrid_arm", 70, 5.25),
    ("option_arm", None, 78, 5.5),
    ("subprime", None, 66, 5.5),
)
_VINTAGES = (2005, 2006, 2007)
_CROWDED_SECTOR, _OTHER_SECTORS = 16, 4
_PROJECTED_MONTHS = 48
_WRITTEN_DOWN, _REPAID = 40, 3


def generate(rng: np.random.Generator, first: date, last: date) -> DemoMarket:
    base_date = (pd.Timestamp(first) + pd.offsets.MonthEnd(0)).date()
    calendar, bonds = Calendars(None)["sifma"], _bonds(rng)
    months = pd.date_range(pd.Timestamp(first) - pd.DateOffset(months=2), last, freq="MS")
    paid_on = calendar.following(as_days(months + pd.Timedelta(days=24)))
    reports = pd.DataFrame(_reports(rng, bonds, paid_on[paid_on <= as_days(last)]))
    amounts = bonds[["bond_id"]].assign(
        date=bonds.first_settlement, amount=rng.integers(40, 400, len(bonds)) * 1_000_000
    )
    tables = {
        "bonds": bonds.drop(columns=["bid", "speed"]),
        "amounts": amounts,
        "prices": _prices(rng, bonds, calendar.open_days(first, last)),
        "remittances": _with_delays(rng, reports, last),
        "cash_flows": _projections(bonds, reports),
    }
    rulebook = {
        "id": "demo_rmbs",
        "extends": "us_non_agency_rmbs",
        "name": "US non-agency RMBS (synthetic)",
        "base_date": base_date,
        "selection": {"priced_since": base_date.isoformat()},
    }
    return DemoMarket(rulebook, tables)


def _bonds(rng: np.random.Generator) -> pd.DataFrame:
    sectors = [(*kind, vintage) for kind in _KINDS for vintage in _VINTAGES]
    rows = [sectors[0]] * _CROWDED_SECTOR + [each for each in sectors[1:] for _ in range(_OTHER_SECTORS)]
    bonds = pd.DataFrame(rows, columns=["sector", "collateral_rate", "bid", "coupon", "vintage"])
    count, issued = len(bonds), [date(vintage, 6, 1) for vintage in bonds.vintage]
    bonds.insert(0, "bond_id", [f"SYNMBS{number:03}" for number in range(count)])
    bonds = bonds.assign(
        issuer=[f"SYN Mortgage Trust {vintage}-{n + 1}" for n, vintage in enumerate(bonds.vintage)],
        issuer_type="trust",
        country="US",
        currency="USD",
        coupon_type="fixed",
        coupon=bonds.coupon + rng.integers(-2, 3, count) / 4,
        frequency=12,
        day_count="30/360",
        accrual_start=issued,
        first_settlement=issued,
        maturity=[date(day.year + 30, 6, 25) for day in issued],
        features="non_agency_rmbs",
        seniority=np.where(bonds.sector == "subprime", "senior", "super_senior"),
        bid=bonds.bid + rng.uniform(-4, 4, count),
        speed=rng.uniform(0.004, 0.012, count),
    )
    bonds.loc[17, "features"] = "non_agency_rmbs;wrapped"
    bonds.loc[33, "seniority"] = "senior_support"
    return bonds


def _reports(rng: np.random.Generator, bonds: pd.DataFrame, paid_on: Days) -> Iterator[dict[str, Any]]:
    for number, bond in enumerate(bonds.to_dict("records")):
        factor = rng.uniform(0.55, 0.9) if bond["sector"] == "subprime" else rng.uniform(0.15, 0.45)
        for month, day in enumerate(paid_on.tolist()):
            paid = (
                factor if (number, month) == (_REPAID, 10) else factor * bond["speed"] * rng.uniform(0.5, 1.5)
            )
            loss = factor * 0.02 if number == _WRITTEN_DOWN and month % 6 == 5 else 0
            interest, factor = factor * bond["coupon"] / 12, round(factor - paid - loss, 8)
            yield {
                "bond_id": bond["bond_id"],
                "date": day,
                "interest": round(interest, 8),
                "principal": round(paid * 100, 8),
                "factor": factor,
                "coupon": bond["coupon"],
                "accrual_start": day.replace(day=1),
                "known_on": day,
            }
            if factor == 0:
                break


def _with_delays(rng: np.random.Generator, reports: pd.DataFrame, last: date) -> pd.DataFrame:
    """About one report in fifty is late, and one in a hundred first overstates its interest."""
    draw = rng.random(len(reports))
    later = as_days(list(reports.date)) + rng.integers(2, 9, len(reports)).astype("timedelta64[D]")
    delayed = reports.assign(known_on=later.tolist())
    is_delayed = (draw < 0.03) & (later <= as_days(last))
    wrong = reports[is_delayed & (draw < 0.01)]
    parts = [
        reports[~is_delayed],
        delayed[is_delayed],
        wrong.assign(interest=(wrong.interest * 1.1).round(8)),
    ]
    return pd.concat(parts).sort_values(["bond_id", "date", "known_on"], ignore_index=True)


def _projections(bonds: pd.DataFrame, reports: pd.DataFrame) -> pd.DataFrame:
    """Twice a year: a steady paydown, then a clean-up call that recovers somewhat more than the bid."""
    made = reports[[day.month % 6 == 0 for day in reports.date]].query("factor > 0")
    made = made.merge(bonds[["bond_id", "bid", "speed"]], on="bond_id")
    ahead, speed = np.arange(_PROJECTED_MONTHS), made[["speed"]].to_numpy()
    balance = made[["factor"]].to_numpy() * (1 - speed) ** ahead
    principal = balance * speed * 100
    principal[:, -1] = balance[:, -1] * (made.bid.to_numpy() * 1.5 - 50)
    months = as_days(list(made.date)).astype("datetime64[M]")[:, None] + (ahead + 1).astype("timedelta64[M]")
    return pd.DataFrame(
        {
            "bond_id": np.repeat(made.bond_id.to_numpy(), _PROJECTED_MONTHS),
            "date": np.repeat(made.date.to_numpy(), _PROJECTED_MONTHS),
            "payment_date": (as_days(months) + np.timedelta64(24, "D")).ravel().tolist(),
            "interest": (balance * made[["coupon"]].to_numpy() / 12).round(6).ravel(),
            "principal": principal.round(6).ravel(),
        }
    )


def _prices(rng: np.random.Generator, bonds: pd.DataFrame, days: Days) -> pd.DataFrame:
    shape = (len(days), len(bonds))
    moves = rng.normal(0, 0.0015, (len(days), 1)) + rng.normal(0, 0.0008, shape)
    bid: Floats = bonds.bid.to_numpy() * np.exp(moves.cumsum(axis=0))
    ask = bid * (1 + rng.uniform(0.005, 0.015, len(bonds)))
    # Bad quotes for verification to reject: a slipped decimal point, a halved price and a crossed market.
    for day, bond, error in ((len(days) // 4, 20, 10), (len(days) // 2, 45, 0.5)):
        bid[day, bond] *= error
        ask[day, bond] *= error
    ask[3 * len(days) // 4, 60] *= 0.95
    return pd.DataFrame(
        {
            "date": np.repeat(days, len(bonds)).tolist(),
            "bond_id": np.tile(bonds.bond_id.to_numpy(), len(days)),
            "bid": bid.round(4).ravel(),
            "ask": ask.round(4).ravel(),
        }
    )

"""Synthetic SOFR notes, priced from each one's margin against a credit spread that moves."""

from datetime import date

import numpy as np
import pandas as pd

from indexmill.calendars import Calendars
from indexmill.calendars.months import add_months, add_years
from indexmill.core.arrays import Days, as_days
from indexmill.demo.market import DemoMarket, sofr_fixings

_SEASONED, _NEW, _ISSUERS = 68, 14, 30
_CALLED, _SINKING, _DEFAULTING, _CONVERTIBLE = 0, 1, 2, 3
_MISQUOTED = (4, 5, 6)
_RATINGS = ("AA-", "A+", "A", "A-", "BBB+", "BBB")


def generate(rng: np.random.Generator, first: date, last: date) -> DemoMarket:
    calendar = Calendars()["sifma"]
    days = calendar.open_days(first, last)
    bonds = _bonds(rng, days)
    # Each story starts this far through the period.
    sink_day, call_day, default_day = (days[int(share * len(days))] for share in (0.25, 0.45, 0.7))
    ids = bonds["bond_id"]
    events = [
        {"bond_id": ids[_SINKING], "date": sink_day, "event": "sink", "price": 100, "factor": 0.75},
        {"bond_id": ids[_CALLED], "date": call_day, "event": "call", "price": 100},
        {"bond_id": ids[_DEFAULTING], "date": default_day, "event": "flat"},
    ]
    issued = pd.DataFrame({"bond_id": ids, "date": bonds["first_settlement"]})
    amounts = rng.choice([250, 500, 750, 1000, 1500, 2500], len(ids), p=[0.04, 0.3, 0.26, 0.2, 0.12, 0.08])
    amounts[: max(_MISQUOTED) + 1] = 750
    grades = np.array(_RATINGS)[np.arange(len(ids)) % _ISSUERS % len(_RATINGS)]
    rated = issued.rename(columns={"bond_id": "entity"}).assign(rating=grades)
    default = {"entity": ids[_DEFAULTING], "date": default_day, "agency": "sp", "rating": "D"}
    tables = {
        "bonds": bonds,
        "amounts": issued.assign(amount=amounts * 1_000_000),
        "ratings": pd.concat(
            [rated.assign(agency="sp"), rated.assign(agency="fitch"), pd.DataFrame([default])]
        ),
        "events": pd.DataFrame(events),
        "prices": _prices(rng, days, bonds, call_day, default_day),
        "series": sofr_fixings(first, last),
    }
    rulebook = {
        "id": "demo_floaters",
        "extends": "us_ig_floating_rate",
        "name": "US investment-grade floating rate (synthetic)",
        "base_date": calendar.last_open_day_of_month(first).item(),
    }
    return DemoMarket(rulebook, tables)


def _bonds(rng: np.random.Generator, days: Days) -> pd.DataFrame:
    count = _SEASONED + _NEW
    seasoned = add_months(days[rng.integers(0, 20, _SEASONED)], -rng.integers(2, 11, _SEASONED))
    issued = np.append(Calendars()["sifma"].following(seasoned), np.sort(rng.choice(days, _NEW)))
    years = rng.choice([2, 3, 4, 5, 7], count, p=[0.1, 0.2, 0.25, 0.3, 0.15])
    years[: max(_MISQUOTED) + 1] = 5
    numbers = np.arange(count)
    return pd.DataFrame(
        {
            "bond_id": [f"SYNFRN{number:03}" for number in numbers],
            "issuer": [f"SYN Corporation {number:02}" for number in numbers % _ISSUERS],
            "issuer_type": "corporate",
            "country": "US",
            "currency": "USD",
            "coupon_type": "floating",
            "frequency": 4,
            "day_count": "ACT/360",
            "accrual_start": issued,
            "first_settlement": issued,
            "maturity": add_years(issued, years),
            "features": np.where(numbers == _CONVERTIBLE, "convertible", ""),
            "calendar": "sofr",
            "business_day_rule": "modified_following",
            "reference_rate": "SOFR",
            "margin": (0.4 + 0.1 * (numbers % _ISSUERS % len(_RATINGS)) + 0.07 * years).round(2),
            "rate_method": rng.choice(["compounded_shift", "compounded_lookback"], count, p=[0.8, 0.2]),
            "lookback_days": rng.choice([2, 5], count),
        }
    )


def _prices(
    rng: np.random.Generator,
    days: Days,
    bonds: pd.DataFrame,
    call_day: np.datetime64,
    default_day: np.datetime64,
) -> pd.DataFrame:
    shape = (len(days), len(bonds))
    age = (days[:, None] - as_days(bonds["first_settlement"])).astype(int)
    years_left = (as_days(bonds["maturity"]) - days[:, None]).astype(int) / 365.25
    spread = np.cumsum(rng.normal(0, 0.007, (len(days), 1)) + rng.normal(0, 0.003, shape), axis=0)
    # A note is issued at par, so only the change in its spread since then moves its price.
    at_issue = spread[(age >= 0).argmax(axis=0), np.arange(len(bonds))]
    bid = 100 - (spread - at_issue) * years_left
    bid[days >= default_day, _DEFAULTING] *= 0.7
    ask = bid + 0.03 + 0.03 * years_left

    slipped, spiked, crossed = (
        (int(share * len(days)), note) for share, note in zip((0.2, 0.5, 0.8), _MISQUOTED, strict=True)
    )
    for side in (bid, ask):
        side[slipped] /= 10
        side[spiked] += 8
    ask[crossed] = bid[crossed] - 0.5

    is_quoted = (age >= 0) & (years_left > 0)
    is_quoted[days > call_day, _CALLED] = False
    day, note = np.nonzero(is_quoted)
    return pd.DataFrame(
        {
            "date": days[day],
            "bond_id": bonds["bond_id"].to_numpy()[note],
            "bid": bid[is_quoted].round(4),
            "ask": ask[is_quoted].round(4),
        }
    )

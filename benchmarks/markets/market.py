"""What the synthetic markets share."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import pyarrow as pa

from indexmill.calendars import Calendars
from indexmill.calendars.months import add_months, add_years
from indexmill.core.arrays import Days, Floats, Ints, as_days, days_of, floats_of

CALENDARS = Calendars()
LAST_DAY = date(2025, 12, 31)
_BAD_QUOTE_SHARE, _MISSING_QUOTE_SHARE = 1e-4, 1e-3
_QUOTES_AT_ONCE = 2_000_000


@dataclass(frozen=True)
class SyntheticMarket:
    rulebook: dict[str, Any]
    tables: dict[str, pa.Table]
    prices: Iterator[pa.Table]
    """In date order, some days at a time, so that the largest market need not fit in memory."""


def first_day(years: float) -> date:
    """A month before the base date, so that the first list has prices to look back at."""
    return add_months(LAST_DAY.replace(day=1), -round(12 * years)).item()


def table(**columns: Any) -> pa.Table:
    """From arrays and constants."""
    count = max(np.size(values) for values in columns.values())
    return pa.table(
        {
            name: pa.array(np.broadcast_to(values, count), from_pandas=True)
            if np.ndim(values)
            else pa.repeat(values, count)
            for name, values in columns.items()
        }
    )


def names(prefix: str, numbers: Ints) -> np.ndarray:
    return np.array([f"{prefix}{number:06}" for number in numbers], dtype=object)


def rolling_issues(random: np.random.Generator, alive: int, first: date, tenors: range) -> tuple[Days, Days]:
    """Issue and maturity dates that keep `alive` bonds outstanding: each is refinanced a month early."""
    years = random.choice(tenors, alive)
    issued, issues = as_days(first) - 31 - random.integers(0, years * 365 - 120), []
    while len(issued):
        # Month ends are left to the tests of bond maths; QuantLib needs a slower day counter for them.
        issued = np.minimum(issued, as_days(issued.astype("datetime64[M]")) + 26)
        maturity = add_years(issued, years)
        issues.append((issued, maturity))
        issued = add_months(maturity[maturity <= as_days(LAST_DAY)], -1)
        years = random.choice(tenors, len(issued))
    starts, ends = zip(*issues, strict=True)
    return np.concatenate(starts), np.concatenate(ends)


def amounts_with_taps(random: np.random.Generator, bonds: pa.Table, unit: float) -> pa.Table:
    """Each bond is issued at 4 to 8 units, and tapped by one about every other year."""
    issued, maturity = days_of(bonds, "first_settlement"), days_of(bonds, "maturity")
    dates = issued[:, None] + np.cumsum(random.integers(30, 1400, (len(bonds), 20)), axis=1)
    dates = np.column_stack([issued, dates])
    bond, tap = np.nonzero(dates <= np.minimum(maturity, as_days(LAST_DAY))[:, None])
    amount = (random.integers(4, 9, len(bonds))[bond] + tap) * unit
    return table(bond_id=bonds["bond_id"].to_numpy()[bond], date=dates[bond, tap], amount=amount)


def ratings(random: np.random.Generator, entities: np.ndarray, dates: Days) -> pa.Table:
    """Two agencies rate each entity, and each changes its mind once."""
    later = np.minimum(dates + random.integers(100, 3000, len(dates)), as_days(LAST_DAY))
    grades = np.array(["AAA", "AA+", "AA", "AA-", "A+", "A", "BBB"], dtype=object)
    return pa.concat_tables(
        table(entity=entities, agency=agency, date=on, rating=random.choice(grades, len(entities)))
        for agency in ("sp", "fitch")
        for on in (dates, later)
    )


def fixed_coupon_bids(random: np.random.Generator, bonds: pa.Table) -> Callable[[Days], Floats]:
    """Off a yield curve that swings over the years, and jitters from day to day."""
    coupon, maturity = floats_of(bonds, "coupon"), days_of(bonds, "maturity")
    spread = random.uniform(0, 0.5, len(bonds))

    def bids(days: Days) -> Floats:
        years = np.maximum((maturity - days[:, None]).view(np.int64), 1) / 365.25
        level = 2 + 1.5 * np.sin(days.view(np.int64) / 700) + random.normal(0, 0.02, len(days))
        rate = (level[:, None] + spread + 0.015 * years) / 100
        return coupon * -np.expm1(-rate * years) / rate + 100 * np.exp(-rate * years)

    return bids


def quotes(
    random: np.random.Generator, bonds: pa.Table, days: Days, bids: Callable[[Days], Floats]
) -> Iterator[pa.Table]:
    """Each bond's quotes while it lives. A few are missing, and a few are halved, to be rejected."""
    issued, maturity = days_of(bonds, "first_settlement"), days_of(bonds, "maturity")
    for some in np.array_split(days, -(-len(days) * len(bonds) // _QUOTES_AT_ONCE)):
        panel = bids(some)
        is_quoted = (issued <= some[:, None]) & (some[:, None] < maturity)
        day, bond = np.nonzero(is_quoted & (random.random(panel.shape) > _MISSING_QUOTE_SHARE))
        bid = panel[day, bond] * np.where(random.random(len(day)) < _BAD_QUOTE_SHARE, 0.5, 1)
        ids = bonds["bond_id"].take(bond)
        yield pa.table(
            {"date": some[day], "bond_id": ids, "bid": bid.round(4), "ask": (bid * 1.002).round(4)}
        )

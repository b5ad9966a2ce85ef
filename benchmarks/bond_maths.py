"""Bond maths against QuantLib, on seeded synthetic bonds: `python -m benchmarks.bond_maths`.

QuantLib works through a sample of the same bond-days, and its answers are compared with ours.
"""

import os
import time
from collections.abc import Callable
from typing import Any
from unittest.mock import patch

import numpy as np
import pyarrow as pa

from benchmarks import quantlib_reference
from indexmill.arrays import Days, Floats, as_days
from indexmill.bonds.book import BondBook
from indexmill.bonds.inflation import Indexation
from indexmill.calendars import Calendars
from indexmill.calendars.months import add_months
from indexmill.store.input_tables import INPUT_TABLES

CALENDARS = Calendars()
SAMPLE, TOLERANCE = 5000, 1e-8


def table_of(name: str, count: int, **columns: Any) -> pa.Table:
    """An input table from arrays and constants. The other columns are null."""
    return pa.table(
        {
            column: pa.array(np.broadcast_to(columns[column], count).tolist(), kind)
            if column in columns
            else pa.nulls(count, kind)
            for column, kind in INPUT_TABLES[name].columns.items()
        }
    )


def _bonds(random: np.random.Generator, count: int, years: tuple[int, int], **terms: Any) -> pa.Table:
    start = CALENDARS["sofr"].following(as_days("2015-01-05") + random.integers(0, 350, count))
    maturity = add_months(start, 12 * random.integers(*years, count))
    names = [f"SYN{number}" for number in range(count)]
    return table_of("bonds", count, bond_id=names, accrual_start=start, maturity=maturity, **terms)


def fixed_bonds(
    random: np.random.Generator, count: int, coupon_type: str = "fixed", **terms: Any
) -> pa.Table:
    coupons, frequency = random.integers(1, 48, count) / 8, random.choice([1, 2], count)
    terms |= {"coupon_type": coupon_type, "coupon": coupons, "frequency": frequency, "day_count": "ACT/ACT"}
    return _bonds(random, count, (4, 31), **terms)


def sofr_notes(random: np.random.Generator, count: int, rate_method: str) -> pa.Table:
    return _bonds(
        random,
        count,
        (10, 12),
        coupon_type="floating",
        currency="USD",
        frequency=4,
        day_count="ACT/360",
        calendar="sofr",
        business_day_rule="modified_following",
        reference_rate="SOFR",
        margin=random.integers(20, 200, count) / 100,
        rate_method=rate_method,
        lookback_days=random.choice([2, 5], count),
    )


def sofr_fixings(random: np.random.Generator) -> pa.Table:
    days = CALENDARS["sofr"].open_days("2014-12-01", "2027-01-31")
    values = np.round(abs(2 + np.cumsum(random.normal(0, 0.05, len(days)))), 2)
    return table_of("series", len(days), date=days, series="SOFR", value=values)


def _seconds(work: Callable[[], object], threads: int = 1, repeats: int = 5) -> float:
    """The best of several runs: CPU time on one thread, and wall time on more."""
    clock, times = time.process_time if threads == 1 else time.perf_counter, []
    with patch.dict(os.environ, INDEXMILL_THREADS=str(threads)):
        for _ in range(repeats):
            started = clock()
            work()
            times.append(clock() - started)
    return min(times)


def _sample(random: np.random.Generator, days: Days, count: int) -> tuple[Any, Any]:
    """Positions in a panel, bond by bond as a loop over QuantLib would take them."""
    return random.integers(0, len(days), SAMPLE), np.sort(random.integers(0, count, SAMPLE))


def _compared(ours: float, theirs: float, differences: Floats) -> dict[str, float]:
    worst = float(np.max(np.abs(differences)))
    if not worst <= TOLERANCE:
        raise AssertionError(f"indexmill and QuantLib differ by {worst}")
    return {"ns": ours * 1e9, "quantlib_ns": theirs * 1e9, "ratio": theirs / ours, "worst_difference": worst}


def analytics_speed(count: int = 2000) -> dict[str, float]:
    """Accrued interest, yield, durations and convexity, for each bond-day of a year."""
    random = np.random.default_rng(1)
    bonds, days = fixed_bonds(random, count), CALENDARS["target"].open_days("2016-01-01", "2016-12-31")
    book, rows, on = BondBook(bonds, CALENDARS), np.arange(count), days[:, None]
    clean = random.uniform(85, 120, (len(days), count))

    def work() -> dict[str, Floats]:
        accrued = book.accrued(rows, on)
        return {"accrued": accrued} | vars(book.analytics_from_dirty_price(rows, on, clean + accrued))

    ours, (i, j) = work(), _sample(random, days, count)
    theirs, seconds = quantlib_reference.analytics(bonds, j, days[i], clean[i, j])
    one, two = _seconds(work), _seconds(work, threads=2)
    differences = np.array([ours[name][i, j] - values for name, values in theirs.items()])
    return _compared(one / clean.size, seconds, differences) | {"two_thread_speed_up": one / two}


def floater_speed(count: int = 500) -> dict[str, float]:
    """Accrued interest of compounded SOFR notes, for each note-day of eight years."""
    random = np.random.default_rng(2)
    notes, series = sofr_notes(random, count, "compounded_lookback"), sofr_fixings(random)
    days = CALENDARS["sofr"].open_days("2016-01-01", "2023-12-31")

    def work() -> Floats:
        return BondBook(notes, CALENDARS, series=series).accrued(np.arange(count), days[:, None])

    ours, (i, j) = work(), _sample(random, days, count)
    theirs, seconds = quantlib_reference.overnight_accrued(notes, series, j, days[i])
    return _compared(_seconds(work) / ours.size, seconds, ours[i, j] - theirs)


def panel_speed(count: int = 2000) -> dict[str, float]:
    """Nanoseconds for each bond-day of one month's panel, with the cost of the call."""
    random = np.random.default_rng(3)
    bases = np.round(random.uniform(90, 100, count), 5)
    bonds = fixed_bonds(random, count, "inflation_linked", inflation_index="CPI", base_cpi=bases)
    months = add_months("2015-01-01", np.arange(24))
    cpi = table_of("cpi", 24, series="CPI", month=months, value=100 + np.arange(24) / 4, known_on=months + 50)
    book, indexation, rows = BondBook(bonds, CALENDARS), Indexation(bonds, cpi), np.arange(count)
    on = CALENDARS["target"].open_days("2016-03-01", "2016-03-31")[:, None]
    calls = {
        "accrued_ns": lambda: book.accrued(rows, on),
        "index_ratio_ns": lambda: indexation.index_ratios(rows, on, on),
    }
    return {name: _seconds(call, repeats=30) * 1e9 / (count * len(on)) for name, call in calls.items()}


if __name__ == "__main__":
    for measure in (analytics_speed, floater_speed, panel_speed):
        print(measure.__name__, *(f"{name}={value:.4g}" for name, value in measure().items()))

"""Bond maths alone, against QuantLib on a sample of the same bond-days."""

import os
import time
from collections.abc import Callable, Iterator
from typing import Any
from unittest.mock import patch

import numpy as np
import pyarrow as pa

from benchmarks import quantlib_reference
from benchmarks.bench import Bench
from benchmarks.figures import Figure, agreement
from benchmarks.markets.market import CALENDARS
from indexmill.bonds.book import BondBook
from indexmill.calendars.months import add_months
from indexmill.core.arrays import ONE_DAY, Days, Floats, as_days, days_of
from indexmill.store.input_tables import INPUT_TABLES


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
    start = CALENDARS["sofr"].following(as_days("2015-01-05") + random.integers(0, 350, count) * ONE_DAY)
    maturity = add_months(start, 12 * random.integers(*years, count))
    names = [f"SYN{number}" for number in range(count)]
    return table_of("bonds", count, bond_id=names, accrual_start=start, maturity=maturity, **terms)


def _fixed_bonds(random: np.random.Generator, count: int) -> pa.Table:
    terms = {"coupon": random.integers(1, 48, count) / 8, "frequency": random.choice([1, 2], count)}
    return _bonds(random, count, (4, 31), coupon_type="fixed", day_count="ACT/ACT", **terms)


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


def _sample(random: np.random.Generator, days: Days, count: int, size: int) -> tuple[Any, Any]:
    """Positions in a panel, bond by bond as a loop over QuantLib would take them."""
    return random.integers(0, len(days), size), np.sort(random.integers(0, count, size))


def _compared(ours: float, theirs: float, sample: int, at_least: float) -> Iterator[Figure]:
    yield Figure("a bond-day, on one thread", ours * 1e9, "ns")
    yield Figure(f"a bond-day in QuantLib, from a sample of {sample:,}", theirs * 1e6, "µs")
    yield Figure("faster than QuantLib", theirs / ours, "times", at_least=at_least)


def analytics(bench: Bench) -> Iterator[Figure]:
    """Accrued interest, yield, durations and convexity of 2,000 bonds over a year."""
    random, count = np.random.default_rng(1), bench.bonds(2000)
    bonds, days = _fixed_bonds(random, count), CALENDARS["target"].open_days("2016-01-01", "2016-12-31")
    book, rows, on = BondBook(bonds, CALENDARS), np.arange(count), days[:, None]
    clean = random.uniform(85, 120, (len(days), count))

    def work() -> dict[str, Floats]:
        accrued = book.accrued(rows, on)
        return {"accrued": accrued} | vars(book.analytics_from_dirty_price(rows, on, clean + accrued))

    ours, (i, j) = work(), _sample(random, days, count, bench.sample)
    theirs, seconds = quantlib_reference.analytics(bonds, j, days[i], clean[i, j])
    yield agreement([ours[name][i, j] - values for name, values in theirs.items()])
    one, two = _seconds(work), _seconds(work, threads=2)
    yield from _compared(one / clean.size, seconds, len(i), at_least=200)
    yield Figure("faster on two threads than on one", one / two, "times")


def callable_bonds(bench: Bench) -> Iterator[Figure]:
    """Yield and duration to worst over a year, of 1,000 bonds that each have three call dates."""
    random, count = np.random.default_rng(3), bench.bonds(1000)
    bonds, days = _fixed_bonds(random, count), CALENDARS["target"].open_days("2016-01-01", "2016-12-31")
    calls = table_of(
        "call_schedule",
        3 * count,
        bond_id=np.repeat(bonds["bond_id"].to_pylist(), 3),
        date=add_months(days_of(bonds, "maturity")[:, None], [-36, -24, -12]).ravel(),
        price=np.tile([102.0, 101.0, 100.0], count),
        known_on=as_days("2015-01-01"),
    )
    book, rows, on = BondBook(bonds, CALENDARS, call_schedule=calls), np.arange(count), days[:, None]
    clean = random.uniform(90, 102, (len(days), count))

    def work() -> dict[str, Floats]:
        dirty = clean + book.accrued(rows, on)
        return vars(
            book.analytics_to_worst(rows, on, dirty, book.analytics_from_dirty_price(rows, on, dirty))[0]
        )

    ours, (i, j) = work(), _sample(random, days, count, bench.sample // 5)
    theirs, seconds = quantlib_reference.to_worst(bonds, calls, j, days[i], clean[i, j])
    yield agreement([ours[name][i, j] - values for name, values in theirs.items()])
    yield from _compared(_seconds(work) / clean.size, seconds, len(i), at_least=50)


def accrual(bench: Bench) -> Iterator[Figure]:
    """Accrued interest of 500 notes on compounded SOFR over eight years."""
    random, count = np.random.default_rng(2), bench.bonds(500)
    notes, series = sofr_notes(random, count, "compounded_lookback"), sofr_fixings(random)
    days = CALENDARS["sofr"].open_days("2016-01-01", "2023-12-31")

    def work() -> Floats:
        return BondBook(notes, CALENDARS, series=series).accrued(np.arange(count), days[:, None])

    ours, (i, j) = work(), _sample(random, days, count, bench.sample)
    theirs, seconds = quantlib_reference.overnight_accrued(notes, series, j, days[i])
    yield agreement(ours[i, j] - theirs)
    yield from _compared(_seconds(work) / ours.size, seconds, len(i), at_least=50)

"""Whole backfills, each a process of its own, against QuantLib's analytics for the same bond-days."""

from collections.abc import Iterator
from datetime import date
from pathlib import Path

import duckdb

from benchmarks import processes, quantlib_reference
from benchmarks.bench import BACKFILLED_TO, Bench
from benchmarks.figures import Figure, agreement
from benchmarks.processes import Usage
from benchmarks.workspaces import RULEBOOK, Recipe, loaded_workspace
from indexmill.core.arrays import days_of, floats_of, positions
from indexmill.core.files import sha256_of

TWENTY_YEARS = Recipe("linkers", 2000, 20, daily_from=date(2020, 1, 1))
FIVE_YEARS = Recipe("linkers", 2000, 5)
TWO_YEARS = Recipe("linkers", 2000, 2)
BROAD = Recipe("broad", 25_000, 5)
_RMBS_IN_QUANTLIB_BOND_DAYS = 700_000
"""Release 0.1.0 took as long for `rmbs` as QuantLib did for this many bond-days of `five_years`."""


def linkers(bench: Bench) -> Iterator[Figure]:
    """A backfill of 2,000 linkers and every sub-index over 20 years, the last six of them in daily loads."""
    yield from _against_quantlib(bench, TWENTY_YEARS, times=20)


def in_turn(bench: Bench) -> Iterator[Figure]:
    """The same with INDEXMILL_THREADS=1, so that the stages take turns and each one's time is its own."""
    home, side_by_side = bench.backfilled(TWENTY_YEARS)
    other = loaded_workspace(bench.folder, bench.scaled(TWENTY_YEARS), "in-turn")
    usage = processes.run_command(other, "backfill", RULEBOOK, "--to", BACKFILLED_TO, INDEXMILL_THREADS="1")
    if _result_hashes(home) != _result_hashes(other):
        raise RuntimeError(f"The results in {home} and {other} differ.")
    yield Figure("result files, each the same to the byte", len(_result_hashes(home)))
    yield Figure("whole process", usage.seconds, "s")
    yield from _by_stage(usage)
    yield Figure("  against stages side by side", usage.seconds / side_by_side.seconds, "times")
    yield Figure("peak memory", usage.peak_gb, "GB")


def five_years(bench: Bench) -> Iterator[Figure]:
    """A backfill of 2,000 linkers and every sub-index over 5 years."""
    yield from _against_quantlib(bench, FIVE_YEARS, times=13)


def general(bench: Bench) -> Iterator[Figure]:
    """A backfill of 2,000 fixed-coupon bonds, capped, with sub-indices, over 20 years."""
    yield from _against_quantlib(bench, Recipe("general", 2000, 20), times=20)


def broad(bench: Bench) -> Iterator[Figure]:
    """A backfill of 25,000 bonds in five currencies, hedged, with 300 sub-indices, over 5 years."""
    yield from _against_quantlib(bench, BROAD, times=20, gigabytes=4)
    levels = duckdb.read_parquet(
        str(bench.backfilled(BROAD)[0] / "results" / RULEBOOK / "*" / "levels-*.parquet")
    )
    yield Figure("sub-indices", len(levels.select("index_id").distinct()) - 1)


def covered(bench: Bench) -> Iterator[Figure]:
    """A backfill of 2,000 covered bonds over 20 years, with a list every week."""
    yield from _against_quantlib(bench, Recipe("covered", 2000, 20), times=20)


def floaters(bench: Bench) -> Iterator[Figure]:
    """A backfill of 500 notes on compounded SOFR over eight years."""
    yield from _used(bench, Recipe("floaters", 500, 8))


def rmbs(bench: Bench) -> Iterator[Figure]:
    """A backfill of a universe of 70,000 mortgage bonds, priced daily, over two years."""
    recipe = Recipe("rmbs", 70_000, 2)
    yield from _used(bench, recipe, gigabytes=2)
    _, each = _quantlib_on(bench, FIVE_YEARS)
    against = bench.backfilled(recipe)[1].seconds / (each * _RMBS_IN_QUANTLIB_BOND_DAYS)
    yield Figure("time against release 0.1.0's, with QuantLib as the clock", against, "times", at_most=1)


def veqtor(bench: Bench) -> Iterator[Figure]:
    """A backfill of VEQTOR over 20 years."""
    yield from _used(bench, Recipe("veqtor", 0, 20))


def scaling(bench: Bench) -> Iterator[Figure]:
    """A backfill of 2,000 linkers over 20 years, against one over 2."""
    (few, short), (many, long) = bench.backfilled(TWO_YEARS), bench.backfilled(TWENTY_YEARS)
    yield Figure("bond-days", len(_bond_days(many)) / len(_bond_days(few)), "times")
    yield Figure("time", long.seconds / short.seconds, "times", at_most=11)
    yield Figure("peak memory", long.peak_gb / short.peak_gb, "times")


def _used(bench: Bench, recipe: Recipe, gigabytes: float | None = None) -> Iterator[Figure]:
    home, usage = bench.backfilled(recipe)
    yield Figure("bond-days published", len(_bond_days(home)))
    yield Figure("whole process", usage.seconds, "s")
    yield from _by_stage(usage)
    yield Figure("processor time", usage.processor_seconds, "s")
    yield Figure("peak memory", usage.peak_gb, "GB", at_most=gigabytes)


def _by_stage(usage: Usage) -> Iterator[Figure]:
    outside, reached = usage.seconds, 0.0
    for stage, (began, ended) in sorted(usage.stages.items(), key=lambda item: item[1]):
        if ended > began:
            yield Figure(f"  {stage}", ended - began, "s")
        outside, reached = outside - max(0, ended - max(began, reached)), max(reached, ended)
    yield Figure("  start, plan and publish", outside, "s")


def _against_quantlib(bench: Bench, recipe: Recipe, times: float, gigabytes: float = 1.5) -> Iterator[Figure]:
    yield from _used(bench, recipe, gigabytes)
    home, usage = bench.backfilled(recipe)
    agreed, each = _quantlib_on(bench, recipe)
    seconds = each * len(_comparable(home))
    yield agreed
    yield Figure(f"QuantLib's analytics alone, scaled from a sample of {bench.sample:,}", seconds, "s")
    yield Figure("faster than QuantLib", seconds / usage.seconds, "times", at_least=times)
    yield Figure("  in processor time", seconds / usage.processor_seconds, "times")


def _comparable(home: Path) -> duckdb.DuckDBPyRelation:
    """In a bond's last year, conventions differ. QuantLib is not charged for those days either."""
    return _bond_days(home).filter("needs_price and years_to_maturity > 1")


def _quantlib_on(bench: Bench, recipe: Recipe) -> tuple[Figure, float]:
    """How well it agrees on a sample of the published bond-days, and its processor seconds for one."""
    home, _ = bench.backfilled(recipe)
    sample = (
        _comparable(home).order("hash(date, bond_id)").limit(bench.sample).to_arrow_table().sort_by("bond_id")
    )
    bonds = duckdb.read_parquet(str(home / "inputs/bonds/*.parquet")).to_arrow_table()
    rows = positions(sample["bond_id"], bonds["bond_id"].combine_chunks())
    settlement = days_of(sample, "settlement_date" if "settlement_date" in sample.column_names else "date")
    theirs, seconds = quantlib_reference.analytics(bonds, rows, settlement, floats_of(sample, "bid"))
    return agreement(
        [floats_of(sample, name.removesuffix("_percent")) - theirs[name] for name in theirs]
    ), seconds


def _result_hashes(home: Path) -> dict[str, str]:
    return {path.name: sha256_of(path) for path in home.glob(f"results/{RULEBOOK}/*/*.parquet")}


def _bond_days(home: Path) -> duckdb.DuckDBPyRelation:
    return duckdb.read_parquet(str(home / "results" / RULEBOOK / "*" / "bond_days-*.parquet"))

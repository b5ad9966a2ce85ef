"""Comparing a stored dataset with the same one calculated again, bit for bit, on the stored columns."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from indexmill.core.arrays import Days, Ints, as_days, days_of, floats_of
from indexmill.store.results import STATE_PREFIX


@dataclass(frozen=True)
class Difference:
    dataset: str
    """Empty if the run could not be calculated at all."""
    column: str
    """Empty if whole rows differ."""
    detail: str
    """The first case, in words."""
    days: tuple[date, ...] = ()

    def __str__(self) -> str:
        return f"{self.dataset}: {self.detail}" if self.dataset else self.detail


def differences(dataset: str, stored: list[Path], again: list[Path], last_day: date) -> Iterator[Difference]:
    """One for each column that differs. The closing state belongs to `last_day`."""
    if not again:
        yield Difference(dataset, "", "it was not calculated")
        return
    days, days_again = (_days(dataset, paths, last_day) for paths in (stored, again))
    counts, counts_again = Counter(days.tolist()), Counter(days_again.tolist())
    uneven = sorted(day for day in counts | counts_again if counts[day] != counts_again[day])
    if uneven:
        day = uneven[0]
        detail = f"{counts[day]} rows were published for {day}, and {counts_again[day]} are calculated now"
        yield Difference(dataset, "", detail, tuple(uneven))
    # The other days' rows still pair off.
    paired, paired_again = (~np.isin(each, as_days(uneven)) for each in (days, days_again))
    days, calculated = days[paired], _names(again)
    # One column at a time keeps twenty years of bond-days in little memory.
    for name in _names(stored):
        if name not in calculated:
            yield Difference(dataset, name, f"{name} was not calculated")
            continue
        before, now = _column(stored, name).filter(paired), _column(again, name).filter(paired_again)
        if len(rows := _unequal_rows(before, now, name)):
            was, is_now = (table[name][rows[0]].as_py() for table in (before, now))
            detail = f"{name} on {days[rows[0]]} was {was!r} and is now {is_now!r}"
            yield Difference(dataset, name, detail, tuple(np.unique(days[rows]).tolist()))


def _names(paths: list[Path]) -> list[str]:
    return list(pq.read_schema(paths[0]).names)


def _days(dataset: str, paths: list[Path], last_day: date) -> Days:
    if dataset.startswith(STATE_PREFIX):
        return np.repeat(as_days(last_day), sum(pq.read_metadata(path).num_rows for path in paths))
    return days_of(_column(paths, "date"), "date")


def _column(paths: list[Path], name: str) -> pa.Table:
    return pa.concat_tables([pq.ParquetFile(path).read([name]) for path in paths], promote_options="default")


def _unequal_rows(before: pa.Table, now: pa.Table, name: str) -> Ints:
    if all(pa.types.is_floating(table[name].type) for table in (before, now)):
        was, is_now = floats_of(before, name), floats_of(now, name)
        is_same = (was.view(np.int64) == is_now.view(np.int64)) | (np.isnan(was) & np.isnan(is_now))
        return np.flatnonzero(~is_same)
    if before.equals(now):
        return np.array([], np.int64)
    # Only the types may differ, as when a column has no value in a chunk.
    pairs = zip(before[name].to_pylist(), now[name].to_pylist(), strict=True)
    return np.flatnonzero([repr(was) != repr(is_now) for was, is_now in pairs])

"""The last day whose quotes have arrived. A misdated row does not bring in the days before it."""

from collections import Counter
from dataclasses import dataclass
from datetime import date, timedelta
from statistics import median
from typing import Any

import numpy as np
import pyarrow.compute as pc
import pyarrow.parquet as pq

from indexmill.core.arrays import days_of
from indexmill.engine.contract import Family
from indexmill.engine.market import Market
from indexmill.store.inputs import load_names, read_input, stored_files
from indexmill.store.withdrawals import Withdrawals
from indexmill.store.workspace import Workspace

_DAYS_LOOKED_AT = 12
_MOST_MISDATED_DAYS = 3
"""More days running than this are a real stretch of history, whatever gap comes before them."""
_NEVER_A_GAP_DAYS = 366


@dataclass(frozen=True)
class Arrival:
    priced_through: date | None
    misdated: list[str]
    """A sentence on each row that is dated beyond the rest."""


def arrival(
    workspace: Workspace, family: Family[Any], market: Market, through_load: int, asked: date | None
) -> Arrival:
    """`asked` is the last day wanted. Quotes of that very day are expected, however few they are."""
    counts = _latest_counts(workspace, family, market, through_load)
    days, misdated = sorted(counts), list[date]()
    while start := _start_of_last_stretch(family, days):
        stretch, gap = days[start:], (days[start] - days[start - 1]).days
        is_thin = 2 * max(counts[day] for day in stretch) < median(counts[day] for day in days[:start])
        is_far = gap > family.rulebook.controls.max_quote_gap_days
        is_asked_for = asked is not None and stretch[0] <= asked <= stretch[-1] + timedelta(days=3)
        is_beyond = asked is None or asked < stretch[0]
        is_misdated = (is_thin and not is_asked_for) or (is_far and (is_beyond or gap > _NEVER_A_GAP_DAYS))
        if not is_misdated or len(stretch) > _MOST_MISDATED_DAYS:
            break
        days, misdated = days[:start], stretch + misdated
    latest, priced = days[-1] if days else None, family.priced_through(market, days[-1] if days else None)
    words = [
        _named(workspace, family, market, through_load, day, latest) for day in misdated[:_MOST_MISDATED_DAYS]
    ]
    return Arrival(min(priced, latest) if misdated and priced and latest else priced, words)


def _start_of_last_stretch(family: Family[Any], days: list[date]) -> int:
    """The position of the last quoted day that follows an open day with no quote, or 0."""
    gaps = (at for at in range(len(days) - 1, 0, -1) if family.calendar.shift(days[at - 1], 1) < days[at])
    return next(gaps, 0)


def _latest_counts(
    workspace: Workspace, family: Family[Any], market: Market, through_load: int
) -> dict[date, int]:
    """How many quotes of the universe each of the last quoted days has."""
    counts, withdrawals = Counter[date](), Withdrawals(workspace, through_load)

    def is_enough_after(day: date) -> bool:
        return sum(quoted > day for quoted in counts) >= _DAYS_LOOKED_AT

    files = stored_files(workspace, family.quote_table, through_load)
    for file in sorted(files, key=lambda file: file.last_date, reverse=True):
        if is_enough_after(file.last_date):
            break
        parquet = pq.ParquetFile(file.path)
        # A file is in date order, so its last groups of rows have its latest quotes.
        for group in reversed(range(parquet.num_row_groups)):
            rows = parquet.read_row_group(group)
            quotes = family.quotes(market, withdrawals.kept(rows, file.load_id))
            days, each = np.unique(
                days_of(quotes, "date")[market.securities(quotes["bond_id"]) >= 0], return_counts=True
            )
            counts.update(
                dict(
                    zip(
                        days[-_DAYS_LOOKED_AT - 1 :].tolist(),
                        each[-_DAYS_LOOKED_AT - 1 :].tolist(),
                        strict=True,
                    )
                )
            )
            if is_enough_after(rows["date"][0].as_py()):
                break
    return dict(sorted(counts.items())[-_DAYS_LOOKED_AT:])


def _named(
    workspace: Workspace,
    family: Family[Any],
    market: Market,
    through_load: int,
    day: date,
    latest: date | None,
) -> str:
    rows = read_input(workspace, family.quote_table, through_load, day, day)
    column = "bond_id" if "bond_id" in rows.column_names else "series"
    rows = rows.filter(pc.is_in(rows[column], market.ids))
    row, more = rows[:1].to_pylist()[0], f" and {len(rows) - 1} more" * (len(rows) > 1)
    return (
        f"{load_names(workspace, through_load)[row['load_id']]}, line {row['line']}{more}: {row[column]} is "
        f"quoted for {day}, although the other quotes end on {latest}, so it looks misdated. If it is, "
        f"`indexmill withdraw {row['load_id']} --line {row['line']} --reason TEXT`."
    )

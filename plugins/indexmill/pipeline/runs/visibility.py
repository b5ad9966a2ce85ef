"""The first day on which a run may see each loaded row."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

import numpy as np
import pyarrow as pa

from indexmill.core.arrays import Days, Ints, as_days, days_of, ints_of
from indexmill.engine.contract import Family
from indexmill.store.runs import Run, Span, publication_history, publication_seq
from indexmill.store.workspace import Workspace

NEVER_RESTATED = ("remittances",)
"""The RMBS guide books a late or corrected report when it arrives, never retroactively.

A restatement that buys a list again does see the reports that the market knew by then.
"""
_ACT_ONCE = ("events", "futures")
"""These act on one day, so a restatement cannot put them before its own first day."""


@dataclass(frozen=True)
class Sighting:
    """The loads that one run was the first to see."""

    through_load: int
    first_new_day: date
    restated_from: date | None = None
    restated_to: date | None = None


def sightings_of(workspace: Workspace, run: Run) -> list[Sighting]:
    """For each run published before this one, and for itself."""
    seq = publication_seq(workspace, run.follows_id) or 0
    runs: list[Span | Run] = [*publication_history(workspace, run.rulebook_id, seq), run]
    # The first run sees its loads as the market saw them, also before the base date.
    new_days = [date.min, *(earlier.last_day + timedelta(days=1) for earlier in runs[:-1])]
    return [
        Sighting(
            each.through_load, day, *((each.first_day, each.last_day) if each.kind == "restatement" else ())
        )
        for each, day in zip(runs, new_days, strict=True)
    ]


def visible_days(sightings: Sequence[Sighting], family: Family[Any], name: str, table: pa.Table) -> Days:
    """For each row of an input table, the later of its `known_on` and the first day that could see it."""
    # A settlement is known on its own day.
    known_on, load_ids = (
        days_of(table, "date" if name == "futures" else "known_on"),
        ints_of(table, "load_id"),
    )
    arrived, base_date = first_visible_days(sightings, name, load_ids), family.rulebook.base_date
    for sighting in sightings if name in NEVER_RESTATED else ():
        if (first := sighting.restated_from) and sighting.restated_to:
            bought_on = [
                review.date for review in family.reviews(first, sighting.restated_to) if review.is_final
            ]
            last_list = max([base_date if first <= base_date else date.min, *bought_on])
            was_known = (np.maximum(known_on, days_of(table, "date")) <= last_list) & (
                load_ids <= sighting.through_load
            )
            back_to = np.datetime64(date.min if first <= base_date else first)
            arrived = np.where(was_known, np.minimum(arrived, back_to), arrived)
    return np.maximum(known_on, arrived)


def first_visible_days(sightings: Sequence[Sighting], table: str, load_ids: Ints) -> Days:
    # NumPy converts numbers many times sooner than dates, and there is one for every run.
    days = as_days(date.min) + np.array(
        [each.first_new_day.toordinal() - 1 for each in sightings], "timedelta64[D]"
    )
    if table not in NEVER_RESTATED:
        for position, sighting in enumerate(sightings):
            if sighting.restated_from:
                back_to = sighting.restated_from if table in _ACT_ONCE else date.min
                days[: position + 1] = np.minimum(days[: position + 1], np.datetime64(back_to))
    return days[np.searchsorted([sighting.through_load for sighting in sightings], load_ids)]

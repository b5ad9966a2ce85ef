"""Breaches in the headline as a whole: its move, its fallback prices, and an empty list."""

from collections.abc import Mapping
from datetime import date
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from indexmill.core.arrays import as_days, days_of, floats_of
from indexmill.engine.contract import Family
from indexmill.verification.breaches import Breach, Breaches, Row
from indexmill.verification.validator import Expectation

# An income index starts each year from 0, so its move says nothing.
_JUDGED_RETURN_TYPES = ("total", "excess", "price")


def judged_levels(levels: pa.Table, headline: str) -> pa.Table:
    """The date and level of the return type whose move is checked."""
    levels = levels.filter(pc.equal(levels["index_id"].cast(pa.string()), headline))
    published = levels["return_type"].unique().to_pylist()
    judged = next((name for name in _JUDGED_RETURN_TYPES if name in published), published[0])
    return levels.filter(pc.field("return_type") == judged).select(["date", "level"])


def check_moves(breaches: Breaches, family: Family[Any], levels: pa.Table) -> None:
    """The first of `levels` is only the start of the next one's move."""
    values, limit = floats_of(levels, "level"), family.rulebook.controls.max_daily_move_percent
    growth = np.divide(values[1:], values[:-1], out=np.ones(len(values) - 1), where=values[:-1] != 0)
    rows = {"date": days_of(levels, "date")[1:], "move_percent": (growth - 1) * 100}
    calm = Expectation(
        "level_move", "The headline's move is within its limit.", "move_percent", -limit, limit
    )
    breaches.expect(
        "levels",
        calm,
        rows,
        lambda row: Breach(f"the level moves {row['value']:+.2f}%, and the limit is {limit:g}%"),
    )


def add_fallbacks(breaches: Breaches, family: Family[Any], findings: pa.Table) -> None:
    """From the verdicts on the holdings."""
    for row in findings.filter(pc.field("check") == "coverage").to_pylist():
        detail = (
            f"{row['value']:.1f}% of the weight is on fallback prices, and the limit is {row['limit']:g}%"
        )
        breaches.add("coverage", family.quote_table, row, Breach(detail))
    if not (required := family.required_closes()):
        return
    is_absent = pc.field("action").isin(["missing", "rejected"]) & (pc.field("check") != "override")
    is_absent &= pc.field("bond_id").isin(required)
    for row in findings.filter(is_absent & (pc.field("date") >= family.rulebook.base_date)).to_pylist():
        name, day = row["bond_id"], row["date"]
        detail = (
            f"{name} has no usable close for {day}, and the index is calculated only when all its "
            f"underlying series are. Load that close into `{family.quote_table}` or, if its market was "
            f"shut, list {day} under `closed` for {family.rulebook.calendar} in the workspace's "
            "calendars.yml"
        )
        breaches.add(
            "missing_close", family.quote_table, row | {"subject": name}, Breach(detail, is_grave=True)
        )


def check_not_empty(breaches: Breaches, counts: Mapping[date, int]) -> None:
    """An index with no members stands still, so that no move and no price would give it away."""
    rows = {"date": as_days(list(counts)), "bond_count": np.array(list(counts.values()), float)}

    def describe(row: Row) -> Breach:
        return Breach("no bond is left in the index after its rebalance")

    breaches.expect(
        "members", Expectation("empty", "A rebalance leaves a bond.", "bond_count", 1), rows, describe
    )

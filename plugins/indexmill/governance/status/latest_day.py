"""The day that the desk is looking at: an index's held day, or else its last published one."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import date

import pyarrow as pa

from indexmill.core.errors import MissingData
from indexmill.governance.status.lines import IndexStatus
from indexmill.governance.status.quick_reads import Memory
from indexmill.results.failed_checks import FailedCheck, failed_checks
from indexmill.results.headline import Close, close_of
from indexmill.results.unpublished import held_day
from indexmill.store.results import read_published
from indexmill.store.workspace import Workspace

_MEMORY = Memory()
"""A published run never changes, so a server reads it once."""


@dataclass(frozen=True)
class DayFigures:
    close: Close
    failed: list[FailedCheck]

    @property
    def fallback_weight(self) -> float:
        """The share of the headline that stands on last good prices."""
        return sum({check.bond_id: abs(check.weight) for check in self.failed if check.is_fallback}.values())


def published_figures(workspace: Workspace, index: IndexStatus) -> DayFigures | None:
    if index.index_id is None or index.last_published is None:
        return None
    name, day = index.index_id, index.last_published

    def read() -> DayFigures:
        checks = read_published(workspace, name, "price_checks", day, day)
        columns = ["date", "bond_id", "weight", "quote_date"]
        bonds = read_published(workspace, name, "bond_days", day, day, columns=columns) if checks else None
        return _figures(name, close_of(workspace, name, day), checks, bonds)

    return _MEMORY.recall((workspace.home, name), index.run_id, read)


def held_figures(workspace: Workspace, index: IndexStatus) -> DayFigures | None:
    if index.index_id and any(line.status == "held" for line in index.lines):
        with suppress(MissingData):
            held = held_day(workspace, index.index_id)
            close = close_of(workspace, index.index_id, held.run.last_day, held.read("levels"))
            return _figures(index.index_id, close, held.read("price_checks"), held.read("bond_days"))
    return None


def _figures(name: str, close: Close, checks: pa.Table | None, bonds: pa.Table | None) -> DayFigures:
    return DayFigures(
        close, failed_checks(name, _on(checks, close.day), _on(bonds, close.day), close.move_bps)
    )


def _on(table: pa.Table | None, day: date) -> list[dict]:
    return [row for row in table.to_pylist() if row["date"] == day] if table else []

"""The one level by which an index is known: its headline's total return, or the nearest that it has."""

from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from indexmill.store.results import read_published
from indexmill.store.workspace import Workspace

_PREFERRED = ("total", "excess", "price")
_LONGEST_CLOSURE = timedelta(days=14)


@dataclass(frozen=True)
class Close:
    day: date
    return_type: str
    level: float
    previous_day: date | None
    previous_level: float | None

    @property
    def move_bps(self) -> float | None:
        return (self.level / self.previous_level - 1) * 1e4 if self.previous_level else None

    def __str__(self) -> str:
        level = f"{self.level:.4f} ({self.return_type} return)"
        if self.move_bps is None:
            return level
        return f"{level}, {self.move_bps:+z.2f} bp from {self.previous_level:.4f} on {self.previous_day}"


def rows_on(table: pa.Table, day: date) -> pa.Table:
    return table.filter(pc.field("date") == day)


def headline_level(levels: pa.Table, index_id: str) -> dict[str, Any]:
    """The last row of the index's chief return type."""
    return _chief_rows(levels, index_id)[-1]


def close_of(workspace: Workspace, index_id: str, day: date, unpublished: pa.Table | None = None) -> Close:
    """A published day's, or that of `unpublished` levels which follow the published ones."""
    earlier = read_published(workspace, index_id.partition(".")[0], "levels", day - _LONGEST_CLOSURE, day)
    levels = pa.concat_tables([each for each in (earlier, unpublished) if each], promote_options="default")
    *before, last = _chief_rows(levels, index_id)
    eve = before[-1] if before else {}
    return Close(last["date"], last["return_type"], last["level"], eve.get("date"), eve.get("level"))


def _chief_rows(levels: pa.Table, index_id: str) -> list[dict[str, Any]]:
    own = levels.filter(pc.field("index_id") == index_id).to_pylist()
    kinds = [row["return_type"] for row in own]
    chief = next((kind for kind in _PREFERRED if kind in kinds), kinds[0])
    return [row for row in own if row["return_type"] == chief]

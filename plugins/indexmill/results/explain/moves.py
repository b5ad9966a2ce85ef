"""Published moves, split into their parts and checked against them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import pyarrow as pa

from indexmill.core.errors import InvalidInput
from indexmill.engine.attribution import BOND_PARTS, Attributor, Split, summed
from indexmill.engine.return_types import counts_points
from indexmill.results.explain.columns import to_table
from indexmill.results.explain.history import History
from indexmill.results.explain.periods import IndexPeriod, stretches
from indexmill.store.runs import Moment
from indexmill.store.workspace import Workspace

Columns = dict[str, np.ndarray]

TOLERANCE = 1e-12
"""The largest gap put down to floating point, as a share of the level, or of 100 if that is more."""

_KEY = {"date": "datetime64[D]", "index_id": object, "return_type": object}
_BOND_FIGURES = ("weight", *BOND_PARTS, "total", "total_bps")


@dataclass(frozen=True)
class Attribution:
    """Parts are in index points. Rows are in the order of date, index and return type."""

    days: pa.Table
    """date, index_id, return_type, previous_level, level, each of `parts`, unexplained and adds_up.

    On an index's base date there is no previous level, and every part is 0.
    """
    bonds: pa.Table
    """date, index_id, return_type, bond_id, weight (at the close before), price, coupon, inflation, paydown,
    fx, cost, total and total_bps. The return types that count points have no weight and no basis points."""
    parts: list[str]


def attribution(
    workspace: Workspace,
    rulebook_id: str,
    first: date | None = None,
    last: date | None = None,
    *,
    index_id: str | None = None,
    return_type: str | None = None,
    by_bond: bool = True,
    as_of: Moment = None,
) -> Attribution:
    """Every index and return type, unless one is named. Without `by_bond`, `bonds` is left empty."""
    history, first = History(workspace, rulebook_id, as_of, use_cache=True), first or date.min
    days: list[Columns] = []
    bonds: list[Columns] = []
    for stretch in stretches(history, first, last or date.max):
        attributor = history.attributor(stretch.last)
        for period in stretch.periods(index_id):
            for name in period.return_types:
                if return_type in (None, name):
                    moves = Moves(attributor, period, name, first)
                    days.append(moves.days())
                    bonds += [moves.bonds()] if by_bond else []
    if not days and (index_id or return_type):
        # An empty range is no error, but a misspelt name is.
        chosen_return_type(history, index_id or rulebook_id, history.last_day, return_type)
    parts = part_names(days)
    figures = dict.fromkeys(("previous_level", "level", *parts, "unexplained"), float) | {"adds_up": bool}
    return Attribution(_gathered(days, _KEY | figures), bond_table(bonds), parts)


def chosen_return_type(history: History, index_id: str, day: date, asked: str | None) -> str:
    published = history.return_types(index_id, day)
    if asked is not None and asked not in published:
        raise InvalidInput(f"{index_id} has no return type {asked!r}. It has: {', '.join(published)}.")
    return asked or ("total" if "total" in published else published[0])


class Moves:
    """One index and return type over one period, from `first` on."""

    def __init__(
        self, attributor: Attributor[Any], period: IndexPeriod, return_type: str, first: date
    ) -> None:
        self._period, self._return_type = period, return_type
        self.is_chained = not counts_points(return_type)
        levels, days = period.level(return_type), period.days
        is_base_date = len(days) == 1
        moved = slice(0 if is_base_date else 1, None)
        self._rows = np.flatnonzero((days[moved] >= np.datetime64(first)) & ~np.isnan(levels[moved]))
        self._days, self._levels = days[moved][self._rows], levels[moved][self._rows]
        self._before = np.append(np.nan, levels[:-1])[moved][self._rows]
        self._split = Split()
        if not is_base_date and not np.isnan(levels[0]):
            # A value that is missing from the record becomes NaN, and shows as a move that does not add up.
            with np.errstate(all="ignore"):
                self._split = attributor.split(period, return_type)

    def days(self) -> Columns:
        parts = {name: summed(part[self._rows]) for name, part in self._split.by_bond.items()}
        parts |= {name: part[self._rows] for name, part in self._split.of_index.items()}
        move = np.where(np.isnan(self._before), 0, self._levels - self._before)
        unexplained = move - sum(parts.values())
        size = np.fmax(np.fmax(np.abs(self._levels), np.abs(self._before)), 100)
        return self._keys(1) | {
            "previous_level": self._before,
            "level": self._levels,
            **parts,
            "unexplained": unexplained,
            "adds_up": np.abs(unexplained) <= TOLERANCE * size,
        }

    def bonds(self) -> Columns:
        if self._split.value is None:
            return self._keys(0)
        parts = {name: part[self._rows] for name, part in self._split.by_bond.items()}
        total, before = sum(parts.values()), self._before[:, None] if self.is_chained else np.nan
        with np.errstate(all="ignore"):
            shares = {"weight": self._split.value[self._rows] / before, "total_bps": total / before * 1e4}
        ids = self._period.bond_ids
        panels = {"bond_id": np.tile(ids, len(self._rows)), **parts, "total": total, **shares}
        return self._keys(len(ids)) | {name: np.ravel(panel) for name, panel in panels.items()}

    def _keys(self, rows_a_day: int) -> Columns:
        days = np.repeat(self._days, rows_a_day)
        names = {"index_id": self._period.index_id, "return_type": self._return_type}
        return {"date": days} | {key: np.full(len(days), name, object) for key, name in names.items()}


def part_names(days: Iterable[Columns]) -> list[str]:
    """The bonds' parts in their usual order, then the index's own."""
    others = {*_KEY, "previous_level", "level", "unexplained", "adds_up"}
    names = dict.fromkeys(name for columns in days for name in columns if name not in others)
    return [name for name in BOND_PARTS if name in names] + [name for name in names if name not in BOND_PARTS]


def bond_table(bonds: Sequence[Columns]) -> pa.Table:
    return _gathered(bonds, _KEY | {"bond_id": object} | dict.fromkeys(_BOND_FIGURES, float))


def _gathered(pieces: Sequence[Columns], kinds: dict[str, Any]) -> pa.Table:
    """One table in date order. A part that a piece does not have is 0."""
    columns = {
        name: np.concatenate(
            [np.empty(0, kind), *(p.get(name, np.zeros(len(p["date"]), kind)) for p in pieces)]
        )
        for name, kind in kinds.items()
    }
    order = np.argsort(columns["date"], kind="stable")
    return to_table({name: values[order] for name, values in columns.items()})

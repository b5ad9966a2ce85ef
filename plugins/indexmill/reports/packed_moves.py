"""One series' moves over some days, packed as columns of whole numbers for assets/explanation.js."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from indexmill.core.arrays import Floats
from indexmill.engine.attribution import BOND_PARTS
from indexmill.reports.formats import words
from indexmill.results.explain.moves import Columns, Moves, part_names

Content = dict[str, Any]

_WEIGHT_UNIT = 1e-4


class PackedMoves:
    def __init__(self, levels: Floats, bonds_a_day: int) -> None:
        # Eight digits of the level: a ten-thousandth of a basis point, or finer.
        self._unit = 10.0 ** (math.floor(math.log10(max(np.abs(levels).max(), 100))) - 8)
        self._bonds_a_day = bonds_a_day
        self._days: list[Columns] = []
        self._largest: list[Columns] = []
        self._others: list[Columns] = []

    def add(self, moves: Moves) -> None:
        days = moves.days()
        self._days.append(days)
        if self._bonds_a_day and len((bonds := moves.bonds())["date"]):
            self._add_largest(days["date"], bonds)

    def content(self, issuer_of: Callable[[str], str]) -> Content:
        days, previous = _joined(self._days, "date"), _joined(self._days, "previous_level")
        moved = ~np.isnan(previous)
        parts = {name: _joined(self._days, name)[moved] for name in (*part_names(self._days), "unexplained")}
        return {
            "unit": self._unit,
            "days": _whole(days[moved].astype(np.int64)),
            "previous": _whole(previous[moved] / self._unit),
            "parts": self._nonzero(parts),
            "faulty": _whole(days[_joined(self._days, "adds_up") == 0].astype(np.int64)),
            "bonds": self._bonds(issuer_of) if self._largest else None,
        }

    def _add_largest(self, days: np.ndarray, bonds: Columns) -> None:
        totals = bonds["total"].reshape(len(days), -1)
        ranked = np.argsort(-np.abs(totals), kind="stable") + np.arange(len(days))[:, None] * totals.shape[1]
        shown, others = np.hsplit(ranked, [self._bonds_a_day])
        self._largest.append({name: values[shown.ravel()] for name, values in bonds.items()})
        counts = np.full(len(days), totals.shape[1])
        self._others.append({"date": days, "count": counts, "total": bonds["total"][others].sum(axis=1)})

    def _bonds(self, issuer_of: Callable[[str], str]) -> Content:
        places: dict[str, int] = {}
        ids = [places.setdefault(name, len(places)) for name in _joined(self._largest, "bond_id").tolist()]
        return {
            "days": _whole(_joined(self._others, "date").astype(np.int64)),
            "counts": _whole(_joined(self._others, "count")),
            "others": _whole(_joined(self._others, "total") / self._unit),
            "per_day": self._bonds_a_day,
            "names": [[bond_id, issuer_of(bond_id)] for bond_id in places],
            "name": ids,
            "weight": _whole(_joined(self._largest, "weight") / _WEIGHT_UNIT),
            "parts": self._nonzero({name: _joined(self._largest, name) for name in BOND_PARTS}),
        }

    def _nonzero(self, parts: Columns) -> list[tuple[str, list[int]]]:
        wholes = ((words(name), _whole(values / self._unit)) for name, values in parts.items())
        return [(label, values) for label, values in wholes if any(values)]


def _joined(pieces: Sequence[Columns], name: str) -> np.ndarray:
    """A part that a piece does not have is 0."""
    found = [piece[name] if name in piece else np.zeros(len(piece["date"])) for piece in pieces]
    return np.concatenate(found or [np.empty(0)])


def _whole(values: np.ndarray) -> list[int]:
    """What is unknown becomes 0: its day is among the `faulty`, and the page says so."""
    return np.where(np.isfinite(values), values, 0).round().astype(np.int64).tolist()

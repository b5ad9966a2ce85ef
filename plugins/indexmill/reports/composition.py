"""What an index holds, and how much changed at each rebalance."""

import math
from bisect import bisect_right
from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from indexmill.core.statistics import DAYS_A_YEAR, turnover
from indexmill.reports.published import Published, split

MAX_MEMBERS = 250
_BAND_ENDS = (1, 3, 5, 7, 10, 20)
_BANDS = ("Under 1 y", "1 to 3 y", "3 to 5 y", "5 to 7 y", "7 to 10 y", "10 to 20 y", "20 y and over")
_WORST_NOTCHES = {
    "AAA": 1,
    "AA": 4,
    "A": 7,
    "BBB": 10,
    "BB": 13,
    "B": 16,
    "CCC": 19,
    "CC": 20,
    "C": 21,
    "D": 22,
}


@dataclass(frozen=True)
class Rebalance:
    day: date
    count: int
    joiners: int | None = None
    leavers: int | None = None
    joining_weight: float | None = None
    turnover: float | None = None


@dataclass(frozen=True)
class Composition:
    day: date
    count: int
    largest: list[dict[str, Any]]
    breakdowns: dict[str, list[tuple[str, float]]]
    """By field, the weight of each group."""
    rebalances: list[Rebalance]
    """Empty for a strategy, which has an allocation and no lists."""


class Compositions:
    def __init__(self, published: Published) -> None:
        self._published = published
        versions = [published.rules, *(change["settings"] for change in published.rules.get("changes", ()))]
        self._attributes = list({name: None for rules in versions for name in rules.get("attributes") or ()})
        self._classes: dict[date, dict[str, dict[str, Any]]] = {}

    def of(self, index_id: str) -> Composition | None:
        is_headline = index_id == self._published.id
        lists = split(self._members.get(index_id), "date")
        if not lists:
            return self._allocation() if is_headline else None
        day = max(lists)
        if day not in self._classes:
            self._classes[day] = self._classes_on(day)
        held = [row | self._classes[day].get(row["bond_id"], {}) for row in self._described(lists[day])]
        closing = self._closing_weights(list(lists)) if is_headline else {}
        shown = [r for r in _rebalances(lists, closing) if r.day >= self._published.first]
        return Composition(
            day, len(held), held[:MAX_MEMBERS], _breakdowns(held, day, self._attributes), shown
        )

    @cached_property
    def _members(self) -> dict[str, pa.Table]:
        """From the base date, since the list in force may be older than the period."""
        columns = ["rebalance_date", "index_id", "bond_id", "amount", "weight"]
        is_final = pc.field("date") == pc.field("rebalance_date")
        return split(self._published.read_where("members", columns, is_final), "index_id")

    def _classes_on(self, day: date) -> dict[str, dict[str, Any]]:
        """By bond, the currency, composite rating and attributes that the day's list went by."""
        found: dict[str, dict[str, Any]] = defaultdict(dict)
        for dataset, names in {
            "candidates": ["rating_value"],
            "members": ["currency", *self._attributes],
        }.items():
            rows = self._published.read_where(dataset, ["bond_id", *names], pc.field("date") == day, day)
            for row in rows.to_pylist() if rows else ():
                found[row["bond_id"]] |= row
        return found

    def _closing_weights(self, days: list[date]) -> dict[date, pa.Table]:
        columns, wanted = ["bond_id", "weight"], pc.field("date").isin(days)
        return split(self._published.read_where("bond_days", columns, wanted, self._published.first), "date")

    def _allocation(self) -> Composition | None:
        day = self._published.series[self._published.id][0].days[-1].item()
        wanted = (pc.field("date") == day) & (pc.field("weight") != 0)
        rows = self._published.read_where("bond_days", ["bond_id", "weight"], wanted, day)
        return Composition(day, len(rows), self._described(rows)[:MAX_MEMBERS], {}, []) if rows else None

    def _described(self, members: pa.Table) -> list[dict[str, Any]]:
        rows = [self._published.bonds.get(row["bond_id"], {}) | row for row in members.to_pylist()]
        return sorted(rows, key=lambda row: (-row["weight"], row["bond_id"]))


def _rebalances(lists: dict[date, pa.Table], closing: dict[date, pa.Table]) -> list[Rebalance]:
    found: list[Rebalance] = []
    before: dict[str, float] = {}
    for day in sorted(lists):
        after = _weights(lists[day])
        if found:
            joiners, leavers = after.keys() - before.keys(), before.keys() - after.keys()
            bought = turnover(_weights(closing[day]), after) if day in closing else None
            joining = math.fsum(after[bond_id] for bond_id in joiners)
            found.append(Rebalance(day, len(after), len(joiners), len(leavers), joining, bought))
        else:
            found.append(Rebalance(day, len(after)))
        before = after
    return found


def _weights(rows: pa.Table) -> dict[str, float]:
    return dict(zip(rows["bond_id"].to_pylist(), rows["weight"].fill_null(0).to_pylist(), strict=True))


def _breakdowns(
    held: list[dict[str, Any]], day: date, attributes: list[str]
) -> dict[str, list[tuple[str, float]]]:
    """A field that all the members share, such as a sole country, says nothing and is left out."""
    found = {}
    for field in ("issuer", "country", "sector", "currency", *attributes):
        values = [row.get(field) for row in held]
        # A score has a value of its own for nearly every issuer, so its largest groups say nothing.
        if len({value for value in values if isinstance(value, float)}) > 10:
            continue
        shares = _shares(held, [_label(value) for value in values])
        found[field] = sorted(shares.items(), key=lambda share: -share[1])
    grades = _shares(held, [_grade(row.get("rating_value")) for row in held])
    found["rating"] = [(grade, grades[grade]) for grade in (*_WORST_NOTCHES, "Not given") if grade in grades]
    bands = _shares(held, [_band(row.get("maturity"), day) for row in held])
    found["maturity"] = [(band, bands[band]) for band in (*_BANDS, "Not given") if band in bands]
    return {field: shares for field, shares in found.items() if len(shares) > 1}


def _label(value: object) -> str:
    return "Not given" if value in (None, "") else f"{value:g}" if isinstance(value, float) else str(value)


def _grade(notch: int | None) -> str:
    return next(grade for grade, worst in _WORST_NOTCHES.items() if notch <= worst) if notch else "Not given"


def _band(maturity: date | None, day: date) -> str:
    return _BANDS[bisect_right(_BAND_ENDS, (maturity - day).days / DAYS_A_YEAR)] if maturity else "Not given"


def _shares(held: list[dict[str, Any]], groups: list[str]) -> dict[str, float]:
    shares: dict[str, float] = defaultdict(float)
    for row, group in zip(held, groups, strict=True):
        shares[group] += row["weight"]
    return shares

"""What sets a calendar apart from a week of Monday to Friday, and how two such sets combine."""

import json
from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property, lru_cache
from typing import Any

FIRST_DAY, LAST_DAY = date(1950, 1, 1), date(2125, 12, 31)
"""The span with holidays. Outside it days cannot be listed, and shifts skip weekends only."""
SATURDAY = 5


@dataclass(frozen=True)
class Edit:
    closed: Mapping[date, str] = field(default_factory=dict)
    open: tuple[date, ...] = ()
    """Open for the whole day."""
    early_close: tuple[date, ...] = ()
    """Open, and closing early."""
    based_on: tuple[str, ...] | None = None
    """The calendars that a user's own joins. None where the edit is of one that exists."""

    @property
    def days(self) -> set[date]:
        return {*self.closed, *self.open, *self.early_close}


@dataclass(frozen=True, eq=False)
class Closures:
    closed: Mapping[date, str] = field(default_factory=dict)
    """Weekdays only, with their names."""
    early_close: frozenset[date] = frozenset()
    open_weekends: frozenset[date] = frozenset()
    no_settlement: frozenset[date] = frozenset()
    """Nothing settles on these days, even if the market trades."""
    announced: Mapping[date, date] = field(default_factory=dict)
    """For a holiday that earlier prices took for a business day, the first day that they knew of it."""
    known_years: range = range(FIRST_DAY.year, LAST_DAY.year + 1)
    """Outside them, the source lists no holidays."""

    def is_open(self, day: date) -> bool:
        return day not in self.closed if day.weekday() < SATURDAY else day in self.open_weekends

    def differences(self, other: "Closures") -> set[date]:
        """The days that are open in only one of the two."""
        return (self.closed.keys() ^ other.closed.keys()) | (self.open_weekends ^ other.open_weekends)

    def edited(self, edit: Edit) -> "Closures":
        opened = {*edit.open, *edit.early_close}
        if not edit.closed and not opened:
            return self
        closed = {**self.closed, **edit.closed}
        weekends = self.open_weekends | {day for day in opened if day.weekday() >= SATURDAY}
        return replace(
            self,
            closed={day: closed[day] for day in closed.keys() - opened if day.weekday() < SATURDAY},
            early_close=self.early_close.difference(edit.open).union(edit.early_close),
            open_weekends=weekends.difference(edit.closed),
            announced={day: known for day, known in self.announced.items() if day not in opened},
        )

    def pinned(self) -> dict[str, Any]:
        """As ISO text. Only `closed` and `early_close` are there when they are empty."""
        return {key: copy(days) for key, days in self._as_text.items()}

    @cached_property
    def _as_text(self) -> dict[str, Any]:
        rare = {
            "open_weekends": iso(self.open_weekends),
            "no_settlement": iso(filter(self.is_open, self.no_settlement)),
            "announced": {str(day): str(self.announced[day]) for day in sorted(self.announced)},
        }
        return {
            "closed": iso(day for day in self.closed if FIRST_DAY <= day <= LAST_DAY),
            "early_close": iso(filter(self.is_open, self.early_close)),
            **{key: days for key, days in rare.items() if days},
        }

    @classmethod
    def from_pinned(cls, pinned: Mapping[str, Any]) -> "Closures":
        return cls._from_json(json.dumps(pinned))

    @classmethod
    @lru_cache(maxsize=64)
    def _from_json(cls, text: str) -> "Closures":
        pinned, day = json.loads(text), date.fromisoformat
        early_close, open_weekends, no_settlement = (
            frozenset(map(day, pinned.get(key, ())))
            for key in ("early_close", "open_weekends", "no_settlement")
        )
        announced = {day(holiday): day(known) for holiday, known in pinned.get("announced", {}).items()}
        closed = dict.fromkeys(map(day, pinned["closed"]), "Closed")
        return cls(closed, early_close, open_weekends, no_settlement, announced)


def joined(parts: Sequence[Closures]) -> Closures:
    """Open only when every part is."""
    if len(parts) < 2:
        return parts[0] if parts else Closures()
    foreseen = {day for part in parts for day in part.closed if day not in part.announced}
    return Closures(
        {day: name for part in reversed(parts) for day, name in part.closed.items()},
        frozenset().union(*(part.early_close for part in parts)),
        frozenset.intersection(*(part.open_weekends for part in parts)),
        frozenset().union(*(part.no_settlement for part in parts)),
        {day: known for part in parts for day, known in part.announced.items() if day not in foreseen},
        range(max(part.known_years.start for part in parts), min(part.known_years.stop for part in parts)),
    )


def iso(days: Iterable[date]) -> list[str]:
    return [day.isoformat() for day in sorted(days)]

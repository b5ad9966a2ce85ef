"""The six calendars as one workspace sees them."""

from collections.abc import Mapping
from datetime import date
from functools import cache

from indexmill.calendars.calendar import FIRST_DAY, LAST_DAY, Calendar
from indexmill.calendars.edits import Edit, parse_edits
from indexmill.calendars.markets import MARKETS, good_friday
from indexmill.core.errors import InvalidInput

CALENDAR_NAMES = tuple(MARKETS)
Pinned = dict[str, dict[str, list[str]]]


class Calendars:
    """Calendars by name, each built on first use. `edits` is the parsed calendars.yml."""

    def __init__(self, edits: object = None, edits_file: str = "calendars.yml") -> None:
        self._edits = parse_edits(edits, edits_file)
        self._pinned: Mapping[str, Mapping[str, list[str]]] | None = None
        self._built: dict[str, Calendar] = {}

    @classmethod
    def from_pinned(cls, pinned: Mapping[str, Mapping[str, list[str]]]) -> "Calendars":
        """Exactly the days that `pinned()` gave, whatever the rules say now. Holidays lose their names."""
        calendars = cls()
        calendars._pinned = pinned
        return calendars

    def pinned(self) -> Pinned:
        return {name: self[name].pinned() for name in CALENDAR_NAMES}

    def __getitem__(self, name: str) -> Calendar:
        if name not in MARKETS:
            raise InvalidInput(f"There is no calendar {name!r}; use one of {', '.join(CALENDAR_NAMES)}.")
        if name not in self._built:
            pinned = self._pinned
            self._built[name] = self._from_rules(name) if pinned is None else _restored(name, pinned[name])
        return self._built[name]

    def _from_rules(self, name: str) -> Calendar:
        shipped, early = _shipped_days(name)
        closed = dict(shipped)
        for edit in self._edits_of(name):
            for day in (*edit.open, *edit.early_close):
                closed.pop(day, None)
            closed |= edit.closed
            early = early.difference(edit.open).union(edit.early_close)
        return Calendar(name, closed, early)

    def _edits_of(self, name: str) -> list[Edit]:
        own = self._edits.get(name, Edit())
        if name != "sofr":
            return [own]
        # SOFR is fixed on every day that bonds trade, but never on Good Friday.
        bonds = self._edits.get("sifma", Edit())
        reopened = tuple(day for day in (*bonds.open, *bonds.early_close) if day != good_friday(day.year))
        return [Edit(bonds.closed, reopened), own]


@cache
def _shipped_days(name: str) -> tuple[Mapping[date, str], frozenset[date]]:
    market, years = MARKETS[name], range(FIRST_DAY.year, LAST_DAY.year + 1)
    closed = {day: title for year in years for day, title in market.holidays(year)}
    closed |= {date.fromisoformat(day): title for day, title in market.one_off_closures.items()}
    early = {day for year in years for day in market.early_closes(year)}
    return closed, frozenset(early | set(map(date.fromisoformat, market.one_off_early_closes)))


def _restored(name: str, days: Mapping[str, list[str]]) -> Calendar:
    closed = dict.fromkeys(map(date.fromisoformat, days["closed"]), "Closed")
    return Calendar(name, closed, map(date.fromisoformat, days["early_close"]))

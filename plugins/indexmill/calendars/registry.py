"""Every calendar as one workspace sees it."""

import difflib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from copy import copy
from datetime import date
from functools import cache
from typing import Any

from indexmill.calendars import other_packages
from indexmill.calendars.calendar import Calendar
from indexmill.calendars.closures import FIRST_DAY, LAST_DAY, SATURDAY, Closures, Edit, iso, joined
from indexmill.calendars.edits import parse_edits
from indexmill.calendars.markets import CORRECTED_DAYS, MARKETS, good_friday
from indexmill.calendars.names import CALENDAR_NAMES, calendar_name
from indexmill.core.errors import InvalidInput

Pinned = Mapping[str, Mapping[str, Any]]


class Calendars:
    """Calendars by name, each built on first use. `edits` is the parsed calendars.yml."""

    def __init__(self, edits: object = None, edits_file: str = "calendars.yml") -> None:
        self._edits = parse_edits(edits, edits_file)
        self._pinned: Pinned | None = None
        self._published: tuple[Pinned, date] = {}, date.min
        self._built: dict[str, Calendar] = {}
        for name in self._edits:
            try:
                list(self._sources(name))
            except InvalidInput as error:
                raise InvalidInput(f"{edits_file}, {name}: {error}") from None

    @classmethod
    def from_pinned(cls, pinned: Pinned) -> "Calendars":
        """Exactly the days that `pinned()` gave, whatever the rules say now. Holidays lose their names."""
        calendars = cls()
        calendars._pinned = pinned
        return calendars

    def continuing(self, pinned: Pinned, published_to: date) -> "Calendars":
        """These calendars, in which no new release, ours or another package's, moves a published day."""
        calendars = copy(self)
        calendars._published, calendars._built = (pinned, published_to), {}
        return calendars

    def pinned(self, names: Iterable[str] = ()) -> dict[str, dict[str, Any]]:
        """The days of our own calendars, and of those among `names` that exist."""
        found = {}
        for name in (*CALENDAR_NAMES, *sorted(set(names).difference(CALENDAR_NAMES))):
            with suppress(InvalidInput):
                found[name] = self[name].pinned() | self._pinned_origin(name)
        return found

    def edits_since(self, pinned: Pinned, names: Iterable[str] | None = None) -> list[tuple[date, str]]:
        """Each day that the user has opened or closed since, with its calendar, in order of date."""
        edits = []
        for name in pinned.keys() & set(pinned if names is None else names):
            with suppress(InvalidInput):
                differences = self._from_rules(name).differences(Closures.from_pinned(pinned[name]))
                edits += [(day, name) for day in differences - self._released(name, pinned, differences)]
        return sorted(edits)

    def __getitem__(self, name: str) -> Calendar:
        if name not in self._built:
            try:
                spelt = calendar_name(name)
            except ValueError as error:
                raise InvalidInput(f"There is no calendar {name!r}: it {error}.") from None
            self._built[name] = Calendar(spelt, self._closures(spelt))
        return self._built[name]

    def _closures(self, name: str) -> Closures:
        if self._pinned is not None and name in self._pinned:
            return Closures.from_pinned(self._pinned[name])
        if self._pinned is not None and name not in MARKETS:
            raise InvalidInput(f"There is no calendar {name!r} among those that the run pinned.")
        now, (pinned, published_to) = self._from_rules(name), self._published
        if name not in pinned:
            return now
        then = Closures.from_pinned(pinned[name])
        kept = [day for day in self._released(name, pinned, now.differences(then)) if day <= published_to]
        closed = {day: "Closed" for day in kept if not then.is_open(day)}
        return now.edited(Edit(closed, tuple(filter(then.is_open, kept))))

    def _from_rules(self, name: str) -> Closures:
        if (parts := self._parts(name)) is not None:
            closures = joined(list(map(self._from_rules, parts)))
        elif name in MARKETS:
            closures = _shipped(name)
        else:
            self._require_in_package(name)
            closures = other_packages.closures(name)
        for edit in self._edits_of(name):
            closures = closures.edited(edit)
        return closures

    def _parts(self, name: str) -> tuple[str, ...] | None:
        """None for a calendar that is not made of others."""
        return tuple(name.split("+")) if "+" in name else self._edits.get(name, Edit()).based_on

    def _sources(self, name: str, within: tuple[str, ...] = ()) -> Iterator[str]:
        """The calendar, and all that it is made of."""
        if name in within:
            raise InvalidInput(f"The calendar {name!r} is based on itself.")
        yield name
        parts = self._parts(name)
        if parts is None and name not in MARKETS:
            self._require_in_package(name)
        for part in parts or ():
            yield from self._sources(part, (*within, name))

    def _require_in_package(self, name: str) -> None:
        if not other_packages.has_calendar(name):
            known = list(dict.fromkeys([*CALENDAR_NAMES, *self._edits]))
            near = difflib.get_close_matches(name, [*known, *other_packages.names()], 1, 0.8)
            raise InvalidInput(
                f"There is no calendar {name!r}{f' (did you mean {near[0]}?)' if near else ''}; use one of "
                f"{', '.join(known)}, a country or an exchange such as JP or XTSE, "
                "or define it in calendars.yml."
            )

    def _edits_of(self, name: str) -> list[Edit]:
        own = self._edits.get(name, Edit())
        if name != "sofr":
            return [own]
        # SOFR is fixed on every day that bonds trade, but never on Good Friday.
        bonds = self._edits.get("sifma", Edit())
        reopened = tuple(day for day in (*bonds.open, *bonds.early_close) if day != good_friday(day.year))
        return [Edit(bonds.closed, reopened), own]

    def _edited_days(self, name: str) -> set[date]:
        return {day for source in self._sources(name) for edit in self._edits_of(source) for day in edit.days}

    def _pinned_origin(self, name: str) -> dict[str, Any]:
        """What will tell a user's edit from a new release of another package."""
        if name in MARKETS:
            return {}
        if self._pinned is not None:
            return dict(self._pinned[name])
        sources = {source for source in self._sources(name) if self._parts(source) is None}
        return {"sources": sorted(sources), "edited": iso(self._edited_days(name))}

    def _released(self, name: str, pinned: Pinned, differences: set[date]) -> set[date]:
        """Those of the differences from a pinned calendar that came with a release, and not from the user."""
        then, sources = pinned[name], self._pinned_origin(name).get("sources", [name])
        if sources != then.get("sources", [name]):
            return set()
        if MARKETS.keys() >= set(sources):
            differences = differences & {day for source in sources for day in CORRECTED_DAYS.get(source, ())}
        edited_then = set(map(date.fromisoformat, then.get("edited", ())))
        return differences - edited_then - self._edited_days(name)


@cache
def _shipped(name: str) -> Closures:
    market, years, day = MARKETS[name], range(FIRST_DAY.year, LAST_DAY.year + 1), date.fromisoformat
    closed = {holiday: title for year in years for holiday, title in market.holidays(year)}
    closed |= {day(text): title for text, title in market.one_off_closures.items()}
    closed = {holiday: title for holiday, title in closed.items() if holiday.weekday() < SATURDAY}
    early = {early for year in years for early in market.early_closes(year)}
    return Closures(
        closed,
        frozenset(early | set(map(day, market.one_off_early_closes))),
        no_settlement=frozenset(shut for year in years for shut in market.no_settlement(year)),
        announced={
            holiday: market.announced[title] for holiday, title in closed.items() if title in market.announced
        },
    )

"""Calendars from other packages, each imported only when one of its calendars is named.

They are those that extend indexmill, and `holidays` for countries and exchanges.
"""

import re
import warnings
from datetime import date, timedelta
from functools import cache
from typing import Any

from indexmill.calendars.closures import FIRST_DAY, LAST_DAY, SATURDAY, Closures
from indexmill.core.errors import InvalidInput
from indexmill.core.extensions import CALENDARS, extension_names, load_extension

_NAME = re.compile(r"(?P<place>\w+)(?:-(?P<subdivision>\w+))?(?::(?P<category>\w+))?")


@cache
def _codes() -> dict[str, str]:
    """Each place's code, by every name and code that it has."""
    from holidays.registry import COUNTRIES, FINANCIAL

    places = {**COUNTRIES, **FINANCIAL}
    by_name = {name: codes[1] for name, codes in places.items()}
    return by_name | {code.lower(): code for codes in places.values() for code in codes[1:]}


def names() -> list[str]:
    return [*extension_names(CALENDARS), *_codes()]


def has_calendar(name: str) -> bool:
    parts = _NAME.fullmatch(name)
    return name in extension_names(CALENDARS) or (parts is not None and parts["place"] in _codes())


def closures(name: str) -> Closures:
    return _of_extension(name) if name in extension_names(CALENDARS) else _of_place(name)


def _of_extension(name: str) -> Closures:
    holidays_of = load_extension(CALENDARS, name)
    closed: dict[date, str] = {}
    for year in range(FIRST_DAY.year, LAST_DAY.year + 1):
        try:
            days = dict(holidays_of(year))
        except Exception as error:
            raise InvalidInput(
                f"The package of the calendar {name!r} failed for {year}: {error!r}."
            ) from error
        if not all(type(day) is date for day in days):
            raise InvalidInput(f"The package of the calendar {name!r} must give dates with their names.")
        closed |= {day: str(title) for day, title in days.items() if day.weekday() < SATURDAY}
    return Closures(closed)


@cache
def _of_place(name: str) -> Closures:
    """The public holidays, with those of the category if one is named, and the place's own weekend."""
    import holidays

    parts = _NAME.fullmatch(name)
    assert parts
    place = getattr(holidays, _codes()[parts["place"]])()
    subdivision = _choice(name, parts["subdivision"], place.subdivisions, "subdivision")
    category = _choice(name, parts["category"], place.supported_categories, "category")
    years = range(max(place.start_year, FIRST_DAY.year), min(place.end_year, LAST_DAY.year) + 1)

    def listed(*categories: str) -> Any:
        # The language is fixed, since the package would follow the machine's.
        language = "en_US" if "en_US" in place.supported_languages else place.default_language
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return type(place)(years=years, subdiv=subdivision, categories=categories, language=language)

    found = listed(place.default_category, *filter(None, [category]))
    first = date(years.start, 1, 1)
    days = [first + timedelta(n) for n in range((date(years.stop, 1, 1) - first).days)]
    unusual = [day for day in days if found.is_working_day(day) == (day.weekday() >= SATURDAY)]
    return Closures(
        {day: found.get(day, "Weekend") for day in unusual if day.weekday() < SATURDAY},
        frozenset(listed("half_day") if "half_day" in place.supported_categories else ()),
        frozenset(day for day in unusual if day.weekday() >= SATURDAY),
        known_years=years,
    )


def _choice(name: str, given: str | None, offered: tuple[str, ...], what: str) -> str | None:
    by_spelling = {re.sub(r"\W+", "_", each.lower()): each for each in offered}
    if given and given not in by_spelling:
        others = f"use one of {', '.join(by_spelling)}" if offered else "it has none"
        raise InvalidInput(f"The calendar {name!r} has no {what} {given!r}; {others}.")
    return by_spelling[given] if given else None

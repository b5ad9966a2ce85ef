"""The user's changes to the calendars, as written in the workspace's calendars.yml."""

from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from datetime import date, datetime

from indexmill.calendars import other_packages
from indexmill.calendars.closures import FIRST_DAY, LAST_DAY, SATURDAY, Edit
from indexmill.calendars.markets import MARKETS
from indexmill.calendars.names import calendar_name
from indexmill.core.errors import InvalidInput

_KEYS = ("closed", "open", "early_close", "based_on")


def parse_edits(document: object, file: str) -> dict[str, Edit]:
    """Each calendar's edit, from the parsed YAML."""
    if not isinstance(document, Mapping | None):
        raise InvalidInput(f"{file}: expected keys that are calendars' names, found {document!r}.")
    edits = {}
    for key, section in (document or {}).items():
        name, where = _name(key, file), f"{file}, {key}"
        if name in edits:
            raise InvalidInput(f"{where}: the calendar is listed twice.")
        edits[name] = edit = _edit(section, where)
        if name in MARKETS:
            _require_of_our_own(edit, where)
        elif "+" in name or (edit.based_on is None and not other_packages.has_calendar(name)):
            raise InvalidInput(
                f"{file}: unknown key {key!r}; use {', '.join(MARKETS)}, or a country or an exchange. "
                "A calendar of your own has a plain name and `based_on`, which may be []."
            )
    return edits


def _name(value: object, where: str) -> str:
    if not isinstance(value, str):
        raise InvalidInput(f"{where}: {value!r} is not a calendar's name. Put Norway in quotes, as 'NO'.")
    try:
        return calendar_name(value)
    except ValueError as error:
        raise InvalidInput(f"{where}: {value!r} {error}.") from None


def _require_of_our_own(edit: Edit, where: str) -> None:
    if edit.based_on is not None:
        raise InvalidInput(f"{where}: this calendar exists, so it takes no `based_on`. Choose another name.")
    if weekend := [day for day in sorted(edit.days) if day.weekday() >= SATURDAY]:
        raise InvalidInput(f"{where}: {weekend[0]} is a {weekend[0]:%A}, and weekends are always closed.")


def _section(value: object, keys: tuple[str, ...], where: str) -> Mapping[str, object]:
    if value is None:
        return {}
    if not isinstance(value, Mapping):
        raise InvalidInput(f"{where}: expected keys from {', '.join(keys)}, found {value!r}.")
    for key in value:
        if key not in keys:
            raise InvalidInput(f"{where}: unknown key {key!r}; use {', '.join(keys)}.")
    return value


def _edit(value: object, where: str) -> Edit:
    section = _section(value, _KEYS, where)
    edit = Edit(
        _named_days(section.get("closed") or {}, f"{where}, closed"),
        _days(section.get("open") or [], f"{where}, open"),
        _days(section.get("early_close") or [], f"{where}, early_close"),
        _names(section["based_on"], f"{where}, based_on") if "based_on" in section else None,
    )
    for day, count in Counter([*edit.closed, *edit.open, *edit.early_close]).items():
        if count > 1:
            raise InvalidInput(f"{where}: {day} is listed more than once.")
    return edit


def _names(value: object, where: str) -> tuple[str, ...]:
    return tuple(_name(each, where) for each in (value if isinstance(value, list) else [value]))


def _named_days(value: object, where: str) -> dict[date, str]:
    if not isinstance(value, Mapping) or not all(isinstance(name, str) and name for name in value.values()):
        raise InvalidInput(f"{where}: give each day a name, as in `2030-01-09: Day of mourning`.")
    return {_day(day, where): name for day, name in value.items()}


def _days(value: object, where: str) -> tuple[date, ...]:
    if not isinstance(value, list):
        raise InvalidInput(f"{where}: expected a list of dates, as in `[2030-01-09]`.")
    return tuple(_day(day, where) for day in value)


def _day(value: object, where: str) -> date:
    if isinstance(value, str):
        with suppress(ValueError):
            value = date.fromisoformat(value)
    if not isinstance(value, date) or isinstance(value, datetime):
        raise InvalidInput(f"{where}: '{value}' is not a date; write YYYY-MM-DD.")
    if not FIRST_DAY <= value <= LAST_DAY:
        raise InvalidInput(f"{where}: {value} is outside {FIRST_DAY} to {LAST_DAY}.")
    return value

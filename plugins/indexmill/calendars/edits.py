"""The user's changes to the calendars, as written in the workspace's calendars.yml."""

from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, datetime

from indexmill.calendars.calendar import FIRST_DAY, LAST_DAY
from indexmill.calendars.markets import MARKETS, SATURDAY
from indexmill.core.errors import InvalidInput

_KEYS = ("closed", "open", "early_close")


@dataclass(frozen=True)
class Edit:
    closed: Mapping[date, str] = field(default_factory=dict)
    open: tuple[date, ...] = ()
    """Open for the whole day."""
    early_close: tuple[date, ...] = ()
    """Open, and closing early."""


def parse_edits(document: object, file: str) -> dict[str, Edit]:
    """Each calendar's edit, from the parsed YAML."""
    sections = _section(document, tuple(MARKETS), file)
    return {name: _edit(section, f"{file}, {name}") for name, section in sections.items()}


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
    )
    for day, count in Counter([*edit.closed, *edit.open, *edit.early_close]).items():
        if count > 1:
            raise InvalidInput(f"{where}: {day} is listed more than once.")
    return edit


def _named_days(value: object, where: str) -> dict[date, str]:
    if not isinstance(value, Mapping) or not all(isinstance(name, str) and name for name in value.values()):
        raise InvalidInput(f"{where}: give each day a name, as in `2030-01-09: Day of mourning`.")
    return {_weekday(day, where): name for day, name in value.items()}


def _days(value: object, where: str) -> tuple[date, ...]:
    if not isinstance(value, list):
        raise InvalidInput(f"{where}: expected a list of dates, as in `[2030-01-09]`.")
    return tuple(_weekday(day, where) for day in value)


def _weekday(value: object, where: str) -> date:
    if isinstance(value, str):
        with suppress(ValueError):
            value = date.fromisoformat(value)
    if not isinstance(value, date) or isinstance(value, datetime):
        raise InvalidInput(f"{where}: '{value}' is not a date; write YYYY-MM-DD.")
    if not FIRST_DAY <= value <= LAST_DAY:
        raise InvalidInput(f"{where}: {value} is outside {FIRST_DAY} to {LAST_DAY}.")
    if value.weekday() >= SATURDAY:
        raise InvalidInput(f"{where}: {value} is a {value:%A}, and weekends are always closed.")
    return value

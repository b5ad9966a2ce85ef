"""Where an index stands against its own clock and calendar."""

from collections.abc import Iterator
from datetime import date, datetime, timedelta
from typing import Any
from zoneinfo import ZoneInfo

from sqlalchemy import func, select

from indexmill.engine.contract import Family
from indexmill.engine.methodology import Methodology
from indexmill.governance.status.lines import Line
from indexmill.governance.status.partial_prices import rest_of_prices
from indexmill.inputs.inbox import Inbox
from indexmill.store.runs import Run, last_published
from indexmill.store.schema import input_files
from indexmill.store.workspace import Workspace

_DAY = timedelta(days=1)
_YEAR_AHEAD = timedelta(days=400)


def next_day(
    workspace: Workspace,
    inbox: Inbox,
    methodology: Methodology,
    newest: Run | None,
    now: datetime,
    *,
    is_held: bool,
) -> Line:
    """The first day that is not published: `ok` before its run starts, then `due`, then `late`."""
    rulebook, times = methodology.rulebook, methodology.rulebook.operations
    if newest is None:
        return Line(
            "not_started", rulebook.base_date, "Nothing is published. `indexmill backfill` starts it."
        )
    first, today = newest.last_day + _DAY, times.day_at(now)
    family = methodology.on(first)
    days: list[date] = family.calculation_days(first, max(first, today) + timedelta(days=31)).tolist()
    if times.is_retired_on(days[0]):
        return Line("retired", times.retired_after, "It is calculated no further.")
    deadline = times.deadline_time(days[0]).astimezone(ZoneInfo(times.timezone))
    by = f"{deadline:%Y-%m-%d %H:%M} {times.timezone}"
    if now < times.run_time(days[0]):
        return Line("ok", days[0], f"Next due by {by}." if times.has_deadline else "It has no deadline.")
    cause = "It is held." if is_held else _cause(workspace, inbox, family, days[0])
    if now <= deadline or not times.has_deadline:
        if not is_held and (rest := rest_of_prices(workspace, family, days[0], now)):
            cause = rest.reason
        return Line("due", days[0], f"Due by {by}. {cause}" if times.has_deadline else cause)
    # A deadline is under a day after its run starts, so only the last days need the clock.
    days = [day for day in days if not times.is_retired_on(day)]
    behind = sum(day < today - 2 * _DAY or times.deadline_time(day) < now for day in days)
    later = f" {behind} days are late." if behind > 1 else ""
    return Line("late", days[0], f"Was due by {by}.{later} {cause}", since=deadline)


def _cause(workspace: Workspace, inbox: Inbox, family: Family[Any], day: date) -> str:
    if awaited := inbox.awaited(family, [day]):
        return " ".join(awaited)
    if unloaded := sorted(inbox.unloaded_names()):
        return f"Files wait in the inbox: {', '.join(unloaded[:3])}{' and more' if unloaded[3:] else ''}."
    if family.upstreams:
        newest = {name: last_published(workspace, name) for name in family.upstreams}
        if behind := [name for name, run in newest.items() if run is None or run.last_day < day]:
            return f"It waits for {' and '.join(behind)}."
    else:
        query = select(func.max(input_files.c.last_date)).where(
            input_files.c.table_name == family.quote_table
        )
        with workspace.catalog.read() as connection:
            loaded_to = connection.scalar(query)
        if loaded_to is None or loaded_to < family.calendar.preceding(day).item():
            return f"No `{family.quote_table}` are loaded for it."
    return f"No run has finished. `indexmill check {family.rulebook.id} --to {day}` lists any missing data."


def next_events(methodology: Methodology, newest: Run | None, now: datetime) -> Iterator[Line]:
    """The next of each kind in the review calendar, from today unless today is published."""
    rulebook, times = methodology.rulebook, methodology.rulebook.operations
    first = newest.last_day + _DAY if newest else rulebook.base_date
    # An index with no deadline can be far behind the clock, and is at ease there.
    first = max(first, times.day_at(now)) if times.has_deadline else first
    soonest: dict[str, date] = {}
    for day, event in methodology.events(first, first + _YEAR_AHEAD):
        soonest.setdefault(event, day)
    return (Line("event", day, event) for event, day in soonest.items() if not times.is_retired_on(day))

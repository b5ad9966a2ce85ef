"""Finding the rulebooks that get DAGs, and where each one's schedule starts."""

import os
from dataclasses import dataclass, field
from datetime import date, timedelta
from pathlib import Path
from typing import Any

from indexmill.calendars import Calendars
from indexmill.core.errors import InvalidInput
from indexmill.engine.methodology import Methodology
from indexmill.rulebooks.dag_ids import group_members
from indexmill.rulebooks.loading import SHIPPED_FOLDER, find_file, load_rulebook, rulebook_files
from indexmill.rulebooks.yaml_file import read_yaml
from indexmill.store import ledger
from indexmill.store.runs import last_published, publication_history
from indexmill.store.workspace import HOME_VARIABLE, Workspace

UNUSED_VARIABLE = "INDEXMILL_HIDE_UNUSED_RULEBOOKS"


@dataclass
class Discovery:
    calendar_edits: dict[str, Any] | None = None
    rules: dict[str, Methodology] = field(default_factory=dict)
    shipped: set[str] = field(default_factory=set)
    groups: dict[str, list[str]] = field(default_factory=dict)
    """The ids of each group's indices."""
    faults: list[str] = field(default_factory=list)
    misfits: list[str] = field(default_factory=list)
    """Why an index runs by itself although it names a group."""

    def require_sound(self) -> None:
        lost = ["Some indices have no DAGs, and are not being run.", *self.faults] if self.faults else []
        if lost or self.misfits:
            raise InvalidInput("\n".join(lost + self.misfits))


def airflow_workspace() -> Workspace:
    if not Path(os.environ.get(HOME_VARIABLE, "")).expanduser().is_absolute():
        raise InvalidInput(f"Set {HOME_VARIABLE} to the workspace's full path, for every Airflow process.")
    return Workspace()


def discover(workspace: Workspace) -> Discovery:
    """The shipped rulebooks and the workspace's own. A broken one is noted, and spoils no other."""
    found, folder, edits = Discovery(), workspace.rulebooks_folder, workspace.calendar_edits_file
    try:
        found.calendar_edits = read_yaml(edits) if edits.exists() else None
        calendars = Calendars(found.calendar_edits)
    except InvalidInput as error:
        found.faults.append(f"{edits.name}, which every index follows: {error}")
        return found
    for path in rulebook_files(SHIPPED_FOLDER) + rulebook_files(folder):
        try:
            rulebook = load_rulebook(path, folder)
            # Refuses two files with one id, and puts a user's file, even if broken, before a shipped one.
            if find_file(rulebook.id, folder) == path:
                rules = Methodology(rulebook, calendars)
                review_events(rules)
                found.rules[rulebook.id] = rules
                found.shipped |= {rulebook.id} if path.parent == SHIPPED_FOLDER else set()
        except Exception as error:
            found.faults.append(str(error) if isinstance(error, InvalidInput) else f"{path}: {error!r}")
    _form_groups(found)
    return found


def _form_groups(found: Discovery) -> None:
    operations = {name: rules.rulebook.operations for name, rules in found.rules.items()}
    found.groups = group_members(operations)
    found.misfits = [
        f"{name} runs by itself, from {own.hours}, because its group {own.group} runs from "
        f"{operations[found.groups[own.group][0]].hours}. Give it the group's `run_at`, `deadline` and "
        "`timezone`, or another `group`."
        for name, own in operations.items()
        if own.group and name not in found.groups[own.group]
    ]


def in_use(workspace: Workspace, found: Discovery) -> list[str]:
    """The rulebooks that get DAGs: all, or only those shipped ones that have published, if that is asked."""
    if os.environ.get(UNUSED_VARIABLE, "").lower() != "true" or found.shipped == found.rules.keys():
        return list(found.rules)
    return [name for name in found.rules if name not in found.shipped or last_published(workspace, name)]


def review_events(rules: Methodology) -> list[str]:
    """The names in its review calendar. A family that lists no members has nothing to announce."""
    if "members" not in rules.versions[0].marts:
        return []
    today, year = max(date.today(), rules.rulebook.base_date), timedelta(days=400)
    return sorted({event for _, event in rules.events(today - year, today + year)})


def done_through(workspace: Workspace, rulebook_id: str, night_dag_id: str) -> tuple[date, date] | None:
    """The last day that needs no nightly run, and the last that needs no announcement.

    Neither follows the nights' own publications day by day, which would make a new version of each DAG
    daily. They follow by the month, which keeps a new Airflow database from going through years of days.
    """
    history = publication_history(workspace, rulebook_id)
    if not history:
        return None
    newest, day = max(span.last_day for span in history), timedelta(days=1)
    month_before_last = (newest.replace(day=1) - day).replace(day=1) - day
    backfilled = max([month_before_last, *(span.last_day for span in history if span.kind == "backfill")])
    with workspace.catalog.read() as connection:
        records = ledger.records(connection, ["publication"], rulebook_id=rulebook_id)
    by_hand = {r.subject for r in records if r.facts.get("context", {}).get("dag_id") != night_dag_id}
    nights = (span.last_day for span in history if span.kind == "production" and span.run_id in by_hand)
    return max([backfilled, *nights]), backfilled


def group_done_through(workspace: Workspace, members: list[Methodology], dag_id: str) -> date | None:
    """The last day for which no index of a group needs a run."""
    days = []
    for rulebook in (rules.rulebook for rules in members):
        done = done_through(workspace, rulebook.id, dag_id)
        if done and not rulebook.operations.is_retired_on(done[0] + timedelta(days=1)):
            days.append(done[0])
    return min(days, default=None)


def with_distinct_days(members: list[Methodology]) -> list[Methodology]:
    """The first of each that are calculated on the same days, since a schedule carries their rulebooks."""
    today, span, distinct = date.today(), timedelta(days=800), dict[object, Methodology]()
    for rules in members:
        days = rules.on(today).calculation_days(today - span, today + span).tobytes()
        distinct.setdefault((days, rules.rulebook.calendar, rules.rulebook.operations.retired_after), rules)
    return list(distinct.values())

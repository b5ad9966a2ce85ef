"""What a night waits for, and how it starts. Nothing here needs Airflow."""

import logging
from dataclasses import dataclass
from datetime import date, datetime, timedelta

from indexmill.core.errors import MissingData, Refused
from indexmill.engine.methodology import Methodology
from indexmill.governance.held_days import publishable, released_run, up_to_date
from indexmill.governance.status.partial_prices import expected_prices, rest_of_prices
from indexmill.inputs.inbox import Inbox
from indexmill.pipeline.runs.calendars import current_calendars
from indexmill.pipeline.runs.planning import plan_backfill, plan_day
from indexmill.pipeline.runs.rulebooks import find_rulebook
from indexmill.runner import execution
from indexmill.store import holds
from indexmill.store.results import read_published
from indexmill.store.runs import Run, last_published
from indexmill.store.workspace import Workspace

log = logging.getLogger(__name__)

MAX_MISSED_DAYS = 10
"""How many earlier days, whose own runs failed, a night publishes before its own."""


@dataclass(frozen=True)
class Wait:
    reasons: list[str]
    until: datetime | None = None
    """When it ends although nothing has come."""


def current_rules(workspace: Workspace, rulebook_id: str) -> Methodology:
    return Methodology(find_rulebook(workspace, rulebook_id), current_calendars(workspace))


def unpublished_days(workspace: Workspace, rules: Methodology, day: date) -> list[date]:
    rulebook, published = rules.rulebook, last_published(workspace, rules.rulebook.id)
    first = published.last_day + timedelta(days=1) if published else rulebook.base_date
    days = rules.on(day).calculation_days(first, day).tolist()
    if len(days) > MAX_MISSED_DAYS + 1:
        raise Refused(
            f"{rulebook.id} lacks {len(days) - 1} days before {day}, and a night makes up {MAX_MISSED_DAYS} "
            f"at most. Backfill to {days[-2]}, then clear this run."
        )
    return days


def awaited(workspace: Workspace, rules: Methodology, day: date) -> list[str]:
    """Why the days up to this one cannot be calculated yet. Empty if they can."""
    days = unpublished_days(workspace, rules, day)
    if not days:
        return []
    if reasons := Inbox(workspace).awaited(rules.on(day), days):
        return reasons
    try:
        ready = plan_backfill(workspace, rules.rulebook, day)
    except MissingData as error:
        return [str(error)]
    return [f"Its data ends on {ready.last_day}."] if ready and ready.last_day < days[-1] else []


def wait_of(workspace: Workspace, rules: Methodology, day: date, now: datetime | None = None) -> Wait | None:
    """What the first unpublished day, `day`, still waits for."""
    if reasons := awaited(workspace, rules, day) or _possibly_its_own(workspace, rules, day):
        return Wait(reasons)
    rest = rest_of_prices(workspace, rules.on(day), day, now)
    return Wait([rest.reason], rest.until) if rest else None


def _possibly_its_own(workspace: Workspace, rules: Methodology, day: date) -> list[str]:
    """An index that does not name its files cannot tell whether one that is still arriving is for it."""
    if (
        rules.rulebook.operations.wait_for
        or rules.on(day).upstreams
        or not unpublished_days(workspace, rules, day)
    ):
        return []
    return [f"{name} is still arriving." for name in sorted(Inbox(workspace).unloaded_names())]


def make_up(workspace: Workspace, rules: Methodology, day: date) -> Run | None:
    """Publish a day whose own run failed. None if another run has. Raises `Held` while it needs a person."""
    name, hold = rules.rulebook.id, holds.open_hold(workspace, rules.rulebook.id)
    held = publishable(workspace, name, hold.run_id) if hold else None
    run = released_run(workspace, name, day) or up_to_date(
        workspace, held, lambda: plan_day(workspace, rules.rulebook, day)
    )
    if run:
        execution.STAGES["publish"](workspace, run)
    return run


def plan_night(workspace: Workspace, rules: Methodology, day: date) -> Run | None:
    """Publish any earlier days that were missed, each as a production day, and pin the run of this one."""
    execution.require_not_retired(rules.rulebook, day)
    if reasons := awaited(workspace, rules, day):
        raise MissingData("\n".join(reasons))
    for missed in unpublished_days(workspace, rules, day)[:-1]:
        log.info("%s was missed, so it is calculated first.", missed)
        make_up(workspace, rules, missed)
    return plan_day(workspace, rules.rulebook, day)


def published_without(workspace: Workspace, rules: Methodology, day: date) -> list[str]:
    """The constituents whose prices the night gave up waiting for."""
    checks = read_published(workspace, rules.rulebook.id, "price_checks", day, day)
    missing = {row["bond_id"] for row in (checks.to_pylist() if checks else []) if row["action"] == "missing"}
    return sorted(missing & expected_prices(workspace, rules.on(day), day)) if missing else []


def why_not_published(workspace: Workspace, rulebook_id: str, day: date) -> str | None:
    """None if it is published, or is no longer a day of calculation. It takes no lock, so it never waits."""
    rules = current_rules(workspace, rulebook_id)
    days = unpublished_days(workspace, rules, day)
    if day not in days or rules.rulebook.operations.is_retired_on(day):
        return None
    if hold := holds.open_hold(workspace, rulebook_id):
        return "\n".join([f"{hold.day} is held for approval:", *hold.reasons])
    files = "\n".join(Inbox(workspace).awaited(rules.on(day), days))
    return (
        files or f"The run's log says what it waits for, as does `indexmill check {rulebook_id} --to {day}`."
    )

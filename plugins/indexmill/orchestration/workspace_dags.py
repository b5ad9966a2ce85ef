"""The backfill DAG, and the one that watches the rulebooks."""

import logging
from datetime import UTC, date, datetime
from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from typing import Any

from airflow.sdk import DAG, Param, conf, get_current_context, task

from indexmill.core.errors import IndexmillError, InvalidInput, MissingData
from indexmill.inputs.inbox import Inbox
from indexmill.orchestration.discovery import discover
from indexmill.orchestration.housekeeping import days_to_keep, prune_logs
from indexmill.orchestration.notices import MOST_SEPARATE_NOTICES, Notice, page_url, send
from indexmill.orchestration.policy import workspace_dag
from indexmill.orchestration.tasks import (
    ANY_LEVELS,
    report_levels,
    retried_only_if_it_can_help,
    sweep_inbox,
    workspace_of,
)
from indexmill.store.workspace import Workspace

_BACKFILL_NOTES = """
Loads the inbox, then calculates and publishes every missing day of each rulebook in one pass. Rulebooks run
side by side, except that a derived index follows its upstream. A day that a night would hold is recorded,
and a grave breach stops it at the day before, unless it is given a `reason`.

**Rerunning is safe.** Published days are left alone, and an interrupted pass resumes.
"""
_WATCH_NOTES = """
Fails, and so sends a notice, while a rulebook or `calendars.yml` is broken: an index without DAGs cannot
raise its own alarm. It also removes the logs of our runs that are older than `INDEXMILL_KEEP_LOG_DAYS`.

**Rerunning is safe.** It changes nothing in the workspace.
"""
_REMIND_NOTES = """
Sends `reminder` while a day stays held or late, as often as its rulebook's `operations.remind_after_minutes`.

**Rerunning is safe.** A reminder that was sent is not sent again.
"""

log = logging.getLogger(__name__)


def backfill_dag() -> DAG:
    params = {
        "rulebooks": Param(
            type="array", minItems=1, items={"type": "string"}, description="Ids, one to a line."
        ),
        "from": Param(
            None, type=["null", "string"], format="date", description="Default: the first missing day."
        ),
        "to": Param(type="string", format="date", description="The last day."),
        "reason": Param(
            None, type=["null", "string"], description="Only to publish past grave breaches: why."
        ),
    }
    with workspace_dag("backfill", "Calculate many days in one pass", _BACKFILL_NOTES, params=params) as dag:
        chains = task(task_id="load")(_load)()
        each = task(task_id="backfill", outlets=[ANY_LEVELS], map_index_template="{{ rulebook_ids }}")(
            _backfill
        )
        each.expand(chain=chains)
    return dag


def _asked_days(params: Any) -> tuple[date | None, date]:
    start, to = params["from"] and date.fromisoformat(params["from"]), date.fromisoformat(params["to"])
    if start and start > to:
        raise InvalidInput(f"`from`, {start}, is after `to`, {to}.")
    return start, to


def _load(**context: Any) -> list[list[str]]:
    workspace = workspace_of(context)
    with retried_only_if_it_can_help():
        _asked_days(context["params"])
        chains = in_chains(workspace, context["params"]["rulebooks"])
        if rejected := sweep_inbox(workspace, context):
            # A published day cannot simply be run again, so history is not built on part of a delivery.
            raise InvalidInput(f"Rejected: {', '.join(rejected)}. Correct them, or clear this task to go on.")
    if names := Inbox(workspace).unloaded_names():
        raise MissingData(f"Still arriving in the inbox: {', '.join(sorted(names))}.")
    return chains


def in_chains(workspace: Workspace, asked: list[str]) -> list[list[str]]:
    """The rulebooks in groups that can run side by side, each index after those that it reads."""
    found = discover(workspace)
    if unknown := [name for name in asked if name not in found.rules]:
        known = f"Choose among {', '.join(found.rules)}."
        raise InvalidInput(
            "\n".join([f"No sound rulebook has the id {unknown[0]!r}. {known}", *found.faults])
        )

    follows = {name: set(found.rules[name].versions[0].upstreams) & set(asked) for name in asked}
    try:
        order = list(TopologicalSorter(follows).static_order())
    except CycleError as error:
        raise InvalidInput(f"{' and '.join(error.args[1][1:])} follow one another.") from None
    chains: list[list[str]] = []
    for name in order:
        joined = [earlier for chain in chains if follows[name] & set(chain) for earlier in chain]
        chains = [*(chain for chain in chains if not follows[name] & set(chain)), [*joined, name]]
    return chains


def _backfill(chain: list[str], **context: Any) -> None:
    from indexmill.orchestration.nights import current_rules
    from indexmill.orchestration.task_logs import log_whole_run
    from indexmill.runner import execution

    get_current_context()["rulebook_ids"] = ", ".join(chain)
    workspace, (start, to) = workspace_of(context), _asked_days(context["params"])
    reason = context["params"].get("reason") or None
    for rulebook_id in chain:
        with retried_only_if_it_can_help():
            rulebook = current_rules(workspace, rulebook_id).rulebook
            run = execution.backfill(workspace, rulebook, to, start=start, reason=reason)
        if run:
            log_whole_run(workspace, run)
        report_levels(workspace, rulebook_id, context)


def watch_dag() -> DAG:
    description = "Raise the alarm for an index that has lost its DAGs"
    with workspace_dag("watch", description, _WATCH_NOTES, schedule="0 */6 * * *", catchup=False) as dag:
        task(task_id="check_rulebooks")(_check_rulebooks)()
        task(task_id="prune_logs")(_prune_logs)()
    return dag


def _check_rulebooks(**context: Any) -> None:
    with retried_only_if_it_can_help():
        discover(workspace_of(context)).require_sound()


def _prune_logs() -> None:
    with retried_only_if_it_can_help():
        folder, days = Path(conf.get("logging", "base_log_folder")), days_to_keep()
    removed = prune_logs(folder, "dag_id=indexmill[._]*/run_id=*", days)
    log.info(
        "Runs whose logs were removed: %d. Logs are kept %s.", removed, f"{days} days" if days else "for good"
    )


def remind_dag() -> DAG:
    description = "Remind people of days that stay held or late"
    when: dict[str, Any] = {"schedule": "*/15 * * * *", "catchup": False, "max_active_runs": 1}
    with workspace_dag("remind", description, _REMIND_NOTES, **when) as dag:
        task(task_id="remind")(_remind)()
    return dag


def _remind(**context: Any) -> None:
    from indexmill.governance.status.reminders import due_reminders

    with due_reminders(workspace_of(context), datetime.now(UTC)) as due:
        notices = [Notice("reminder", each.rulebook_id, each.day, each.detail, page_url()) for each in due]
        if len(due) > MOST_SEPARATE_NOTICES:
            stuck = ", ".join(f"{each.rulebook_id} ({each.day})" for each in due)
            notices = [
                Notice("reminder", None, None, f"{len(due)} indices are held or late: {stuck}.", page_url())
            ]
        if False in [send(notice) for notice in notices]:
            raise IndexmillError("A reminder could not be sent. The log above says why.")
    log.info("Reminders that were due: %d.", len(due))

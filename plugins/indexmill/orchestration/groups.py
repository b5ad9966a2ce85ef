"""The end of day of a group of indices, in one task.

It publishes each day that needs nobody. A day that is held, or that fails, goes to the index's own DAG,
which has the approval form, the retries and the alerts.
"""

import logging
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, timedelta
from time import monotonic
from typing import Any

from airflow.sdk import BaseOperator
from airflow.sdk.exceptions import AirflowSkipException

from indexmill.core.errors import IndexmillError, InvalidInput
from indexmill.core.sharing import sharing
from indexmill.engine.methodology import Methodology, parents_first
from indexmill.governance.status.stage_times import note_stage_time
from indexmill.orchestration.discovery import discover
from indexmill.orchestration.night_tasks import tell_of_lacking_prices
from indexmill.orchestration.tasks import (
    day_of_run,
    is_published_to,
    report_levels,
    retried_only_if_it_can_help,
    sweep_inbox,
    workspace_of,
)
from indexmill.orchestration.triggers import WorkspaceChanged, fingerprint
from indexmill.rulebooks.dag_ids import index_dag_id
from indexmill.rulebooks.operations import Operations
from indexmill.store.catalog import CatalogError
from indexmill.store.holds import Held
from indexmill.store.workspace import Workspace

log = logging.getLogger(__name__)

FIRST_TASK = "publish"


@dataclass
class _Awaited:
    handed_over: list[str]
    """Each index and day that its own DAG has been given. Trying it at every waking would only repeat it."""
    reasons: dict[str, str] = field(default_factory=dict)
    """By index."""
    times: list[datetime] = field(default_factory=list)
    """When a wait ends although nothing has come."""


class PublishGroup(BaseOperator):
    """The first such task ends once any index is published, so that their assets wait for no other.

    The second sees to the rest, and gives way when the group's next end of day is due.
    """

    def __init__(self, *, group: str, times: Operations, **options: Any) -> None:
        super().__init__(**options)
        self.group_name, self.times = group, times

    def execute(self, context: Any, event: object = None) -> dict[str, list[str]]:
        with retried_only_if_it_can_help():
            return self._perform(workspace_of(context), context)

    def _perform(self, workspace: Workspace, context: Any) -> dict[str, list[str]]:
        day, found = day_of_run(self.times, context), discover(workspace)
        members = {name: found.rules[name] for name in found.groups.get(self.group_name, [])}
        due = [name for name, rules in members.items() if not rules.why_not_calculated(day)]
        if not due:
            fault = InvalidInput if context["dag_run"].run_type == "manual" else AirflowSkipException
            raise fault(f"No index of the group {self.group_name} is calculated on {day}.")
        is_first = self.task_id == FIRST_TASK
        before = {} if is_first else context["ti"].xcom_pull(task_ids=FIRST_TASK) or {}
        if not (due := [name for name in due if name not in before.get("published", ())]):
            raise AirflowSkipException(f"Every index of the group is published for {day}.")

        sweep_inbox(workspace, context)
        upstreams = {name: members[name].versions[0].upstreams for name in due}
        watched = sorted({*due, *(parent for parents in upstreams.values() for parent in parents)})
        # Read before the work, so that whatever comes during it ends the wait.
        seen = fingerprint(workspace, watched, watch_inputs=True)
        awaited = _Awaited(context["task_state_store"].get("handed_over") or before.get("handed_over", []))
        with sharing():
            for name in parents_first(upstreams):
                _bring_up_to(day, workspace, name, awaited, context)

        published = [name for name in due if is_published_to(workspace, name, day)]
        if awaited.reasons and not (is_first and published):
            self._wait(workspace, day, members, awaited, watched, seen)
        for name in published:
            report_levels(workspace, name, context, day)
        log.info("Published for %s: %d of %d indices.", day, len(published), len(due))
        return {"published": published, "handed_over": awaited.handed_over}

    def _wait(
        self,
        workspace: Workspace,
        day: date,
        members: dict[str, Methodology],
        awaited: _Awaited,
        watched: list[str],
        seen: str,
    ) -> None:
        """It returns only if waiting would hold up the next day of an index that is ready for it."""
        now, waiting = datetime.now(UTC), "\n".join(f"{n}: {why}" for n, why in awaited.reasons.items())
        if day > self.times.day_at(now):
            raise InvalidInput(f"{day} has not come yet, and waiting for it would hold up the days before.")
        ready = (rules for name, rules in members.items() if name not in awaited.reasons)
        next_runs = [self.times.run_time(coming) for rules in ready for coming in _next_day(rules, day)]
        if any(start <= now for start in next_runs):
            log.warning("The next end of day is due, and takes over these:\n%s", waiting)
            return
        log.info("Waiting:\n%s", waiting)
        until = min((time.timestamp() for time in (*next_runs, *awaited.times)), default=None)
        self.defer(
            trigger=WorkspaceChanged(str(workspace.home), watched, True, seen, until), method_name="execute"
        )


def _next_day(rules: Methodology, day: date) -> list[date]:
    coming = rules.on(day).calculation_days(day + timedelta(days=1), day + timedelta(days=31))[:1].tolist()
    return [each for each in coming if not rules.why_not_calculated(each)]


def _bring_up_to(day: date, workspace: Workspace, name: str, awaited: _Awaited, context: Any) -> None:
    from indexmill.orchestration.nights import current_rules, make_up, unpublished_days, wait_of
    from indexmill.orchestration.task_logs import log_whole_run
    from indexmill.runner.execution import finish_publication

    due = day
    try:
        rules = current_rules(workspace, name)
        if not (days := unpublished_days(workspace, rules, day)):
            finish_publication(workspace, name)
        for due in days:
            if f"{name} {due}" in awaited.handed_over:
                awaited.reasons[name] = f"{due} is with {index_dag_id(name)}."
                return
            if wait := wait_of(workspace, rules, due):
                awaited.reasons[name] = " ".join(wait.reasons)
                awaited.times += [wait.until] if wait.until else []
                return
            started = monotonic()
            if run := make_up(workspace, rules, due):
                note_stage_time(workspace, name, "group", monotonic() - started)
                log.info("%s, %s:", name, due)
                log_whole_run(workspace, run)
                tell_of_lacking_prices(workspace, name, due, context)
    except CatalogError:
        # Every index would meet it, so the task's own retry is the cure.
        raise
    except Exception as error:
        is_expected = isinstance(error, IndexmillError | OSError)
        log.warning("%s goes to %s: %s", name, index_dag_id(name), error, exc_info=not is_expected)
        awaited.reasons[name] = f"{due} is with {index_dag_id(name)}."
        # A held day waits in one run for as long as it takes. A failed one is tried again each day.
        _hand_over(name, due, "held" if isinstance(error, Held) else f"failed_on_{day}")
        awaited.handed_over.append(f"{name} {due}")
        context["task_state_store"].set("handed_over", awaited.handed_over)


def _hand_over(name: str, due: date, cause: str) -> None:
    """`TriggerDagRunOperator` sends the same request, but only as the last act of a task."""
    from airflow.sdk.execution_time import comms, task_runner

    # Airflow ignores a second run with one id, so a retry starts none.
    request = comms.TriggerDagRun(
        dag_id=index_dag_id(name), run_id=f"group__{due}__{cause}", conf={"date": str(due)}
    )
    answer = task_runner.SUPERVISOR_COMMS.send(request)
    if isinstance(answer, comms.ErrorResponse) and answer.error != comms.ErrorType.DAGRUN_ALREADY_EXISTS:
        raise IndexmillError(f"Airflow did not start {index_dag_id(name)}: {answer.detail}")

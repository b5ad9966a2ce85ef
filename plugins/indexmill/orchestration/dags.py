"""The DAGs: for each rulebook its night and its review events, and a few for the whole workspace."""

from collections.abc import Iterator
from datetime import date, timedelta
from typing import Any

import pendulum
from airflow.sdk import (
    DAG,
    Param,
    chain,
    get_parsing_context,
)
from airflow.sdk.definitions.callback import AsyncCallback
from airflow.sdk.definitions.deadline import DeadlineAlert, DeadlineReference

from indexmill.orchestration.approval import Approval
from indexmill.orchestration.discovery import (
    Discovery,
    airflow_workspace,
    discover,
    done_through,
    in_use,
    review_events,
)
from indexmill.orchestration.judgement_dags import decide_dag, propose_dag
from indexmill.orchestration.night_tasks import Load, Publish, Stage, WaitForFiles
from indexmill.orchestration.notices import deadline_missed
from indexmill.orchestration.policy import task_defaults
from indexmill.orchestration.reconciling import ReconcileDay
from indexmill.orchestration.review_tasks import CUTOFF, Announce, Confirm, Deliver, WaitForPublication
from indexmill.orchestration.tasks import Index, asset
from indexmill.orchestration.timetables import IndexTimetable
from indexmill.orchestration.transfer_dags import transfer_dags
from indexmill.orchestration.workspace_dags import backfill_dag, remind_dag, watch_dag
from indexmill.rulebooks.model import Rulebook
from indexmill.rulebooks.operations import Reconcile
from indexmill.store.workspace import Workspace

_LONGEST_STAGE = timedelta(hours=2)
_NIGHT_NOTES = """
Waits for the day's files in the inbox, then loads, verifies, selects, calculates and publishes
the day. `approval` is skipped unless the day is held; then it asks a person, under **Required Actions**,
and calculates the day again whenever a corrected file or an approved override changes it.

**Rerunning is safe.** A published day is never calculated twice. After a failure, put the missing or
corrected files in the inbox and clear the run from `load`. If the next night has started, it does this day.
"""
_EVENT_NOTES = """
Waits until the night's run has published the day, then confirms the result, sees that its files are
delivered, and announces it. The list itself is made by the night's run.

**Rerunning is safe.** It changes no list and no file, but it sends the announcement again.
"""
_RECONCILE_NOTES = """
Compares each published day with the files that the rulebook's `operations.reconcile` names. It is apart from
the night, so that figures that come late hold up no level.

**Rerunning is safe.** It only reads.
"""


class _DagWithDeadline(DAG):
    def test(self, *arguments: Any, **options: Any) -> Any:
        """In Airflow 3.3 `dags test` crashes at the end of a run with a deadline, which it never watches."""
        deadline = self.deadline
        self.deadline: Any = None
        try:
            return super().test(*arguments, **options)
        finally:
            self.deadline = deadline


def build_dags() -> dict[str, DAG]:
    workspace = airflow_workspace()
    found = discover(workspace)
    dags = [backfill_dag(), watch_dag(), remind_dag(), propose_dag(), decide_dag()]
    # A worker parses this file for each task, and needs only that task's DAG.
    wanted = get_parsing_context().dag_id
    dags += transfer_dags(workspace, wanted)
    for rulebook_id in in_use(workspace, found):
        if wanted is None or wanted.split(".")[0] == _night_id(rulebook_id):
            dags += _index_dags(workspace, found, rulebook_id)
    return {dag.dag_id: dag for dag in dags}


def _night_id(rulebook_id: str) -> str:
    return f"indexmill_{rulebook_id}"


def _index_dags(workspace: Workspace, found: Discovery, rulebook_id: str) -> Iterator[DAG]:
    rulebook = found.rules[rulebook_id].rulebook
    nights_done, events_done = done_through(workspace, rulebook_id, _night_id(rulebook_id)) or (None, None)

    def settings(event: str | None, done: date | None) -> dict[str, Any]:
        rules = rulebook.model_dump(mode="json")
        return {
            "dag_id": ".".join(filter(None, [_night_id(rulebook_id), event])),
            "schedule": IndexTimetable(rules, found.calendar_edits, event, str(done) if done else None),
            "start_date": pendulum.parse(str(rulebook.base_date), tz=rulebook.operations.timezone),
            "catchup": True,
            "max_active_runs": 1,
            "is_paused_upon_creation": True if rulebook_id in found.shipped and not done else None,
            "tags": ["indexmill", rulebook_id, "review" if event else "night"],
            "params": {"date": Param(None, type=["null", "string"], format="date", title="Index day")},
            "default_args": task_defaults(),
        }

    yield _night_dag(rulebook, settings(None, nights_done))
    for event in review_events(found.rules[rulebook_id]):
        yield _event_dag(rulebook, event, settings(event, events_done))
    if against := rulebook.operations.reconcile:
        own = {
            "dag_id": f"{_night_id(rulebook_id)}.reconcile",
            "tags": ["indexmill", rulebook_id, "reconcile"],
        }
        yield _reconcile_dag(rulebook, against, settings(None, events_done) | own)


def _night_dag(rulebook: Rulebook, settings: dict[str, Any]) -> DAG:
    index = Index(rulebook.id, rulebook.operations)
    about = {"rulebook_id": index.id, "operations": index.operations.model_dump(mode="json")}
    deadline = DeadlineAlert(
        reference=DeadlineReference.DAGRUN_LOGICAL_DATE,
        interval=index.operations.time_allowed,
        callback=AsyncCallback(deadline_missed, about),
        name="deadline_missed",
    )
    limited: dict[str, Any] = {"index": index, "execution_timeout": _LONGEST_STAGE}
    with _DagWithDeadline(
        description=rulebook.name or rulebook.id,
        doc_md=_NIGHT_NOTES,
        deadline=deadline if index.operations.has_deadline else None,
        **settings,
    ) as dag:
        chain(
            WaitForFiles(task_id="wait_for_files", index=index),
            Load(task_id="load", **limited),
            *(Stage(task_id=name, **limited) for name in ("verify", "select", "calculate")),
            Approval.as_task("approval", index=index),
            Publish(
                task_id="publish", trigger_rule="none_failed", outlets=asset(index.id, "levels"), **limited
            ),
        )
    return dag


def _event_dag(rulebook: Rulebook, event: str, settings: dict[str, Any]) -> DAG:
    about: dict[str, Any] = {"index": Index(rulebook.id, rulebook.operations), "review_event": event}
    outlets = [] if event == CUTOFF else [asset(rulebook.id, "lists")]
    with DAG(description=f"{rulebook.name or rulebook.id}: {event}", doc_md=_EVENT_NOTES, **settings) as dag:
        chain(
            WaitForPublication(task_id="wait_for_publication", inlets=asset(rulebook.id, "levels"), **about),
            Confirm(task_id="confirm", **about),
            Deliver(task_id="deliver", **about),
            Announce(task_id="announce", outlets=outlets, **about),
        )
    return dag


def _reconcile_dag(rulebook: Rulebook, against: Reconcile, settings: dict[str, Any]) -> DAG:
    index, description = Index(rulebook.id, rulebook.operations), f"{rulebook.name or rulebook.id}: reconcile"
    # By default hourly, and over before the next day's run.
    patience: dict[str, Any] = {"retries": 20, "retry_delay": 12 * settings["default_args"]["retry_delay"]}
    with DAG(description=description, doc_md=_RECONCILE_NOTES, **settings) as dag:
        chain(
            WaitForPublication(task_id="wait_for_publication", index=index, inlets=asset(index.id, "levels")),
            ReconcileDay(task_id="reconcile", index=index, against=against, **patience),
        )
    return dag

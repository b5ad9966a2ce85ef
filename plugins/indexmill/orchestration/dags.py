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
    group_done_through,
    in_use,
    review_events,
    with_distinct_days,
)
from indexmill.orchestration.groups import FIRST_TASK, PublishGroup
from indexmill.orchestration.judgement_dags import decide_dag, propose_dag
from indexmill.orchestration.night_tasks import Load, Publish, Stage, WaitForFiles
from indexmill.orchestration.notices import deadline_missed, group_deadline_missed
from indexmill.orchestration.policy import task_defaults
from indexmill.orchestration.reconciling import ReconcileDay
from indexmill.orchestration.review_tasks import CUTOFF, Announce, Confirm, Deliver, WaitForPublication
from indexmill.orchestration.tasks import ANY_LEVELS, Index, asset
from indexmill.orchestration.timetables import IndexTimetable
from indexmill.orchestration.transfer_dags import transfer_dags
from indexmill.orchestration.workspace_dags import backfill_dag, remind_dag, watch_dag
from indexmill.rulebooks.dag_ids import group_dag_id, index_dag_id
from indexmill.rulebooks.model import Rulebook
from indexmill.rulebooks.operations import Operations, Reconcile
from indexmill.store.workspace import Workspace

_LONGEST_STAGE = timedelta(hours=2)
_NIGHT_NOTES = """
Waits for the day's files in the inbox, then loads, verifies, selects, calculates and publishes
the day. `approval` is skipped unless the day is held; then it asks a person, under **Required Actions**,
and calculates the day again whenever a corrected file or an approved override changes it.

**Rerunning is safe.** A published day is never calculated twice. After a failure, put the missing or
corrected files in the inbox and clear the run from `load`. If the next night has started, it does this day.
"""
_GROUP_NOTES = """
Loads the inbox, and publishes the day of each index of the group as soon as its files are in. `publish` ends
with the first that are ready, and `publish_late` waits for any others. A day that is held or fails goes to
the index's own DAG, and holds up no other index.

**Rerunning is safe.** A published day is never calculated twice.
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
        if wanted is None or wanted.split(".")[0] == index_dag_id(rulebook_id):
            dags += _index_dags(workspace, found, rulebook_id)
    dags += [
        _group_dag(workspace, found, group) for group in found.groups if wanted in (None, group_dag_id(group))
    ]
    return {dag.dag_id: dag for dag in dags}


def _index_dags(workspace: Workspace, found: Discovery, rulebook_id: str) -> Iterator[DAG]:
    rulebook = found.rules[rulebook_id].rulebook
    nights_done, events_done = done_through(workspace, rulebook_id, index_dag_id(rulebook_id)) or (None, None)

    def settings(event: str | None, done: date | None) -> dict[str, Any]:
        rules = rulebook.model_dump(mode="json")
        return {
            "dag_id": ".".join(filter(None, [index_dag_id(rulebook_id), event])),
            "schedule": IndexTimetable(rules, found.calendar_edits, event, str(done) if done else None),
            "is_paused_upon_creation": True if rulebook_id in found.shipped and not done else None,
            "tags": ["indexmill", rulebook_id, "review" if event else "night"],
            **_daily(rulebook),
        }

    is_grouped = rulebook_id in found.groups.get(rulebook.operations.group or "", ())
    # Its group starts it, for a day that is held or has failed.
    on_call = {"schedule": None, "catchup": False, "is_paused_upon_creation": False} if is_grouped else {}
    yield _night_dag(rulebook, settings(None, nights_done) | on_call)
    for event in review_events(found.rules[rulebook_id]):
        yield _event_dag(rulebook, event, settings(event, events_done))
    if against := rulebook.operations.reconcile:
        own = {
            "dag_id": f"{index_dag_id(rulebook_id)}.reconcile",
            "tags": ["indexmill", rulebook_id, "reconcile"],
        }
        yield _reconcile_dag(rulebook, against, settings(None, events_done) | own)


def _night_dag(rulebook: Rulebook, settings: dict[str, Any]) -> DAG:
    index = Index(rulebook.id, rulebook.operations)
    deadline = _deadline(index.operations, deadline_missed, rulebook_id=index.id)
    limited: dict[str, Any] = {"index": index, "execution_timeout": _LONGEST_STAGE}
    with _DagWithDeadline(
        description=rulebook.name or rulebook.id,
        doc_md=_NIGHT_NOTES,
        deadline=deadline if index.operations.has_deadline and settings["schedule"] else None,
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


def _deadline(times: Operations, callback: Any, **about: object) -> DeadlineAlert:
    return DeadlineAlert(
        reference=DeadlineReference.DAGRUN_LOGICAL_DATE,
        interval=times.time_allowed,
        callback=AsyncCallback(callback, {**about, "operations": times.model_dump(mode="json")}),
        name="deadline_missed",
    )


def _group_dag(workspace: Workspace, found: Discovery, group: str) -> DAG:
    dag_id, members = group_dag_id(group), [found.rules[name] for name in found.groups[group]]
    members.sort(key=lambda rules: rules.rulebook.base_date)
    first, done = members[0].rulebook, group_done_through(workspace, members, dag_id)
    oldest, *others = (rules.rulebook.model_dump(mode="json") for rules in with_distinct_days(members))
    timed = [rules.rulebook.id for rules in members if rules.rulebook.operations.has_deadline]
    with _DagWithDeadline(
        dag_id=dag_id,
        description=f"The end of day of {len(members)} indices",
        doc_md=_GROUP_NOTES,
        schedule=IndexTimetable(oldest, found.calendar_edits, None, str(done) if done else None, others),
        deadline=_deadline(first.operations, group_deadline_missed, rulebook_ids=timed) if timed else None,
        tags=["indexmill", "group", "night"],
        **_daily(first),
    ) as dag:
        about: dict[str, Any] = {"group": group, "times": first.operations, "outlets": [ANY_LEVELS]}
        chain(*(PublishGroup(task_id=name, **about) for name in (FIRST_TASK, "publish_late")))
    return dag


def _daily(rulebook: Rulebook) -> dict[str, Any]:
    """The settings of a DAG that takes an index's days one by one."""
    return {
        "start_date": pendulum.parse(str(rulebook.base_date), tz=rulebook.operations.timezone),
        "catchup": True,
        "max_active_runs": 1,
        "params": {"date": Param(None, type=["null", "string"], format="date", title="Index day")},
        "default_args": task_defaults(),
    }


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

"""What the tasks share. Each imports the engine only when it runs, so that parsing the DAGs stays quick."""

import logging
import multiprocessing.util
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from typing import Any

from airflow.sdk import Asset, AssetAlias, BaseOperator
from airflow.sdk.exceptions import AirflowFailException

from indexmill.core.errors import InvalidInput, Refused, Unsupported
from indexmill.governance.status.stage_times import note_stage_time
from indexmill.inputs.inbox import Inbox, Rejection
from indexmill.orchestration.days import day_of
from indexmill.orchestration.notices import Notice, send
from indexmill.rulebooks.operations import Operations
from indexmill.store.runs import last_published, timeline
from indexmill.store.workspace import Actor, Workspace

# Its import alone would put hundreds of lines in a task's log.
logging.getLogger("great_expectations").setLevel(logging.WARNING)

ANY_LEVELS = AssetAlias("indexmill.levels")
"""The outlet of a task that learns only when it runs which index it publishes."""


def asset(rulebook_id: str, name: str) -> Asset:
    """`levels` or `lists`."""
    return Asset(f"{rulebook_id}.{name}", uri=f"indexmill://{rulebook_id}/{name}", group="indexmill")


def report_levels(workspace: Workspace, rulebook_id: str, context: Any, day: date = date.max) -> None:
    """Update the index's asset through `ANY_LEVELS`, for that day or else for its last."""
    if spans := [span for span in timeline(workspace, rulebook_id) if span.first_day <= day]:
        facts = {
            "rulebook": rulebook_id,
            "date": str(min(day, spans[-1].last_day)),
            "run_id": spans[-1].run_id,
        }
        context["outlet_events"][ANY_LEVELS].add(asset(rulebook_id, "levels"), extra=facts)


def workspace_of(context: Any, user: str | None = None) -> Workspace:
    """Each ledger record names the Airflow run and its log. Its actor is the process, unless a user acts."""
    task = context["ti"]
    where = {
        "dag_id": task.dag_id,
        "dag_run_id": task.run_id,
        "task_id": task.task_id,
        "log_url": task.log_url,
    }
    if started_by := context["dag_run"].triggering_user_name:
        where["triggered_by"] = started_by
    return Workspace(actor=Actor(user or Actor.of_process().name, where))


def is_published_to(workspace: Workspace, rulebook_id: str, day: date) -> bool:
    published = last_published(workspace, rulebook_id)
    return published is not None and published.last_day >= day


def sweep_inbox(workspace: Workspace, context: Any) -> list[str]:
    """Give the names of the files that it rejects."""

    def tell(rejection: Rejection) -> None:
        detail = f"{rejection.name} is in inbox/rejected, and nothing of it was loaded.\n{rejection.error}"
        send(Notice("file_rejected", None, None, detail, context["ti"].log_url))

    return Inbox(workspace).sweep(tell)


@contextmanager
def retried_only_if_it_can_help() -> Iterator[None]:
    """Missing data and outages may pass. A refusal or a wrong input needs a person, who is told at once."""
    try:
        yield
    except (InvalidInput, Refused, Unsupported) as error:
        raise AirflowFailException(str(error)) from error
    finally:
        _free_semaphores()


def _free_semaphores() -> None:
    """dbt's locks are named semaphores, which Python frees at exit. Airflow ends a task's process without
    that step, and they would be reported as leaked, in an ERROR line."""
    multiprocessing.util._run_finalizers(0)  # type: ignore[attr-defined]


def day_of_run(times: Operations, context: Any) -> date:
    run = context["dag_run"]
    return day_of(times, (run.conf or {}).get("date"), run.run_type, run.logical_date or run.run_after)


@dataclass(frozen=True)
class Index:
    id: str
    operations: Operations

    def day(self, context: Any) -> date:
        return day_of_run(self.operations, context)


class IndexOperator(BaseOperator):
    """A task on one day of one index."""

    is_timed = True
    """Whether its time is kept for the metrics."""

    def __init__(self, *, index: Index, **options: Any) -> None:
        super().__init__(**options)
        self.index = index

    def execute(self, context: Any, event: object = None) -> Any:
        """A deferred task comes back here, with an `event`."""
        started = time.monotonic()
        with retried_only_if_it_can_help():
            workspace = workspace_of(context)
            outcome = self.perform(workspace, self.index.day(context), context)
        if self.is_timed:
            note_stage_time(workspace, self.index.id, self.task_id, time.monotonic() - started)
        return outcome

    def perform(self, workspace: Workspace, day: date, context: Any) -> Any:
        raise NotImplementedError

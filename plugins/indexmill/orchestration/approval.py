"""The task at which a held day waits for a person."""

from typing import Any

from airflow.sdk.exceptions import AirflowFailException, AirflowSkipException

from indexmill.orchestration.notices import Notice
from indexmill.orchestration.questions import Question
from indexmill.orchestration.tasks import Index, is_published_to
from indexmill.store import holds
from indexmill.store.runs import Run
from indexmill.store.workspace import Workspace

_GUIDANCE = """\
**Approve** publishes the day as it is. **Reject** publishes nothing: drop corrected files in the inbox, then
clear this run from `load`. The ledger records your name and your reason either way, and the reason for an
approval goes out in the day's disclosure.
"""


class Approval(Question):
    """Skipped unless the day is held."""

    def __init__(self, *, index: Index, **options: Any) -> None:
        super().__init__(**options)
        self.index = index

    def pending(self, workspace: Workspace, context: Any) -> Run:
        from indexmill.pipeline.runs.staging import staged_run

        day = self.index.day(context)
        if is_published_to(workspace, self.index.id, day):
            raise AirflowSkipException(f"Another run has published {day}.")
        return staged_run(workspace, self.index.id, context["ti"].xcom_pull(task_ids="calculate"))

    def ask(self, workspace: Workspace, run: Run, context: Any) -> None:
        from indexmill.runner.execution import hold_reasons

        if not (reasons := hold_reasons(workspace, run)):
            raise AirflowSkipException(f"{run.last_day} is not held.")
        detail = "\n".join(["The day is calculated, and is held because:", *reasons])
        notice = Notice("approval_needed", run.rulebook_id, run.last_day, detail, self.link(context))
        self.put(context, notice, f"Publish {run.rulebook_id} for {run.last_day}?", _GUIDANCE)

    def decide(self, workspace: Workspace, run: Run, is_approved: bool, reason: str, context: Any) -> None:
        from indexmill.runner.execution import release_hold

        if is_approved:
            release_hold(workspace, run, reason)
            return
        holds.reject(workspace, run.rulebook_id, run.id, run.last_day, reason)
        raise AirflowFailException(f"{workspace.actor.name} rejected {run.last_day}: {reason}")

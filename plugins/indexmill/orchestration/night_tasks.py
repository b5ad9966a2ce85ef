"""A night's tasks. Each hands the id of the pinned run to the next."""

from datetime import UTC, date, datetime
from typing import Any

from airflow.sdk.exceptions import AirflowSkipException

from indexmill.core.errors import IndexmillError, InvalidInput, Refused
from indexmill.engine.methodology import Methodology
from indexmill.inputs.inbox import Inbox
from indexmill.orchestration.tasks import IndexOperator, asset, is_published_to, sweep_inbox
from indexmill.orchestration.triggers import WorkspaceChanged, fingerprint
from indexmill.store.runs import Run, timeline
from indexmill.store.workspace import Workspace


class WaitForFiles(IndexOperator):
    """Loads files as they come, since only their rows show whether the day's prices are in."""

    def perform(self, workspace: Workspace, day: date, context: Any) -> None:
        from indexmill.orchestration.nights import awaited, current_rules

        rules = current_rules(workspace, self.index.id)
        if not len(rules.on(day).calculation_days(day, day)):
            # A scheduled run meets this when the market is closed at short notice.
            fault = InvalidInput if context["dag_run"].run_type == "manual" else AirflowSkipException
            raise fault(f"{self.index.id} is not calculated on {day}.")
        sweep_inbox(workspace, context)
        watched = [self.index.id, *filter(None, [rules.on(day).upstream])]
        # Read before the check, so that whatever comes after it ends the wait.
        seen = fingerprint(workspace, watched, watch_inputs=True)
        reasons = awaited(workspace, rules, day) or _possibly_its_own(workspace, rules, day)
        if not reasons:
            self.log.info("Everything for %s is in.", day)
            return
        if day > self.index.operations.day_at(datetime.now(UTC)):
            raise InvalidInput(f"{day} has not come yet, and waiting for it would hold up the nights before.")
        self.log.info("Waiting: %s", "\n".join(reasons))
        self.defer(trigger=WorkspaceChanged(str(workspace.home), watched, True, seen), method_name="execute")


def _possibly_its_own(workspace: Workspace, rules: Methodology, day: date) -> list[str]:
    """An index that does not name its files cannot tell whether one that is still arriving is for it."""
    rulebook = rules.rulebook
    if rulebook.operations.wait_for or rules.on(day).upstream or is_published_to(workspace, rulebook.id, day):
        return []
    return [f"{name} is still arriving." for name in sorted(Inbox(workspace).unloaded_names())]


class Load(IndexOperator):
    """Loads what is left in the inbox, and pins the loads that the run sees."""

    def perform(self, workspace: Workspace, day: date, context: Any) -> str:
        return self.load_and_pin(workspace, day, context).id

    def load_and_pin(self, workspace: Workspace, day: date, context: Any) -> Run:
        from indexmill.orchestration.nights import current_rules, plan_night

        sweep_inbox(workspace, context)
        run = plan_night(workspace, current_rules(workspace, self.index.id), day)
        if run is None:
            raise AirflowSkipException(f"{self.index.id} is already published for {day}.")
        self.log.info("Run %s sees the loads up to %s.", run.id, run.through_load)
        return run


class Stage(Load):
    """Performs the stage that it is named for. A second try starts from the files that have come since."""

    def perform(self, workspace: Workspace, day: date, context: Any) -> str:
        from indexmill.pipeline.runs.staging import staged_run
        from indexmill.runner.execution import STAGES

        names = list(STAGES)[: list(STAGES).index(self.task_id) + 1]
        try:
            if context["ti"].try_number > 1:
                run = self.load_and_pin(workspace, day, context)
            else:
                (before,) = self.upstream_task_ids
                run = staged_run(workspace, self.index.id, context["ti"].xcom_pull(task_ids=before))
                names = names[-1:]
            for name in names:
                STAGES[name](workspace, run)
                self.log.info("Run %s has finished `%s`.", run.id, name)
        except Refused as error:
            if is_published_to(workspace, self.index.id, day):
                raise AirflowSkipException(f"Another run has published {day}.") from None
            if context["ti"].try_number == 1:
                # An upgrade or a restatement since `load` is cured by the retry, which plans afresh.
                raise IndexmillError(str(error)) from error
            raise
        return run.id


class Publish(IndexOperator):
    """Also runs for a day that is published already, to finish its files and to update the asset."""

    def perform(self, workspace: Workspace, day: date, context: Any) -> None:
        from indexmill.pipeline.runs.staging import staged_run
        from indexmill.runner.execution import STAGES, finish_publication

        index_id, run_id = self.index.id, context["ti"].xcom_pull(task_ids="calculate")
        try:
            if run_id:
                STAGES["publish"](workspace, staged_run(workspace, index_id, run_id))
        except Refused:
            if not is_published_to(workspace, index_id, day):
                raise
        spans = [span for span in timeline(workspace, index_id) if span.first_day <= day <= span.last_day]
        if not spans:
            raise AirflowSkipException(f"Nothing was calculated for {day}.")
        finish_publication(workspace, index_id)
        self.log.info("%s is published for %s, by run %s.", index_id, day, spans[0].run_id)
        facts = {"rulebook": index_id, "date": str(day), "run_id": spans[0].run_id}
        context["outlet_events"][asset(index_id, "levels")].extra = facts

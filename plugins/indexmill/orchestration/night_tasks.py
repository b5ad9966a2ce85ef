"""A night's tasks. Each hands the id of the pinned run to the next."""

from datetime import UTC, date, datetime
from typing import TYPE_CHECKING, Any

from airflow.sdk.exceptions import AirflowSkipException

from indexmill.core.errors import IndexmillError, InvalidInput, MissingData, Refused
from indexmill.engine.methodology import Methodology
from indexmill.orchestration.approval import RUN_KEY
from indexmill.orchestration.notices import Notice, page_url, send
from indexmill.orchestration.tasks import IndexOperator, asset, is_published_to, sweep_inbox
from indexmill.orchestration.triggers import WorkspaceChanged, fingerprint
from indexmill.store.holds import Held, open_hold
from indexmill.store.runs import Run, stored_run, timeline
from indexmill.store.workspace import Workspace

if TYPE_CHECKING:
    from indexmill.orchestration.nights import Wait


class WaitForFiles(IndexOperator):
    """Loads files as they come, since only their rows show whether the day's prices are in.

    It publishes each earlier day whose own run failed as soon as that day can be, so a run that is cleared,
    and must queue behind this one, holds up no level.
    """

    is_timed = False

    def perform(self, workspace: Workspace, day: date, context: Any) -> None:
        from indexmill.orchestration.nights import current_rules, unpublished_days, wait_of

        rules = current_rules(workspace, self.index.id)
        if rules.why_not_calculated(day):
            # A scheduled run meets this when the market is closed at short notice.
            fault = InvalidInput if context["dag_run"].run_type == "manual" else AirflowSkipException
            raise fault(f"{self.index.id} is not calculated on {day}.")
        sweep_inbox(workspace, context)
        watched = [self.index.id, *rules.on(day).upstreams]
        # Read before the check, so that whatever comes after it ends the wait.
        seen = fingerprint(workspace, watched, watch_inputs=True)
        for due in unpublished_days(workspace, rules, day):
            wait = wait_of(workspace, rules, due)
            if not wait and due < day:
                wait = self._make_up(workspace, rules, due, context)
            if not wait:
                continue
            if day > self.index.operations.day_at(datetime.now(UTC)):
                raise InvalidInput(
                    f"{day} has not come yet, and waiting for it would hold up the nights before."
                )
            self.log.info("Waiting: %s", "\n".join(wait.reasons))
            until = wait.until.timestamp() if wait.until else None
            trigger = WorkspaceChanged(str(workspace.home), watched, True, seen, until)
            self.defer(trigger=trigger, method_name="execute")
        self.log.info("Nothing more is awaited for %s.", day)

    def _make_up(self, workspace: Workspace, rules: Methodology, day: date, context: Any) -> "Wait | None":
        from indexmill.orchestration.nights import Wait, make_up
        from indexmill.orchestration.task_logs import log_whole_run

        name, before = self.index.id, open_hold(workspace, self.index.id)
        self.log.info("%s was missed, so it is calculated first.", day)
        try:
            run = make_up(workspace, rules, day)
        except Held as held:
            if open_hold(workspace, name) != before:
                send(Notice("approval_needed", name, day, str(held), page_url(f"_desk/held/{name}")))
            return Wait([str(held)])
        except MissingData as error:
            return Wait([str(error)])
        if run:
            log_whole_run(workspace, run)
            tell_of_lacking_prices(workspace, name, day, context)
        return None


def tell_of_lacking_prices(workspace: Workspace, rulebook_id: str, day: date, context: Any) -> None:
    from indexmill.governance.status.partial_prices import some_of
    from indexmill.orchestration.nights import current_rules, published_without

    if lacking := published_without(workspace, current_rules(workspace, rulebook_id), day):
        detail = (
            f"{day} is published without a price for {some_of(lacking)}, which had one the day before. Last "
            "good prices stand in. If the prices come after all, restate the day."
        )
        send(Notice("partial_prices", rulebook_id, day, detail, context["ti"].log_url))


class Load(IndexOperator):
    """Loads what is left in the inbox, and pins the loads that the run sees."""

    def perform(self, workspace: Workspace, day: date, context: Any) -> str:
        return self.load_and_pin(workspace, day, context).id

    def load_and_pin(self, workspace: Workspace, day: date, context: Any) -> Run:
        from indexmill.orchestration.nights import current_rules, plan_night
        from indexmill.orchestration.task_logs import log_stage

        sweep_inbox(workspace, context)
        run = plan_night(workspace, current_rules(workspace, self.index.id), day)
        if run is None:
            raise AirflowSkipException(f"{self.index.id} is already published for {day}.")
        log_stage(workspace, run, "load")
        return run


class Stage(Load):
    """Performs the stage that it is named for. A second try starts from the files that have come since."""

    def perform(self, workspace: Workspace, day: date, context: Any) -> str:
        from indexmill.orchestration.task_logs import log_stage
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
                log_stage(workspace, run, name)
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
        from indexmill.orchestration.nights import current_rules, make_up
        from indexmill.orchestration.task_logs import log_publication
        from indexmill.pipeline.runs.staging import staged_run
        from indexmill.results.publication import issue_files
        from indexmill.runner.execution import STAGES, finish_publication

        index_id, task = self.index.id, context["ti"]
        run_id = task.xcom_pull(task_ids="approval", key=RUN_KEY) or task.xcom_pull(task_ids="calculate")
        is_new = not is_published_to(workspace, index_id, day)
        try:
            if run_id:
                STAGES["publish"](workspace, staged_run(workspace, index_id, run_id))
        except Refused as refusal:
            if not is_published_to(workspace, index_id, day):
                self.log.warning("%s\nThe day is calculated again.", refusal)
                make_up(workspace, current_rules(workspace, index_id), day)
        spans = [span for span in timeline(workspace, index_id) if span.first_day <= day <= span.last_day]
        if not spans:
            raise AirflowSkipException(f"Nothing was calculated for {day}.")
        finish_publication(workspace, index_id)
        # A backfill may have published the day without its files.
        issue_files(workspace, index_id, (day, day))
        log_publication(workspace, stored_run(workspace, spans[0].run_id))
        if is_new:
            tell_of_lacking_prices(workspace, index_id, day, context)
        facts = {"rulebook": index_id, "date": str(day), "run_id": spans[0].run_id}
        context["outlet_events"][asset(index_id, "levels")].extra = facts

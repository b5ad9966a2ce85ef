"""The task at which a held day waits for a person, or for the data that cures it."""

from datetime import date
from typing import Any

from airflow.sdk.exceptions import AirflowSkipException

from indexmill.core.errors import IndexmillError
from indexmill.orchestration.notices import Notice, page_url, send
from indexmill.orchestration.questions import AskAgain, Question
from indexmill.orchestration.tasks import Index, is_published_to, sweep_inbox
from indexmill.store import holds
from indexmill.store.runs import Run
from indexmill.store.workspace import Workspace

RUN_KEY = "run_id"
"""The XCom that tells `publish` which run to publish, if it is not the one that `calculate` made."""
_GUIDANCE = """\
[The full explanation, bond by bond]({url})

**Approve** publishes these figures. **Reject** publishes nothing, and the day goes on waiting here. Whenever
a corrected file or an approved override changes the figures, the day is calculated again. It is
published if it is then within its limits, and shown here again if not.

The ledger records your name and your reason either way. The reason for an approval goes out in the day's
disclosure.
"""


class Approval(Question):
    """Skipped unless the day is held. A rejected day keeps its place, so no later night gets ahead of it."""

    def __init__(self, *, index: Index, **options: Any) -> None:
        super().__init__(**options)
        self.index = index

    def ask(self, workspace: Workspace, context: Any) -> None:
        from indexmill.governance.held_days import publishable, records_of_day
        from indexmill.runner.execution import hold_reasons

        name, day = self.index.id, self._unpublished_day(workspace, context)
        run_id = context["ti"].xcom_pull(task_ids="calculate")
        held = [record.subject for record in records_of_day(workspace, name, day, "hold")]
        run = publishable(workspace, name, held[-1] if run_id in held else run_id)
        if run is None or run.id in held:
            run = self._standing(workspace, day, run, context)
        if reasons := hold_reasons(workspace, run):
            self._show(workspace, run, reasons, context)
        elif held or run.id != run_id:
            self._pass_on(run, context)
        else:
            raise AirflowSkipException(f"{day} is within every limit, so it is not held.")

    def still_waits(self, workspace: Workspace, shown: str, context: Any) -> bool:
        from indexmill.governance.held_days import publishable, records_of_day
        from indexmill.runner.execution import hold_reasons

        name, day = self.index.id, self._unpublished_day(workspace, context)
        run = self._standing(workspace, day, publishable(workspace, name, shown), context)
        if not hold_reasons(workspace, run):
            self._pass_on(run, context)
            return False
        if run.id != shown:
            raise AskAgain("The day was calculated again on what has come since, and these figures are new.")
        if len(records_of_day(workspace, name, day, "rejection")) != context["task_state_store"].get(
            "rejections"
        ):
            raise AskAgain("The day is rejected, and waits for a correction.")
        return True

    def decide(self, workspace: Workspace, shown: str, is_approved: bool, reason: str, context: Any) -> None:
        from indexmill.governance.held_days import publishable
        from indexmill.runner.execution import release_hold

        name, day = self.index.id, self._unpublished_day(workspace, context)
        if not is_approved:
            holds.reject(workspace, name, shown, day, reason)
            detail = f"{workspace.actor.name} rejected {day}: {reason}\nIt waits for a correction."
            send(Notice("day_rejected", name, day, detail, self.link(context)))
            raise AskAgain("The day is rejected, and waits for a correction.")
        if (run := publishable(workspace, name, shown)) is None:
            raise AskAgain(
                "The last approval was not taken: the day's figures had changed. These are the new ones."
            )
        release_hold(workspace, run, reason)
        self.log.info("%s approved run %s: %s", workspace.actor.name, run.id, reason)
        self._pass_on(run, context)

    def _unpublished_day(self, workspace: Workspace, context: Any) -> date:
        day = self.index.day(context)
        if is_published_to(workspace, self.index.id, day):
            raise AirflowSkipException(f"Another run has published {day}.")
        return day

    def _standing(self, workspace: Workspace, day: date, held: Run | None, context: Any) -> Run:
        """The run that a person has approved, or else the day on all that has come."""
        from indexmill.governance.held_days import released_run, up_to_date
        from indexmill.orchestration.nights import current_rules, plan_night

        name = self.index.id
        if released := released_run(workspace, name, day):
            return released
        try:
            sweep_inbox(workspace, context)
            run = up_to_date(
                workspace, held, lambda: plan_night(workspace, current_rules(workspace, name), day)
            )
        except IndexmillError as error:
            if held is None:
                raise
            self.log.warning("The day stays as it was calculated: %s", error)
            return held
        if run is None:
            raise AirflowSkipException(f"Another run has published {day}.")
        if held is None or run.id != held.id:
            from indexmill.orchestration.task_logs import log_stage

            for stage in ("load", "verify", "select", "calculate"):
                log_stage(workspace, run, stage)
        return run

    def _show(self, workspace: Workspace, run: Run, reasons: list[str], context: Any) -> None:
        from indexmill.core.text_tables import one_line
        from indexmill.governance.held_days import records_of_day
        from indexmill.results.briefing import briefing
        from indexmill.results.unpublished import Unpublished

        name, day = run.rulebook_id, run.last_day
        rejections = records_of_day(workspace, name, day, "rejection")
        context["task_state_store"].set("rejections", len(rejections))
        lines = [
            *(one_line(f"Rejected by {record.actor}: {record.reason}") for record in rejections),
            f"{day} is calculated, and is held.",
            *briefing(workspace, Unpublished.staged(workspace, run), reasons).lines(),
        ]
        notice = Notice("approval_needed", name, day, "\n".join(lines), self.link(context))
        guidance = _GUIDANCE.format(url=page_url(f"_desk/held/{name}"))
        self.put(context, run.id, notice, f"Publish {name} for {day}?", guidance)

    def _pass_on(self, run: Run, context: Any) -> None:
        self.log.info("Run %s of %s waits for nobody, and goes on to be published.", run.id, run.last_day)
        context["ti"].xcom_push(RUN_KEY, run.id)

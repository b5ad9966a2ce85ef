"""The stages, as the command line and Airflow both call them."""

from collections.abc import Callable
from datetime import date

from indexmill.errors import IndexmillError, Refused
from indexmill.pipeline import calculate, select, verify
from indexmill.pipeline.code import code_version
from indexmill.pipeline.context import RunContext
from indexmill.pipeline.planning import plan_backfill, plan_day
from indexmill.pipeline.staging import exclusively
from indexmill.progress import Progress, silent
from indexmill.rulebooks.model import Rulebook
from indexmill.store import ledger
from indexmill.store.runs import Overtaken, Run, is_published, record_publication, require_next
from indexmill.store.workspace import Workspace


def _publish(context: RunContext) -> None:
    verdicts = calculate.verdict_counts(context)
    record_publication(context.workspace, context.run, context.staging.put_results_in_place(), verdicts)
    context.staging.clear()


_STEPS = {
    "verify": verify.verify,
    "select": select.select,
    "calculate": calculate.calculate,
    "publish": _publish,
}


def _perform(workspace: Workspace, run: Run, stages: list[str], progress: Progress) -> None:
    """Each stage can be repeated: it skips what is done, and does nothing for a published run."""
    with exclusively(workspace, run.rulebook_id):
        if is_published(workspace, run.id):
            return
        require_next(workspace, run)
        if run.code != code_version():
            raise Refused(f"Run {run.id} was planned by another version of the code. Plan it again.")
        context = RunContext(workspace, run, progress)
        for stage in stages:
            try:
                _STEPS[stage](context)
            except IndexmillError as error:
                with workspace.catalog.write() as connection:
                    details = {"run": run.pins, "stage": stage, "error": str(error)}
                    ledger.append(
                        connection,
                        workspace.actor,
                        "run_failed",
                        run.id,
                        details,
                        rulebook_id=run.rulebook_id,
                    )
                error.args = (f"{error}\nThis run of {run.rulebook_id} published nothing.",)
                raise


def _stage(name: str) -> Callable[[Workspace, Run], None]:
    return lambda workspace, run: _perform(workspace, run, [name], silent)


STAGES = {name: _stage(name) for name in _STEPS}


def backfill(
    workspace: Workspace, rulebook: Rulebook, to: date, progress: Progress = silent, start: date | None = None
) -> Run | None:
    """Calculate and publish what is missing up to `to`, all or nothing. None if nothing was missing."""
    return _complete(workspace, lambda: plan_backfill(workspace, rulebook, to, start), progress)


def run_day(workspace: Workspace, rulebook: Rulebook, day: date, progress: Progress = silent) -> Run | None:
    """Calculate and publish one production day. None if it was already published."""
    return _complete(workspace, lambda: plan_day(workspace, rulebook, day), progress)


def _complete(workspace: Workspace, plan: Callable[[], Run | None], progress: Progress) -> Run | None:
    while run := plan():
        try:
            _perform(workspace, run, list(_STEPS), progress)
        except Overtaken:
            continue
        break
    return run

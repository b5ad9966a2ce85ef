"""Deciding a held day, and keeping its figures up to date while it waits."""

from collections.abc import Callable
from datetime import date

from indexmill.core.code import code_version
from indexmill.core.errors import Refused
from indexmill.core.progress import silent
from indexmill.pipeline.runs.context import RunContext
from indexmill.pipeline.runs.staging import staged_run
from indexmill.pipeline.stages.breaches import tolerance_breaches
from indexmill.pipeline.stages.sequence import calculate_all
from indexmill.results.unpublished import held_day
from indexmill.runner import execution
from indexmill.store import holds, ledger
from indexmill.store.publishing import require_next
from indexmill.store.runs import Run
from indexmill.store.workspace import Workspace


def publishable(workspace: Workspace, rulebook_id: str, run_id: str | None) -> Run | None:
    """A staged run, unless a restatement, an upgrade or a deletion has overtaken it."""
    try:
        run = staged_run(workspace, rulebook_id, str(run_id))
        require_next(workspace, run)
    except Refused:
        return None
    return run if run.code == code_version() else None


def records_of_day(workspace: Workspace, rulebook_id: str, day: date, kind: str) -> list[ledger.Record]:
    """The day's records of the kind `hold`, `approval` or `rejection`, oldest first."""
    with workspace.catalog.read() as connection:
        records = ledger.records(connection, [kind], rulebook_id=rulebook_id)
    return [record for record in records if record.facts.get("day") == str(day)]


def released_run(workspace: Workspace, rulebook_id: str, day: date) -> Run | None:
    """The run of this day that a person has approved, if it is still to be published."""
    approvals = records_of_day(workspace, rulebook_id, day, "approval")
    return publishable(workspace, rulebook_id, approvals[-1].subject) if approvals else None


def up_to_date(workspace: Workspace, held: Run | None, plan: Callable[[], Run | None]) -> Run | None:
    """The day on all that has come since it was held. It stays `held` if that changes no figure.

    Every index shares the loads, so most new ones are not this day's, and are no reason to ask again.
    """
    fresh = plan()
    if fresh is None or (held and held.id == fresh.id):
        return fresh
    with workspace.catalog.read() as connection:
        # This is asked every minute, and a failure is recorded each time that it happens.
        if held and ledger.records(connection, ["run_failed"], subject=fresh.id):
            return held
    execution.perform(workspace, fresh, [("calculate", calculate_all)], silent)
    return held if held and _figures(workspace, held) == _figures(workspace, fresh) else fresh


def _figures(workspace: Workspace, run: Run) -> object:
    context = RunContext(workspace, run, silent)
    datasets = (context.staging.read(name) for name in ("levels", "members", "price_checks"))
    # As text, in which one NaN equals another.
    return [repr(table and table.to_pydict()) for table in datasets], tolerance_breaches(context)


def decide_held_day(workspace: Workspace, rulebook_id: str, run_id: str, approves: bool, reason: str) -> Run:
    """`run_id` is the run whose figures the person saw. Nothing is published here."""
    run = held_day(workspace, rulebook_id).run
    if run.code != code_version():
        raise Refused(
            f"{run.last_day} was calculated by another version of the code. `indexmill run {rulebook_id} "
            f"--date {run.last_day}` calculates it again, for you to decide."
        )
    if run.id != run_id or not publishable(workspace, rulebook_id, run_id):
        raise Refused(f"{run.last_day} has new figures since you saw it. Look at them, and decide again.")
    if approves:
        execution.release_hold(workspace, run, reason)
    else:
        holds.reject(workspace, rulebook_id, run.id, run.last_day, reason)
    return run

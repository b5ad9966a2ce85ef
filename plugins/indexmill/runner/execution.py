"""The stages, as the command line and Airflow both call them."""

import logging
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import asdict
from datetime import date, timedelta
from functools import partial

from sqlalchemy import Connection

from indexmill.core.code import code_version
from indexmill.core.errors import IndexmillError, Refused
from indexmill.core.progress import Progress, silent
from indexmill.inputs.unmatched import unmatched_rows
from indexmill.pipeline.runs.context import RunContext
from indexmill.pipeline.runs.corrections import new_corrections
from indexmill.pipeline.runs.planning import plan_backfill, plan_day
from indexmill.pipeline.runs.staging import Staging, exclusively
from indexmill.pipeline.stages.breaches import tolerance_breaches
from indexmill.pipeline.stages.calculate import verdict_counts
from indexmill.pipeline.stages.sequence import CALCULATING, calculate_all
from indexmill.results.publication import issue_files
from indexmill.rulebooks.model import Rulebook
from indexmill.runner.approvers import NotAnApprover, require_approver
from indexmill.runner.findings import GraveBreach, accepting, warn_of_breaches, warn_of_expectations
from indexmill.store import holds, ledger
from indexmill.store.catalog import CatalogError
from indexmill.store.packing import pack_if_due
from indexmill.store.publishing import Overtaken, record_publication, require_next
from indexmill.store.runs import Run, is_published, last_published, stored_run
from indexmill.store.source import keep_source
from indexmill.store.workspace import Workspace

log = logging.getLogger(__name__)

_Step = tuple[str, Callable[[RunContext], None]]


def publish(
    context: RunContext, approve: Callable[[Connection], object] | None = None, reason: str | None = None
) -> None:
    """`approve` records a restatement's approval, in the same transaction. `reason` takes a backfill past
    grave breaches.
    """
    workspace, run = context.workspace, context.run
    if run.kind == "restatement" and approve is None:
        raise Refused("A restatement is published only by its approval.")
    findings: list[tuple[str, dict[str, object]]] = [("verdict", {**verdict_counts(context)})]
    breaches = tolerance_breaches(context)
    if run.kind == "production":
        _require_release(context, breaches.get(run.last_day, []))
    elif breaches:
        findings.append(("concern", {"days": {str(day): reasons for day, reasons in breaches.items()}}))
    if run.kind == "backfill":
        approve = accepting(context, reason)
    if corrections := new_corrections(workspace, context.methodology, run.through_load):
        findings.append(("correction", {"corrections": [asdict(found) for found in corrections]}))
    keep_source(workspace)
    files = context.staging.put_results_in_place()
    record_publication(workspace, run, files, findings, approve or (lambda connection: None))
    warn_of_expectations(context)
    if run.kind == "backfill":
        seen = stored_run(workspace, run.parent_id).through_load if run.parent_id else 0
        for _, words in unmatched_rows(workspace, context.family.tables, after_load=seen):
            log.warning("%s", words)
        if breaches:
            warn_of_breaches(run, breaches)


def _require_release(context: RunContext, reasons: list[str]) -> None:
    run = context.run
    if reasons and holds.hold(context.workspace, run, reasons):
        raise holds.Held(
            f"{run.rulebook_id} is held for {run.last_day}: {'; '.join(reasons)}.\nLoad a correction, or "
            "take a row back with `indexmill withdraw`, and run it again. Or publish it as it is with "
            "--reason."
        )


def hold_reasons(workspace: Workspace, run: Run) -> list[str]:
    """Why a calculated production day must wait for approval. Empty if it need not, or no longer must."""
    if run.kind != "production" or is_published(workspace, run.id):
        return []
    context = RunContext(workspace, run, silent)
    verdict_counts(context)
    reasons = tolerance_breaches(context).get(run.last_day, [])
    return reasons if reasons and holds.hold(workspace, run, reasons) else []


def release_hold(workspace: Workspace, run: Run, reason: str) -> None:
    if reasons := hold_reasons(workspace, run):
        require_approver(workspace, run.rulebook_id, run.rulebook)
        holds.release(workspace, run, reasons, reason)


_STEPS: dict[str, Callable[[RunContext], None]] = {**CALCULATING, "publish": publish}


def perform(
    workspace: Workspace,
    run: Run,
    steps: Iterable[_Step],
    progress: Progress,
) -> None:
    """Each stage can be repeated: it skips what is done, and for a published run only finishes off."""
    with exclusively(workspace, run.rulebook_id):
        if not is_published(workspace, run.id):
            _take_steps(workspace, run, steps, progress)
    if is_published(workspace, run.id):
        finish_publication(workspace, run.rulebook_id, progress)


def _take_steps(
    workspace: Workspace,
    run: Run,
    steps: Iterable[_Step],
    progress: Progress,
) -> None:
    require_next(workspace, run)
    if run.code != code_version():
        raise Refused(f"Run {run.id} was planned by another version of the code. Plan it again.")
    context = RunContext(workspace, run, progress)
    for stage, step in steps:
        context.stage = stage
        try:
            step(context)
        except (holds.Held, GraveBreach, NotAnApprover):
            raise
        except Exception as error:
            # On a full disk the record fails too, and must not hide the cause.
            with suppress(CatalogError):
                _record_failure(workspace, run, context.stage, error)
            if isinstance(error, IndexmillError):
                error.args = (f"{error}\nThis run of {run.rulebook_id} published nothing.",)
            raise


def finish_publication(workspace: Workspace, rulebook_id: str, progress: Progress = silent) -> None:
    """What follows the catalog's commit. It is repeated, in case the run that committed died before it."""
    with exclusively(workspace, rulebook_id):
        newest = last_published(workspace, rulebook_id)
        if newest is None:
            return
        staging = Staging(workspace, newest)
        if staging.folder.parent.exists():
            staging.clear()
    try:
        issue_files(workspace, rulebook_id, progress=progress)
    except (IndexmillError, OSError):
        log.warning(
            "%s is published to %s, but its files are not all written. The next run writes them.",
            rulebook_id,
            newest.last_day,
        )
        raise
    pack_if_due(workspace, rulebook_id)


def _record_failure(workspace: Workspace, run: Run, stage: str, error: Exception) -> None:
    details = {"run": run.pins, "stage": stage, "error": str(error)}
    with workspace.catalog.write() as connection:
        ledger.append(connection, workspace.actor, "run_failed", run.id, details, rulebook_id=run.rulebook_id)


def _stage(name: str) -> Callable[[Workspace, Run], None]:
    return lambda workspace, run: perform(workspace, run, [(name, _STEPS[name])], silent)


STAGES = {name: _stage(name) for name in _STEPS}


def backfill(
    workspace: Workspace,
    rulebook: Rulebook,
    to: date,
    progress: Progress = silent,
    start: date | None = None,
    reason: str | None = None,
) -> Run | None:
    """Calculate and publish what is missing up to `to`. None if nothing was missing.

    Without a `reason`, it publishes only the days before a grave breach, and raises `GraveBreach`.
    """
    if (last := rulebook.operations.retired_after) and to > last:
        log.warning("%s is retired after %s, so it is calculated no further.", rulebook.id, last)
        to = last
    steps: list[_Step] = [
        ("calculate", calculate_all),
        ("publish", partial(publish, reason=None if reason is None else ledger.stated(reason))),
    ]
    try:
        return _complete(
            workspace, rulebook.id, partial(plan_backfill, workspace, rulebook, to, start), steps, progress
        )
    except GraveBreach as breach:
        # A run is published whole, so the days before are a run of their own.
        if breach.day > rulebook.base_date:
            backfill(workspace, rulebook, breach.day - timedelta(days=1), progress, start)
        newest = last_published(workspace, rulebook.id)
        raise breach.with_outcome(newest.last_day if newest else None) from None


def run_day(
    workspace: Workspace,
    rulebook: Rulebook,
    day: date,
    progress: Progress = silent,
    reason: str | None = None,
) -> Run | None:
    """Calculate and publish one production day. None if it was already published.

    `reason` releases the day if it is held.
    """
    require_not_retired(rulebook, day)
    steps: list[_Step] = [("calculate", calculate_all), ("publish", publish)]
    if reason is not None:
        given = ledger.stated(reason)
        steps.insert(-1, ("release", lambda context: release_hold(workspace, context.run, given)))
    return _complete(workspace, rulebook.id, partial(plan_day, workspace, rulebook, day), steps, progress)


def require_not_retired(rulebook: Rulebook, day: date) -> None:
    if rulebook.operations.is_retired_on(day):
        raise Refused(
            f"{rulebook.id} is retired after {rulebook.operations.retired_after}, so it has no level on "
            f"{day}. To carry it on, change `operations.retired_after` in its rulebook."
        )


def _complete(
    workspace: Workspace,
    rulebook_id: str,
    plan: Callable[[], Run | None],
    steps: Iterable[_Step],
    progress: Progress,
) -> Run | None:
    while run := plan():
        try:
            perform(workspace, run, steps, progress)
        except Overtaken:
            continue
        return run
    finish_publication(workspace, rulebook_id, progress)
    return None

"""Restating published days: stage, compare, and publish only on approval."""

import hashlib
import logging
from collections.abc import Iterator
from datetime import date, timedelta
from typing import Any

from indexmill.core.csv_text import write_csv
from indexmill.core.errors import Refused
from indexmill.core.files import remove_partials, sha256_of, written_aside
from indexmill.core.progress import Progress, silent
from indexmill.governance.impact import Impact, measure_impact
from indexmill.pipeline.runs.context import RunContext
from indexmill.pipeline.runs.corrections import OVERRIDES, sees, unrestated_corrections
from indexmill.pipeline.runs.edits import edits_between
from indexmill.pipeline.runs.planning import plan_restatement
from indexmill.pipeline.stages.breaches import tolerance_breaches
from indexmill.pipeline.stages.sequence import calculate_all
from indexmill.results.proposal_summaries import described
from indexmill.rulebooks.model import Rulebook
from indexmill.runner import execution
from indexmill.store import ledger
from indexmill.store.proposals import Proposal, impact_file, record_decision
from indexmill.store.publishing import store_documents
from indexmill.store.results import read_published
from indexmill.store.runs import Run, run_from_pins, stored_run
from indexmill.store.workspace import Workspace

log = logging.getLogger(__name__)
_DAY = timedelta(days=1)


def propose_restatement(
    workspace: Workspace, rulebook: Rulebook, start: date, reason: str, progress: Progress = silent
) -> tuple[int, Impact]:
    reason, run = ledger.stated(reason), plan_restatement(workspace, rulebook, start)
    proposed: list[tuple[int, Impact]] = []

    def propose(context: RunContext) -> None:
        impact = _impact(context)
        proposed.append((_record(context, impact, reason), impact))

    execution.perform(workspace, run, [("calculate", calculate_all), ("propose", propose)], progress)
    if start > run.first_day and len(
        read_published(workspace, rulebook.id, "levels", run.first_day, start - _DAY) or ()
    ):
        log.info("It starts with the rebalance before %s, because that day's level rests on its list.", start)
    return proposed[0]


def publish_restatement(
    workspace: Workspace, proposal: Proposal, reason: str | None, progress: Progress = silent
) -> Run:
    """What was staged is used if it is still there. Either way, it must be what the proposal showed."""
    run = run_from_pins(workspace, proposal.facts["run"])
    if proposal.lapse:
        raise Refused(
            f"Proposal {proposal.id} has lapsed: {proposal.lapse}, so its impact is out of date. "
            f"Propose it again: `indexmill restate {run.rulebook_id} --from {run.first_day} --reason TEXT`."
        )
    # The notice quotes it, and cannot be written without it.
    impact_file(workspace, proposal)

    def approve(context: RunContext) -> None:
        if _levels_sha256(context) != proposal.facts["levels_sha256"]:
            raise Refused(f"The staged levels are not those of proposal {proposal.id}. Propose it again.")
        facts = {"run_id": run.id}
        execution.publish(
            context,
            lambda catalog: record_decision(catalog, workspace.actor, proposal, "approval", reason, facts),
        )

    execution.perform(workspace, run, [("calculate", calculate_all), ("publish", approve)], progress)
    return run


def _impact(context: RunContext) -> Impact:
    run = context.run
    published = read_published(context.workspace, run.rulebook_id, "levels", run.first_day)
    materiality = context.methodology.rulebook.controls.materiality_bps
    return measure_impact(published, context.staging.read("levels"), materiality)


def _levels_sha256(context: RunContext) -> str:
    """Of the values, not the files, whose bytes depend on the size of the chunks."""
    digest, levels = hashlib.sha256(), context.staging.read("levels")
    for column in levels.columns if levels else []:
        digest.update(repr(column.to_pylist()).encode())
    return digest.hexdigest()


def _record(context: RunContext, impact: Impact, reason: str) -> int:
    workspace, run = context.workspace, context.run
    path = f"proposals/{run.rulebook_id}/{run.id}-impact.csv"
    remove_partials((workspace.home / path).parent)
    with written_aside(workspace.home / path) as aside, aside.open("w", encoding="utf-8", newline="") as file:
        write_csv(impact.by_day, file)
    facts: dict[str, Any] = {
        "run": run.pins,
        "levels_sha256": _levels_sha256(context),
        "changes": list(_changes(context)),
        "concerns": {str(day): reasons for day, reasons in tolerance_breaches(context).items()},
        "materiality_bps": impact.materiality_bps,
        "impact": impact.by_index,
        "files": [{"path": path, "sha256": sha256_of(workspace.home / path)}],
    }
    with workspace.catalog.write() as connection:
        store_documents(connection, run)
        return ledger.append(
            connection,
            workspace.actor,
            "restatement",
            run.id,
            facts,
            rulebook_id=run.rulebook_id,
            reason=reason,
        ).seq


def _changes(context: RunContext) -> Iterator[str]:
    """Everything that the restatement brings in, whether or not its author knew of it."""
    workspace, run = context.workspace, context.run
    overrides = {entry["id"]: entry for entry in run.overrides}
    for found in unrestated_corrections(workspace, context.methodology.rulebook):
        if not sees(workspace, run, found):
            continue
        if found.table == OVERRIDES:
            change = f"{found.source}: {described(overrides[found.load_id])}"
        else:
            change = f"{found.source}, from {found.first_day}"
        if found.first_day < run.first_day:
            change += f", but not for the days before {run.first_day}"
            message = "%s touches days from %s, and those before %s stay as they were published."
            log.warning(message, found.file_name, found.first_day, run.first_day)
        yield change
    replaced = stored_run(workspace, str(run.replaces_id))
    yield from edits_between(replaced, context.methodology)
    if replaced.code != run.code:
        yield "another version of the code"

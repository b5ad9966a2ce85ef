"""Restating published days: stage, compare, and publish only on approval."""

import hashlib
import logging
from collections.abc import Iterator
from datetime import date, timedelta
from typing import Any

import pyarrow.compute as pc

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
from indexmill.results.proposal_summaries import described, in_full
from indexmill.rulebooks.loading import validated
from indexmill.rulebooks.model import DECIDE_NO_LEVEL, Rulebook
from indexmill.runner import execution
from indexmill.store import ledger
from indexmill.store.proposals import (
    Proposal,
    find_proposal,
    impact_file,
    record_decision,
    require_not_lapsed,
)
from indexmill.store.publishing import store_documents
from indexmill.store.results import read_published
from indexmill.store.runs import Run, last_published, run_from_pins, stored_run
from indexmill.store.workspace import Workspace

log = logging.getLogger(__name__)
_DAY = timedelta(days=1)


class NewFigures(Refused):
    """A restatement would now publish figures that its approver has not seen."""


def propose_restatement(
    workspace: Workspace, rulebook: Rulebook, start: date, reason: str, progress: Progress = silent
) -> tuple[int, Impact]:
    reason, run = ledger.stated(reason), plan_restatement(workspace, rulebook, start)
    proposed = _stage(workspace, run, reason, progress, {})
    if start > run.first_day and len(
        read_published(workspace, rulebook.id, "levels", run.first_day, start - _DAY) or ()
    ):
        log.info("It starts with the rebalance before %s, because that day's level rests on its list.", start)
    return proposed


def _stage(
    workspace: Workspace, run: Run, reason: str, progress: Progress, more_facts: dict[str, Any]
) -> tuple[int, Impact]:
    proposed: list[tuple[int, Impact]] = []

    def propose(context: RunContext) -> None:
        impact = _impact(context)
        proposed.append((_record(context, impact, reason, more_facts), impact))

    execution.perform(workspace, run, [("calculate", calculate_all), ("propose", propose)], progress)
    return proposed[0]


def brought_up_to_date(workspace: Workspace, proposal: Proposal, progress: Progress = silent) -> Proposal:
    """A waiting restatement, carried on through the days that have been published since its figures."""
    if not proposal.is_behind:
        return proposal
    earlier = run_from_pins(workspace, proposal.facts["run"])
    # Unless it proposes new rules, it follows those under which the later days were published.
    has_own_rules = _level_rules(earlier) != _level_rules(stored_run(workspace, str(earlier.replaces_id)))
    rules = earlier if has_own_rules else last_published(workspace, proposal.rulebook_id) or earlier
    run = plan_restatement(workspace, validated(rules.rulebook), earlier.first_day)
    _stage(workspace, run, proposal.reason, progress, {"revises": proposal.id})
    return find_proposal(workspace, proposal.id)


def _level_rules(run: Run) -> dict[str, Any]:
    return validated(run.rulebook).model_dump(mode="json", exclude=set(DECIDE_NO_LEVEL))


def publish_restatement(
    workspace: Workspace,
    proposal: Proposal,
    reason: str | None,
    progress: Progress = silent,
    seen: int | None = None,
) -> Run:
    """What was staged is used if it is still there. Either way, it must be what the approver has seen.

    That is the revision `seen`; by default the last one made for this person, else the first.
    """
    require_not_lapsed(proposal)
    own = [r for r in proposal.revisions if (r.seq == seen if seen else r.actor == workspace.actor.name)]
    shown = (own or proposal.revisions[:1])[-1].facts
    proposal = brought_up_to_date(workspace, proposal, progress)
    run = run_from_pins(workspace, proposal.facts["run"])
    # The notice quotes it, and cannot be written without it.
    impact_file(workspace, proposal)
    news: list[str] = []

    def approve(context: RunContext) -> None:
        if _levels_sha256(context) != proposal.facts["levels_sha256"]:
            raise Refused(f"The staged levels are not those of proposal {proposal.id}. Propose it again.")
        news.extend(_news(context, shown, proposal.facts))
        if news:
            if proposal.revisions[-1].actor != workspace.actor.name:
                _record(context, _impact(context), proposal.reason, {"revises": proposal.id})
            return
        facts = {"run_id": run.id}
        execution.publish(
            context,
            lambda catalog: record_decision(catalog, workspace.actor, proposal, "approval", reason, facts),
        )

    execution.perform(workspace, run, [("calculate", calculate_all), ("publish", approve)], progress)
    if news:
        heading = (
            f"Proposal {proposal.id} is not approved yet. Carried on to {run.last_day}, {'; '.join(news)}."
        )
        ending = "To publish these figures, approve it again."
        raise NewFigures("\n".join([heading, "", *in_full(proposal), "", ending]))
    return run


def _news(context: RunContext, shown: dict[str, Any], now: dict[str, Any]) -> Iterator[str]:
    """How the figures go beyond those shown. Later days that only carry the same difference on do not."""
    if _levels_sha256(context, date.fromisoformat(shown["run"]["last_day"])) != shown["levels_sha256"]:
        yield "it changes levels that you saw"
    if set(now["changes"]) - set(shown["changes"]):
        yield "it brings in more"
    if now["concerns"].keys() - shown.get("concerns", {}).keys():
        yield "it has more doubtful days"
    before, after = (
        {(row["index_id"], row["return_type"]): abs(row["largest_bps"] or 0) for row in facts["impact"]}
        for facts in (shown, now)
    )
    if any(size > before.get(series, 0) + now["materiality_bps"] for series, size in after.items()):
        yield "its impact is materially larger"


def _impact(context: RunContext) -> Impact:
    run = context.run
    published = read_published(context.workspace, run.rulebook_id, "levels", run.first_day)
    materiality = context.methodology.rulebook.controls.materiality_bps
    return measure_impact(published, context.staging.read("levels"), materiality)


def _levels_sha256(context: RunContext, through: date = date.max) -> str:
    """Of the values, not the files, whose bytes depend on the size of the chunks."""
    digest, levels = hashlib.sha256(), context.staging.read("levels")
    for column in levels.filter(pc.field("date") <= through).columns if levels else []:
        digest.update(repr(column.to_pylist()).encode())
    return digest.hexdigest()


def _record(context: RunContext, impact: Impact, reason: str, more_facts: dict[str, Any]) -> int:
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
        "approvers": context.methodology.rulebook.operations.approvers,
        **more_facts,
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
    before, now = replaced.workspace_files, run.workspace_files
    if edited := sorted(path for path in before | now if before.get(path) != now.get(path)):
        yield f"edits of {', '.join(edited)}"

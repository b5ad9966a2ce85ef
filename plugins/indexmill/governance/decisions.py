"""Approving and rejecting proposals. A batch of overrides is decided whole."""

from indexmill.core.errors import IndexmillError
from indexmill.core.progress import Progress, silent
from indexmill.runner.approvers import require_approver
from indexmill.store import ledger
from indexmill.store.holds import open_hold
from indexmill.store.proposals import (
    Proposal,
    batch_of,
    find_proposal,
    record_decision,
    require_second_person,
    require_undecided,
)
from indexmill.store.runs import last_published
from indexmill.store.workspace import Workspace


def approve(
    workspace: Workspace,
    proposal_id: int,
    reason: str | None = None,
    progress: Progress = silent,
    *,
    seen: int | None = None,
) -> str:
    """Give a sentence on what followed. `seen` is the `revision` of a restatement that was on show."""
    proposal = find_proposal(workspace, proposal_id)
    batch = batch_of(workspace, proposal)
    require_undecided(proposal)
    require_second_person(proposal, workspace.actor)
    by_index = {each.rulebook_id: each for each in batch}
    for rulebook_id, each in by_index.items():
        require_approver(
            workspace, rulebook_id, {"operations": {"approvers": each.facts.get("approvers", [])}}
        )
    if proposal.kind == "override":
        _record(workspace, batch, "approval", reason)
        what = f"The batch of {len(batch)} overrides" if batch[1:] else f"Override {proposal_id}"
        return " ".join([f"{what} is approved.", *(_what_follows(workspace, p) for p in by_index.values())])

    from indexmill.governance.restatement import publish_restatement
    from indexmill.results.proposal_summaries import materiality
    from indexmill.results.publication.notice import notice_path

    run = publish_restatement(workspace, proposal, reason, progress, seen)
    impact, notice = (
        materiality(find_proposal(workspace, proposal_id)),
        workspace.home / notice_path(proposal),
    )
    return (
        f"{run.rulebook_id} is restated from {run.first_day} to {run.last_day}: {impact}. "
        f"{_recalculate_held_day(workspace, run.rulebook_id)}The notice is {notice}"
    )


def _what_follows(workspace: Workspace, override: Proposal) -> str:
    name, day = override.rulebook_id, override.facts["override"]["date"]
    newest = last_published(workspace, name)
    if newest is None or day > str(newest.last_day):
        return f"The runs of {name} use it from now on."
    return (
        f"{name} is published to {newest.last_day}, and those days stay as they are without "
        f"`indexmill restate {name} --from {day} --reason TEXT`."
    )


def _recalculate_held_day(workspace: Workspace, rulebook_id: str) -> str:
    """A day that waits was built on the levels that have just been replaced."""
    from indexmill.governance.held_days import up_to_date
    from indexmill.pipeline.runs.planning import plan_day
    from indexmill.pipeline.runs.rulebooks import find_rulebook
    from indexmill.runner.execution import hold_reasons

    if not (hold := open_hold(workspace, rulebook_id)):
        return ""
    day = hold.day
    try:
        run = up_to_date(
            workspace, None, lambda: plan_day(workspace, find_rulebook(workspace, rulebook_id), day)
        )
        if run and hold_reasons(workspace, run):
            return f"The held day, {day}, is calculated again on the new levels, and still waits. "
    except IndexmillError as error:
        return f"The held day, {day}, must be calculated again on the new levels, but: {error} "
    return f"On the new levels {day} need not be held, and its next run publishes it. "


def reject(workspace: Workspace, proposal_id: int, reason: str) -> None:
    """Anyone may, and its author too."""
    batch = batch_of(workspace, find_proposal(workspace, proposal_id))
    _record(workspace, batch, "rejection", ledger.stated(reason))


def _record(workspace: Workspace, batch: list[Proposal], kind: str, reason: str | None) -> None:
    with workspace.catalog.write() as connection:
        for proposal in batch:
            record_decision(connection, workspace.actor, proposal, kind, reason, {})

"""Approving and rejecting proposals."""

from indexmill.core.progress import Progress, silent
from indexmill.store import ledger
from indexmill.store.proposals import (
    Proposal,
    find_proposal,
    record_decision,
    require_second_person,
    require_undecided,
)
from indexmill.store.runs import last_published
from indexmill.store.workspace import Workspace


def approve(
    workspace: Workspace, proposal_id: int, reason: str | None = None, progress: Progress = silent
) -> str:
    """Give a sentence on what followed."""
    proposal = find_proposal(workspace, proposal_id)
    require_undecided(proposal)
    require_second_person(proposal, workspace.actor)
    if proposal.kind == "override":
        with workspace.catalog.write() as connection:
            record_decision(connection, workspace.actor, proposal, "approval", reason, {})
        return f"Override {proposal_id} is approved. {_what_follows(workspace, proposal)}"

    from indexmill.governance.restatement import publish_restatement
    from indexmill.results.publication.notice import notice_path

    run = publish_restatement(workspace, proposal, reason, progress)
    notice = workspace.home / notice_path(proposal)
    return f"{run.rulebook_id} is restated from {run.first_day} to {run.last_day}. The notice is {notice}"


def _what_follows(workspace: Workspace, override: Proposal) -> str:
    name, day = override.rulebook_id, override.facts["override"]["date"]
    newest = last_published(workspace, name)
    if newest is None or day > str(newest.last_day):
        return f"The runs of {name} use it from now on."
    return (
        f"{name} is published to {newest.last_day}, and those days stay as they are without "
        f"`indexmill restate {name} --from {day} --reason TEXT`."
    )


def reject(workspace: Workspace, proposal_id: int, reason: str) -> None:
    """Its author may reject it too."""
    proposal = find_proposal(workspace, proposal_id)
    with workspace.catalog.write() as connection:
        record_decision(connection, workspace.actor, proposal, "rejection", ledger.stated(reason), {})

"""The pages behind the morning page, each of which shows one thing that waits for a decision."""

from datetime import datetime

from indexmill.core.errors import IndexmillError, InvalidInput, MissingData
from indexmill.governance.held_days import records_of_day
from indexmill.governance.status.metrics import metrics_text
from indexmill.reports.desk import Visitor
from indexmill.reports.desk.morning import morning_page, readable_indices
from indexmill.reports.history import source_of
from indexmill.reports.pages import render
from indexmill.results.briefing import briefing
from indexmill.results.explain import explain_bond
from indexmill.results.explain.layout import bond_blocks, day_blocks
from indexmill.results.proposal_summaries import batch_in_full
from indexmill.results.unpublished import held_day
from indexmill.runner.approvers import approvers_of
from indexmill.store import ledger
from indexmill.store.holds import open_hold
from indexmill.store.proposals import Proposal, batch_of, find_proposal
from indexmill.store.workspace import Workspace


def desk_page(
    workspace: Workspace, visitor: Visitor, path: str, now: datetime, bond_id: str = ""
) -> str | None:
    """The page at this path, or None. What the visitor may not read does not exist."""
    match path.split("/"):
        case [""]:
            return morning_page(workspace, visitor, now)
        case ["metrics"]:
            return metrics_text(workspace, readable_indices(workspace, visitor, now), now)
        case ["_desk", "cures"]:
            return render("cures.html", root="../", source=source_of(workspace))
        case ["_desk", "held", rulebook_id] if is_readable(workspace, visitor, rulebook_id):
            return _held_page(workspace, visitor, rulebook_id, bond_id.strip())
        case ["_desk", "proposal", number] if batch := readable_batch(workspace, visitor, number):
            return _proposal_page(workspace, visitor, batch)
    return None


def is_readable(workspace: Workspace, visitor: Visitor, rulebook_id: str) -> bool:
    with workspace.catalog.read() as connection:
        return (
            rulebook_id.isprintable()
            and ledger.has_index(connection, rulebook_id)
            and visitor.may_read(rulebook_id)
        )


def readable_batch(workspace: Workspace, visitor: Visitor, number: str) -> list[Proposal]:
    try:
        batch = batch_of(workspace, find_proposal(workspace, int(number)))
    except (ValueError, InvalidInput):
        return []
    return batch if all(map(visitor.may_read, {proposal.rulebook_id for proposal in batch})) else []


def message_page(workspace: Workspace, path: str, heading: str, text: str) -> str:
    return render(
        "message.html", root="../" * path.count("/"), source=source_of(workspace), heading=heading, text=text
    )


def _held_page(workspace: Workspace, visitor: Visitor, rulebook_id: str, bond_id: str) -> str:
    hold = open_hold(workspace, rulebook_id)
    try:
        held = held_day(workspace, rulebook_id)
    except MissingData as error:
        return message_page(workspace, "_desk/held/", "Nothing to decide", str(error))
    day, brief = held.run.last_day, briefing(workspace, held, hold.reasons if hold else [])
    blocks = list(day_blocks(brief.explanation)) if brief.explanation else []
    # A page takes the line before a table for its heading, and the first table has none.
    if brief.explanation and brief.explanation.previous_level is not None:
        blocks.insert(blocks.index(""), "Parts of the move")
    if bond_id:
        try:
            blocks = list(bond_blocks(explain_bond(workspace, rulebook_id, day, bond_id, held=True)))
        except IndexmillError as error:
            blocks = [str(error)]
    return render(
        "held.html",
        root="../../",
        source=source_of(workspace),
        visitor=visitor,
        run=held.run,
        brief=brief,
        bond_id=bond_id,
        blocks=[block for block in blocks if block],
        rejections=records_of_day(workspace, rulebook_id, day, "rejection"),
        approvers=approvers_of(workspace, rulebook_id, held.run.rulebook),
    )


def _proposal_page(workspace: Workspace, visitor: Visitor, batch: list[Proposal]) -> str:
    return render(
        "proposal.html",
        root="../../",
        source=source_of(workspace),
        visitor=visitor,
        batch=batch,
        lines=batch_in_full(batch),
        may_decide=all(map(visitor.may_decide, {proposal.rulebook_id for proposal in batch})),
    )

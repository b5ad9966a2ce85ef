"""Overrides and restatements from proposal to decision. The ledger is their only record."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sqlalchemy import Connection

from indexmill.core.code import code_version
from indexmill.core.errors import InvalidInput, Refused
from indexmill.core.files import unchanged
from indexmill.store import ledger
from indexmill.store.ledger import Record
from indexmill.store.runs import document_sha256, newest_run_id
from indexmill.store.workspace import Actor, Workspace

_KINDS = ("override", "restatement")
_STATES = {"approval": "approved", "rejection": "rejected"}


@dataclass(frozen=True)
class Proposal:
    id: int
    """The `seq` of the record that proposed it."""
    kind: str
    rulebook_id: str
    author: str
    at: str
    reason: str
    facts: dict[str, Any]
    state: str
    """`awaiting`, `approved`, `rejected`, or `lapsed`: a restatement that can no longer be approved."""
    decision: Record | None
    lapse: str | None
    """Why it has lapsed."""

    def is_by(self, name: str) -> bool:
        """A login may differ in case between the operating system and Airflow."""
        return name.casefold() == self.author.casefold()


def proposals(workspace: Workspace, rulebook_id: str | None = None) -> list[Proposal]:
    with workspace.catalog.read() as connection:
        return _proposals(connection, rulebook_id)


def awaiting_approval(workspace: Workspace, rulebook_id: str | None = None) -> list[Proposal]:
    return [proposal for proposal in proposals(workspace, rulebook_id) if proposal.state == "awaiting"]


def find_proposal(workspace: Workspace, proposal_id: int) -> Proposal:
    for proposal in proposals(workspace):
        if proposal.id == proposal_id:
            return proposal
    raise InvalidInput(f"There is no proposal {proposal_id}. `indexmill proposals` lists them.")


def impact_file(workspace: Workspace, restatement: Proposal) -> Path:
    (file,) = restatement.facts["files"]
    return unchanged(workspace.home / file["path"], file["sha256"])


def require_undecided(proposal: Proposal) -> None:
    if proposal.decision:
        raise Refused(f"Proposal {proposal.id} was {proposal.state} by {proposal.decision.actor}.")


def require_second_person(proposal: Proposal, actor: Actor) -> None:
    if proposal.is_by(actor.name):
        raise Refused(f"{actor.name} made proposal {proposal.id}, so another person must approve it.")


def record_decision(
    connection: Connection,
    actor: Actor,
    proposal: Proposal,
    kind: str,
    reason: str | None,
    facts: Mapping[str, object],
) -> None:
    """`kind` is `approval` or `rejection`. Under the writers' lock, only the first decision counts."""
    require_undecided(next(p for p in _proposals(connection, proposal.rulebook_id) if p.id == proposal.id))
    if kind == "approval":
        require_second_person(proposal, actor)
    details = {"proposal": proposal.id, **facts}
    subject = f"{proposal.kind} {proposal.id}"
    ledger.append(connection, actor, kind, subject, details, rulebook_id=proposal.rulebook_id, reason=reason)


def _proposals(connection: Connection, rulebook_id: str | None) -> list[Proposal]:
    records = ledger.records(connection, [*_KINDS, *_STATES], rulebook_id=rulebook_id)
    decisions = {record.facts.get("proposal"): record for record in records if record.kind in _STATES}
    found = []
    for record in (record for record in records if record.kind in _KINDS):
        facts, decision, of = record.facts, decisions.get(record.seq), str(record.rulebook_id)
        lapse = _lapse(connection, facts["run"]) if record.kind == "restatement" and not decision else None
        state = _STATES[decision.kind] if decision else "lapsed" if lapse else "awaiting"
        made = (record.actor, record.at, str(record.reason))
        found.append(Proposal(record.seq, record.kind, of, *made, facts, state, decision, lapse))
    return found


def _lapse(connection: Connection, pins: Mapping[str, Any]) -> str | None:
    if pins["replaces_id"] != newest_run_id(connection, pins["rulebook_id"]):
        return f"{pins['rulebook_id']} has published again"
    return None if pins["code"] == document_sha256(code_version()) else "the code has changed"

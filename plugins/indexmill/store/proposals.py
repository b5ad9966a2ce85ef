"""Overrides and restatements from proposal to decision. The ledger is their only record."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sqlalchemy import Connection, select

from indexmill.core.code import code_version
from indexmill.core.errors import InvalidInput, Refused
from indexmill.core.files import unchanged
from indexmill.store import ledger
from indexmill.store.ledger import Record
from indexmill.store.runs import newest_run_id
from indexmill.store.schema import documents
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
    """For a restatement, those of its latest revision."""
    state: str
    """`awaiting`, `approved`, `rejected`, or `lapsed`: a restatement that can no longer be approved."""
    decision: Record | None
    lapse: str | None
    """Why it has lapsed."""
    revisions: Sequence[Record] = ()
    """The record that proposed it, then each that carried a restatement on through later days."""
    is_behind: bool = False
    """The index has published days that this waiting restatement does not cover yet."""

    @property
    def revision(self) -> int:
        return self.revisions[-1].seq

    @property
    def batch(self) -> int:
        """The number of the first of the overrides that were proposed together with it; else its own."""
        return self.facts.get("batch", self.id)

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


def batch_of(workspace: Workspace, proposal: Proposal) -> list[Proposal]:
    """The proposals that stand or fall with this one, and itself."""
    if "batch" not in proposal.facts:
        return [proposal]
    return [each for each in proposals(workspace) if each.batch == proposal.batch]


def impact_file(workspace: Workspace, restatement: Proposal) -> Path:
    (file,) = restatement.facts["files"]
    return unchanged(workspace.home / file["path"], file["sha256"])


class OwnProposal(Refused):
    """Its author may not approve it, but another person may."""


def require_undecided(proposal: Proposal) -> None:
    if proposal.decision:
        raise Refused(f"Proposal {proposal.id} was {proposal.state} by {proposal.decision.actor}.")


def require_not_lapsed(proposal: Proposal) -> None:
    if proposal.lapse:
        first_day = proposal.facts["run"]["first_day"]
        raise Refused(
            f"Proposal {proposal.id} has lapsed: {proposal.lapse}, so nothing is published. "
            f"Propose it again: `indexmill restate {proposal.rulebook_id} --from {first_day} --reason TEXT`."
        )


def require_second_person(proposal: Proposal, actor: Actor) -> None:
    if proposal.is_by(actor.name):
        raise OwnProposal(f"{actor.name} made proposal {proposal.id}, so another person must approve it.")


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
    revisions: dict[int, list[Record]] = {}
    for record in (record for record in records if record.kind in _KINDS):
        revisions.setdefault(record.facts.get("revises", record.seq), []).append(record)
    restated_at = {
        record.rulebook_id: record.seq
        for record in records
        if record.kind == "approval" and record.subject.startswith("restatement ")
    }
    found = []
    for number, own in revisions.items():
        first, facts, decision = own[0], own[-1].facts, decisions.get(number)
        of, lapse, is_behind = str(first.rulebook_id), None, False
        if first.kind == "restatement" and not decision:
            lapse = _lapse(connection, facts["run"], restated_at.get(of, 0) > number)
            is_behind = not lapse and facts["run"]["replaces_id"] != newest_run_id(connection, of)
        state = _STATES[decision.kind] if decision else "lapsed" if lapse else "awaiting"
        made = (first.actor, first.at, str(first.reason))
        found.append(Proposal(number, first.kind, of, *made, facts, state, decision, lapse, own, is_behind))
    return found


def _lapse(connection: Connection, pins: Mapping[str, Any], is_restated_since: bool) -> str | None:
    if is_restated_since:
        return f"another restatement of {pins['rulebook_id']} has been published"
    body = connection.scalar(select(documents.c.body).where(documents.c.sha256 == pins["code"]))
    # The document also holds the user's own files, which are pinned and so cannot go out of date.
    pinned, installed = json.loads(body or "{}"), code_version()
    return None if {name: pinned.get(name) for name in installed} == installed else "the code has changed"

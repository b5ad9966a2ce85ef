"""Challenges to a price or level, and their answers. The ledger is their only record."""

from dataclasses import dataclass
from datetime import date

from indexmill.core.errors import InvalidInput, Refused
from indexmill.store import ledger
from indexmill.store.ledger import Record, stated
from indexmill.store.workspace import Workspace


@dataclass(frozen=True)
class Challenge:
    id: int
    rulebook_id: str
    day: date
    bond_id: str | None
    raised_by: str | None
    """Who complained. The ledger's actor is whoever wrote it down."""
    at: str
    reason: str
    answer: Record | None


def record_challenge(
    workspace: Workspace, rulebook_id: str, day: date, bond_id: str | None, raised_by: str | None, reason: str
) -> int:
    facts = {"date": day, "bond_id": bond_id, "raised_by": raised_by}
    subject = f"{bond_id or rulebook_id} {day}"
    with workspace.catalog.write() as connection:
        return ledger.append(
            connection,
            workspace.actor,
            "challenge",
            subject,
            facts,
            rulebook_id=rulebook_id,
            reason=stated(reason),
        ).seq


def answer_challenge(workspace: Workspace, challenge_id: int, is_upheld: bool, reason: str) -> None:
    with workspace.catalog.write() as connection:
        challenge = next((c for c in challenges(workspace) if c.id == challenge_id), None)
        if challenge is None:
            raise InvalidInput(f"There is no challenge {challenge_id}. `indexmill challenge list` has them.")
        if challenge.answer:
            raise Refused(f"Challenge {challenge_id} was answered by {challenge.answer.actor}.")
        ledger.append(
            connection,
            workspace.actor,
            "challenge_answer",
            f"challenge {challenge_id}",
            {"challenge": challenge_id, "outcome": "upheld" if is_upheld else "dismissed"},
            rulebook_id=challenge.rulebook_id,
            reason=stated(reason),
        )


def challenges(workspace: Workspace, rulebook_id: str | None = None) -> list[Challenge]:
    with workspace.catalog.read() as connection:
        records = ledger.records(connection, ["challenge", "challenge_answer"], rulebook_id=rulebook_id)
    answers = {record.facts["challenge"]: record for record in records if record.kind != "challenge"}
    return [
        Challenge(
            record.seq,
            str(record.rulebook_id),
            date.fromisoformat(record.facts["date"]),
            record.facts["bond_id"],
            record.facts["raised_by"],
            record.at,
            str(record.reason),
            answers.get(record.seq),
        )
        for record in records
        if record.kind == "challenge"
    ]


def open_challenges(workspace: Workspace, rulebook_id: str | None = None) -> list[Challenge]:
    return [challenge for challenge in challenges(workspace, rulebook_id) if challenge.answer is None]

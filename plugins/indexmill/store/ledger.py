"""The ledger: who did what, when and why, each record chained to the one before by its hash."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from datetime import UTC, datetime
from itertools import starmap
from typing import Any

from sqlalchemy import Connection, insert, select

from indexmill.core.errors import InvalidInput
from indexmill.store.schema import ledger
from indexmill.store.workspace import Actor

NO_HASH = "0" * 64
KINDS = (
    *("load", "run", "run_failed", "verdict", "concern", "correction", "hold", "publication", "files"),
    *("override", "restatement", "approval", "rejection", "notice", "challenge", "challenge_answer"),
    *("export", "pack", "withdrawal"),
    *("collection", "delivery", "notification", "transfer_refused", "transfer_failed", "transfer_resumed"),
)


def canonical_json(value: object) -> str:
    """One spelling for each value, so that its hash is stable."""
    return json.dumps(value, sort_keys=True, separators=(",", ":"), default=str)


def stated(reason: str) -> str:
    if not reason.strip():
        raise InvalidInput("Give a reason: it goes on the record.")
    return reason.strip()


@dataclass(frozen=True)
class Record:
    seq: int
    at: str
    actor: str
    kind: str
    rulebook_id: str | None
    subject: str
    reason: str | None
    details: str
    previous_hash: str
    hash: str

    @property
    def facts(self) -> dict[str, Any]:
        return json.loads(self.details)

    def mentions(self, text: str) -> bool:
        # In the details, quotes and accents are escaped.
        return (
            text in f"{self.subject} {self.reason or ''}"
            or json.dumps(text)[1:-1] in self.details
            or text in self.details
        )

    def content_hash(self) -> str:
        content = {name: value for name, value in vars(self).items() if name != "hash"}
        return hashlib.sha256(canonical_json(content).encode()).hexdigest()


def append(
    connection: Connection,
    actor: Actor,
    kind: str,
    subject: str,
    details: Mapping[str, object],
    *,
    rulebook_id: str | None = None,
    reason: str | None = None,
) -> Record:
    """Add a record inside the `Catalog.write` transaction that does the thing recorded."""
    last = connection.execute(
        select(ledger.c.seq, ledger.c.hash).order_by(ledger.c.seq.desc()).limit(1)
    ).first()
    record = Record(
        seq=last.seq + 1 if last else 1,
        at=datetime.now(UTC).isoformat(timespec="microseconds"),
        actor=actor.name,
        kind=kind,
        rulebook_id=rulebook_id,
        subject=subject,
        reason=reason,
        details=canonical_json({**details, "context": actor.context} if actor.context else details),
        previous_hash=last.hash if last else NO_HASH,
        hash="",
    )
    record = replace(record, hash=record.content_hash())
    connection.execute(insert(ledger).values(asdict(record)))
    return record


def records(
    connection: Connection,
    kinds: Sequence[str] = (),
    *,
    rulebook_id: str | None = None,
    subject: str | None = None,
) -> list[Record]:
    """The records that match, oldest first."""
    query = select(ledger).order_by(ledger.c.seq)
    if kinds:
        query = query.where(ledger.c.kind.in_(kinds))
    if rulebook_id is not None:
        query = query.where(ledger.c.rulebook_id == rulebook_id)
    if subject is not None:
        query = query.where(ledger.c.subject == subject)
    return list(starmap(Record, connection.execute(query).all()))


def has_index(connection: Connection, rulebook_id: str) -> bool:
    # The kinds let the search use the table's index.
    query = select(ledger.c.seq).where(ledger.c.kind.in_(KINDS), ledger.c.rulebook_id == rulebook_id)
    return connection.scalar(query.limit(1)) is not None

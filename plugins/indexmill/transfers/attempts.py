"""One attempt at a party's transfers: alone, on the record, and after a failure ever less often."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from typing import Any

from sqlalchemy import select

from indexmill.core.errors import IndexmillError
from indexmill.store import ledger, schema
from indexmill.store.catalog import CatalogError
from indexmill.store.locks import workspace_lock
from indexmill.store.workspace import Workspace
from indexmill.transfers.credentials import Connections, Outage, connection_in_environment
from indexmill.transfers.settings import Party

FAILED, RESUMED = "transfer_failed", "transfer_resumed"
_FIRST_DELAY, _LONGEST_DELAY = timedelta(seconds=30), timedelta(minutes=15)
_ATTEMPTS_BEFORE_ALERT = 3
_BETWEEN_ALERTS = timedelta(hours=6)

Alert = Callable[[str, str], object]
"""Tells the operators. It takes the alert's name and what happened."""


@dataclass
class Attempt:
    """What an attempt works with, and what came of it."""

    workspace: Workspace
    connections: Connections = connection_in_environment
    alert: Alert | None = None
    done: list[str] = field(default_factory=list)
    waiting: list[str] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)

    def record(
        self, kind: str, subject: str, facts: dict[str, Any], rulebook_id: str | None = None
    ) -> ledger.Record:
        with self.workspace.catalog.write() as connection:
            return ledger.append(
                connection, self.workspace.actor, kind, subject, facts, rulebook_id=rulebook_id
            )


@dataclass(frozen=True)
class Failure:
    """A party's attempts that have failed in a row, as the last of them records it."""

    attempt: int
    since: datetime
    at: datetime
    error: str
    alerted_at: datetime | None

    @property
    def retry_at(self) -> datetime:
        return self.at + min(_FIRST_DELAY * 2 ** min(self.attempt - 1, 10), _LONGEST_DELAY)

    def __str__(self) -> str:
        return f"{self.error} Failed attempts since {self.since:%Y-%m-%d %H:%M} UTC: {self.attempt}."


def standing_failure(workspace: Workspace, party: Party) -> Failure | None:
    column = schema.ledger.c
    query = select(schema.ledger).where(column.subject == party.subject, column.kind.in_((FAILED, RESUMED)))
    with workspace.catalog.read() as connection:
        row = connection.execute(query.order_by(column.seq.desc()).limit(1)).first()
    if row is None or row.kind == RESUMED:
        return None
    facts, moment = ledger.Record(**row._asdict()).facts, datetime.fromisoformat
    alerted_at = facts["alerted_at"] and moment(facts["alerted_at"])
    return Failure(facts["attempt"], moment(facts["since"]), moment(row.at), facts["error"], alerted_at)


@contextmanager
def alone_with(workspace: Workspace, party: Party) -> Iterator[None]:
    path = workspace.home / "staging" / f"{party.role}.{party.name}.transfers.lock"
    path.parent.mkdir(exist_ok=True)
    with workspace_lock(workspace, path):
        yield


@contextmanager
def attempting(attempt: Attempt, party: Party) -> Iterator[None]:
    """A failure in the block is recorded and added to the attempt's faults. Only the catalog's is raised."""
    with alone_with(attempt.workspace, party):
        before = standing_failure(attempt.workspace, party)
        try:
            yield
        except CatalogError:
            raise
        except (IndexmillError, OSError) as error:
            _record_failure(attempt, party, error, before)
        else:
            if before:
                attempt.record(RESUMED, party.subject, {"attempts": before.attempt})
                if before.alerted_at and attempt.alert:
                    attempt.alert(RESUMED, f"The {party} works again, and has caught up.")


def _record_failure(attempt: Attempt, party: Party, error: Exception, before: Failure | None) -> None:
    now = datetime.now(UTC)
    count, since, alerted_at = (
        (before.attempt + 1, before.since, before.alerted_at) if before else (1, now, None)
    )
    cause = str(error).encode(errors="backslashreplace").decode()
    attempt.faults.append(cause)
    # A blip that the next attempt gets over should wake nobody.
    is_grave = count >= _ATTEMPTS_BEFORE_ALERT or not isinstance(error, Outage)
    if attempt.alert and is_grave and (alerted_at is None or now - alerted_at >= _BETWEEN_ALERTS):
        attempt.alert(FAILED, f"The {party} is failing. {Failure(count, since, now, cause, now)}")
        alerted_at = now
    facts = {"attempt": count, "since": since, "error": cause, "alerted_at": alerted_at}
    attempt.record(FAILED, party.subject, facts)

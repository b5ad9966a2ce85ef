"""A production day that must wait for a person, and that person's reason for publishing it."""

import json
import logging
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date

from sqlalchemy import select

from indexmill.core.errors import Refused
from indexmill.store import ledger, schema
from indexmill.store.runs import Run, newest_run_id
from indexmill.store.schema import runs
from indexmill.store.workspace import Workspace

log = logging.getLogger(__name__)


class Held(Refused):
    """The day is calculated, and waits for approval."""


@dataclass(frozen=True)
class Hold:
    day: date
    run_id: str
    reasons: list[str]
    at: str


def hold(workspace: Workspace, run: Run, reasons: Sequence[str]) -> bool:
    """Record the hold, once, and say whether it still stands."""
    with workspace.catalog.write() as connection:
        kinds = {record.kind for record in ledger.records(connection, ["hold", "approval"], subject=run.id)}
        if "hold" not in kinds:
            facts = {"day": run.last_day, "reasons": reasons}
            ledger.append(connection, workspace.actor, "hold", run.id, facts, rulebook_id=run.rulebook_id)
    return "approval" not in kinds


def release(workspace: Workspace, run: Run, reasons: Sequence[str], reason: str) -> None:
    """The approval is for this run alone: other inputs give another run, which is held afresh."""
    facts = {"day": run.last_day, "reasons": reasons}
    with workspace.catalog.write() as connection:
        ledger.append(
            connection,
            workspace.actor,
            "approval",
            run.id,
            facts,
            rulebook_id=run.rulebook_id,
            reason=ledger.stated(reason),
        )
    log.warning("%s is released for %s, although %s.", run.rulebook_id, run.last_day, "; ".join(reasons))


def reject(workspace: Workspace, rulebook_id: str, run_id: str, day: date, reason: str) -> None:
    """The day stays held, and no backfill publishes it while it is doubtful."""
    with workspace.catalog.write() as connection:
        about = {"rulebook_id": rulebook_id, "reason": ledger.stated(reason)}
        ledger.append(connection, workspace.actor, "rejection", run_id, {"day": day}, **about)


def accepted_reasons(workspace: Workspace, rulebook_id: str) -> set[str]:
    """The reasons for holding a day in spite of which a person has had a run published."""
    record = schema.ledger.c
    query = select(record.details).join(runs, runs.c.id == record.subject)
    with workspace.catalog.read() as connection:
        found: Iterable[str] = connection.scalars(
            query.where(record.kind == "approval", record.rulebook_id == rulebook_id)
        )
        return {reason for details in found for reason in json.loads(details).get("reasons", ())}


def open_hold(workspace: Workspace, rulebook_id: str) -> Hold | None:
    with workspace.catalog.read() as connection:
        held = ledger.records(connection, ["hold"], rulebook_id=rulebook_id)[-1:]
        if not held or ledger.records(connection, ["approval"], subject=held[0].subject):
            return None
        newest = newest_run_id(connection, rulebook_id)
        published_to = connection.scalar(select(runs.c.last_day).where(runs.c.id == newest))
    day = date.fromisoformat(held[0].facts["day"])
    if published_to and published_to >= day:
        return None
    return Hold(day, held[0].subject, held[0].facts["reasons"], held[0].at)

"""Which held or late days have waited long enough for people to be told again."""

import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import date, datetime, timedelta

from indexmill.core.files import written_aside
from indexmill.governance.status.report import workspace_status
from indexmill.store.parquet import CACHE_FOLDER
from indexmill.store.workspace import Workspace


@dataclass(frozen=True)
class Reminder:
    rulebook_id: str
    day: date | None
    detail: str


@contextmanager
def due_reminders(workspace: Workspace, now: datetime) -> Iterator[list[Reminder]]:
    """They count as sent only if the block ends without an error."""
    path, due, counts = workspace.home / CACHE_FOLDER / "reminders.json", [], {}
    sent: dict[str, int] = {}
    with suppress(OSError, ValueError):
        sent = json.loads(path.read_text())
    for index in workspace_status(workspace, now):
        stuck = [line for line in index.lines if line.status in ("held", "late") and line.since]
        minutes = index.rulebook.operations.remind_after_minutes if index.rulebook else 0
        if not (index.index_id and stuck and minutes):
            continue
        since = min(line.since for line in stuck if line.since)
        key = f"{index.index_id} {stuck[0].day} {since.isoformat()} {minutes}"
        counts[key] = (now - since) // timedelta(minutes=minutes)
        if counts[key] > sent.get(key, 0):
            waited = f"It has waited for {(now - since) / timedelta(hours=1):.1f} hours."
            due.append(
                Reminder(index.index_id, stuck[0].day, "\n".join([waited, *(x.detail for x in stuck)]))
            )
    yield due
    if counts != sent:
        with written_aside(path) as aside:
            aside.write_text(json.dumps(counts))

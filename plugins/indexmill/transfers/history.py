"""When each client got each file and notice, for an auditor."""

from collections.abc import Iterator
from datetime import date

from indexmill.store import ledger
from indexmill.store.workspace import Workspace
from indexmill.transfers.notifications import NOTIFIED
from indexmill.transfers.parcels import DELIVERED

COLUMNS = ("at", "client", "rulebook", "first_day", "last_day", "version", "item", "sha256", "record")


def sent_items(
    workspace: Workspace, rulebook_id: str | None, client: str | None, day: date | None
) -> Iterator[tuple[object, ...]]:
    """A row of `COLUMNS` for each, oldest first."""
    with workspace.catalog.read() as connection:
        records = ledger.records(connection, [DELIVERED, NOTIFIED], rulebook_id=rulebook_id)
    for record in records:
        facts = record.facts
        if record.kind == DELIVERED:
            name, first = facts["destination"], facts["first_day"]
            items = {f"{facts['folder']}/{file['name']}": file["sha256"] for file in facts["sent"]}
        else:
            # The notice of a backfill gives its last day's levels alone.
            name, first = (
                facts["subscriber"],
                facts["first_day" if facts["notice"] == "restated" else "last_day"],
            )
            items = {f"{facts['notice']}, by {facts['channel']}": facts["sha256"]}
        if client in (None, name) and (day is None or first <= str(day) <= facts["last_day"]):
            about = (
                facts.get("found_since") or record.at,
                name,
                record.rulebook_id,
                first,
                facts["last_day"],
            )
            yield from (
                (*about, facts["version"], item, sha256, record.seq) for item, sha256 in items.items()
            )

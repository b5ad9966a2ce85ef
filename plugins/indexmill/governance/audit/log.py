"""Searching the ledger."""

from collections.abc import Sequence
from dataclasses import asdict
from datetime import date
from typing import Any

from indexmill.governance.audit.descriptions import log_url, summary
from indexmill.store import ledger
from indexmill.store.workspace import Workspace

LOG_COLUMNS = (*ledger.Record.__dataclass_fields__, "log_url", "summary")


def log_rows(
    workspace: Workspace,
    kinds: Sequence[str],
    rulebook_id: str | None,
    actor: str | None,
    mentions: str | None,
    first: date | None,
    last: date | None,
) -> list[dict[str, Any]]:
    """The records that match all that is given, oldest first. The days are in UTC."""
    with workspace.catalog.read() as connection:
        records = ledger.records(connection, kinds, rulebook_id=rulebook_id)
    return [
        asdict(record) | {"log_url": log_url(record), "summary": summary(record)}
        for record in records
        if actor in (None, record.actor)
        and str(first or date.min) <= record.at[:10] <= str(last or date.max)
        and (not mentions or record.mentions(mentions))
    ]

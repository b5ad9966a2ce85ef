"""The ledger as a DuckDB view. The records are written into the SQL, so that it needs no catalog."""

import json
from dataclasses import asdict

from indexmill.store import ledger
from indexmill.store.workspace import Workspace


def ledger_view(workspace: Workspace) -> str:
    with workspace.catalog.read() as connection:
        records = json.dumps([asdict(record) for record in ledger.records(connection)])
    columns = dict.fromkeys(ledger.Record.__dataclass_fields__, "varchar") | {
        "seq": "bigint",
        "at": "timestamp",
    }
    text, layout = records.replace("'", "''"), json.dumps([columns])
    return (
        f"create or replace view ledger as\nselect unnest(from_json('{text}', '{layout}'), recursive := true)"
    )

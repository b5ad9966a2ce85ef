"""The ledger in DuckDB. The records are copied, so that it needs no catalog."""

import json

import duckdb
import pyarrow as pa

from indexmill.store import ledger
from indexmill.store.workspace import Workspace

LEDGER = "ledger"
_COLUMNS = dict.fromkeys(ledger.Record.__dataclass_fields__, "varchar") | {"seq": "bigint", "at": "timestamp"}


def ledger_view(workspace: Workspace) -> str:
    """With the records written into the SQL."""
    with workspace.catalog.read() as connection:
        text = json.dumps([vars(record) for record in ledger.records(connection)]).replace("'", "''")
    rows = f"from_json('{text}', '{json.dumps([_COLUMNS])}')"
    return f"create or replace view {LEDGER} as\nselect unnest({rows}, recursive := true)"


def add_ledger(database: duckdb.DuckDBPyConnection, workspace: Workspace) -> None:
    """The same as a table, which spares DuckDB years of records to parse."""
    with workspace.catalog.read() as connection:
        records = ledger.records(connection)
    rows = pa.table({name: [getattr(record, name) for record in records] for name in _COLUMNS})
    typed = ", ".join(f'"{name}"::{kind} as "{name}"' for name, kind in _COLUMNS.items())
    database.from_arrow(rows).project(typed).create(LEDGER)

"""Recording loads: only new and changed rows are stored, and one transaction makes them count."""

import shutil
import uuid
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any

import duckdb
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from sqlalchemy import Connection, func, insert, select

from indexmill.core.files import sha256_of, written_aside
from indexmill.store import ledger
from indexmill.store.input_tables import INPUT_TABLES, InputTable
from indexmill.store.inputs import latest_load, stored_files
from indexmill.store.load_journal import Note, journal
from indexmill.store.schema import input_files, loads
from indexmill.store.withdrawals import Withdrawals
from indexmill.store.workspace import Workspace

_FILE_ROWS = 1_000_000
_GROUP_ROWS = 125_000


@dataclass(frozen=True)
class StagedLoad:
    name: str
    original: Path
    sha256: str
    reading: str
    table: str
    rows: Path
    """A Parquet file in the table's stored form, sorted by date, with one row for each key."""


@dataclass
class Stored:
    """What became of a staged load. One that repeats an earlier load has that load's id."""

    load_id: int | None = None
    is_repeat: bool = False
    new: int = 0
    changed: int = 0
    files: list[dict[str, Any]] = field(default_factory=list)


def earlier_load(workspace: Workspace, sha256: str, reading: str) -> int | None:
    """The last load of the same bytes, read the same way."""
    query = select(func.max(loads.c.id)).where(loads.c.sha256 == sha256, loads.c.reading == reading)
    with workspace.catalog.read() as connection:
        return connection.scalar(query)


def record_loads(workspace: Workspace, staged: Sequence[StagedLoad], *, again: bool = False) -> list[Stored]:
    """Store all of `staged`, in order, or none. With `again`, a file loaded before is compared afresh."""
    with journal(workspace) as note:
        while True:
            last_load = latest_load(workspace)
            outcomes = _write_files(workspace, staged, last_load, again, note)
            with workspace.catalog.write() as connection:
                # If another load came first, the rows were compared with versions that are now old.
                if (connection.scalar(select(func.max(loads.c.id))) or 0) == last_load:
                    for load, outcome in zip(staged, outcomes, strict=True):
                        if not outcome.is_repeat:
                            _insert(connection, workspace, load, outcome)
                    return outcomes


def _write_files(
    workspace: Workspace, staged: Sequence[StagedLoad], last_load: int, again: bool, note: Note
) -> list[Stored]:
    outcomes: list[Stored] = []
    pending: list[dict[str, Any]] = []
    ids: dict[tuple[str, str], int] = {}
    with duckdb.connect() as database:
        for load in staged:
            earlier = ids.get((load.sha256, load.reading)) or earlier_load(
                workspace, load.sha256, load.reading
            )
            outcome = Stored(last_load + 1)
            outcomes.append(outcome)
            if again or not earlier:
                _write_differences(database, workspace, load, pending, outcome, note)
            if earlier and not outcome.files:
                outcome.load_id, outcome.is_repeat = earlier, True
                continue
            last_load += 1
            ids[load.sha256, load.reading] = last_load
            pending += outcome.files
            if not workspace.original(load.sha256).exists():
                note(workspace.original(load.sha256))
                with written_aside(workspace.original(load.sha256)) as aside:
                    shutil.copyfile(load.original, aside)
    return outcomes


def _write_differences(
    database: duckdb.DuckDBPyConnection,
    workspace: Workspace,
    load: StagedLoad,
    pending: list[dict[str, Any]],
    outcome: Stored,
    note: Note,
) -> None:
    table, withdrawals = INPUT_TABLES[load.table], Withdrawals(workspace)
    for rows in _slices(load.rows, table):
        first, last = rows[table.date_column][0].as_py(), rows[table.date_column][-1].as_py()
        if table.name == "bonds":
            # A correction of the first settlement moves the row's date with it.
            first, last = date.min, date.max
        overlapping = [
            (file.path, file.load_id) for file in stored_files(workspace, table.name, None, first, last)
        ]
        overlapping += [
            (workspace.home / file["path"], file["load_id"])
            for file in pending
            if file["table_name"] == table.name and file["first_date"] <= last and file["last_date"] >= first
        ]
        bounds = [(table.date_column, ">=", first), (table.date_column, "<=", last)]
        newest_first = (
            withdrawals.kept(pq.read_table(path, schema=table.schema, filters=bounds), load_id)
            for path, load_id in reversed(overlapping)
        )
        rows, changed = _differences(database, table, rows, newest_first) if overlapping else (rows, 0)
        outcome.new += len(rows) - changed
        outcome.changed += changed
        if len(rows):
            outcome.files.append({"load_id": outcome.load_id, **_write_file(workspace, table, rows, note)})


def _slices(path: Path, table: InputTable) -> Iterator[pa.Table]:
    with pq.ParquetFile(path, pre_buffer=False) as file:
        for batch in file.iter_batches(_FILE_ROWS):
            yield pa.table(batch).cast(table.schema)


def _differences(
    database: duckdb.DuckDBPyConnection, table: InputTable, rows: pa.Table, newest_first: Iterator[pa.Table]
) -> tuple[pa.Table, int]:
    """The rows that are not the current version of their key, and how many of them replace one."""
    pairs = zip(table.key_sql("o"), table.key_sql("n"), strict=True)
    same_key = " and ".join(f"{old} is not distinct from {new}" for old, new in pairs)
    same_row = " and ".join(f'o."{name}" is not distinct from n."{name}"' for name in table.columns)
    open_rows = rows.append_column("position", pa.arange(0, len(rows)))
    changed = []
    # The first file that has a key has its current version.
    for stored in newest_first:
        database.register("n", open_rows)
        database.register("o", stored)
        query = f"select n.position, {same_row} as is_same from n join o on {same_key}"
        found = database.sql(query).to_arrow_table()
        is_found = pc.is_in(open_rows["position"], found["position"].combine_chunks())
        changed += found.filter(pc.invert(found["is_same"]))["position"].chunks
        open_rows = open_rows.filter(pc.invert(is_found))
        if not len(open_rows):
            break
    kept = pa.chunked_array([*changed, *open_rows["position"].chunks], pa.int64())
    return rows.take(kept.sort()), len(kept) - len(open_rows)


def _write_file(workspace: Workspace, table: InputTable, rows: pa.Table, note: Note) -> dict[str, Any]:
    first, last = rows[table.date_column][0].as_py(), rows[table.date_column][-1].as_py()
    path = f"inputs/{table.name}/{first}-{uuid.uuid4().hex}.parquet"
    note(workspace.home / path)
    with written_aside(workspace.home / path) as aside:
        # Numbers seldom repeat, and trying a dictionary on them is slow.
        repeating = [name for name, kind in table.columns.items() if not pa.types.is_floating(kind)]
        pq.write_table(rows, aside, row_group_size=_GROUP_ROWS, compression="zstd", use_dictionary=repeating)
        sha256 = sha256_of(aside)
    return {
        "path": path,
        "table_name": table.name,
        "first_date": first,
        "last_date": last,
        "row_count": len(rows),
        "sha256": sha256,
    }


def _insert(connection: Connection, workspace: Workspace, load: StagedLoad, outcome: Stored) -> None:
    row = {"id": outcome.load_id, "name": load.name, "sha256": load.sha256, "reading": load.reading}
    connection.execute(insert(loads).values(row))
    if outcome.files:
        connection.execute(insert(input_files), outcome.files)
    details = {"load": row, "files": outcome.files}
    ledger.append(connection, workspace.actor, "load", str(outcome.load_id), details)

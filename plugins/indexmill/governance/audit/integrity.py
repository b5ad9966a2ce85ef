"""Checking the ledger's chain, then the catalog and every stored file against the ledger."""

# Years of runs leave so many small files that making a `Path` for each takes as long as hashing it.
# ruff: noqa: PTH118

import hashlib
import json
import logging
import os
import stat
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import starmap
from pathlib import Path
from typing import Any

from sqlalchemy import Connection, Date, Table, select

from indexmill.core.errors import IndexmillError, MissingData
from indexmill.store import ledger, schema
from indexmill.store.ledger import NO_HASH, Record, canonical_json
from indexmill.store.runs import DOCUMENTS
from indexmill.store.source import kept_source, source_path
from indexmill.store.workspace import Workspace

log = logging.getLogger(__name__)

PACK_RECORD = "pack"
"""The last record of an audit pack's ledger. It lists the files that the pack holds."""
_BLOCK_BYTES = 65_536

Row = dict[str, Any]


@dataclass(frozen=True)
class Integrity:
    faults: list[str]
    record_count: int
    file_count: int
    head_hash: str
    is_pack: bool

    def require_whole(self) -> None:
        if self.faults:
            raise IndexmillError("The records are not whole:\n" + "\n".join(self.faults))


def proved_whole(workspace: Workspace, kept_head: str | None) -> Integrity:
    """It raises for any fault, and for a workspace with nothing to verify."""
    found = verify_workspace(workspace, kept_head and kept_head.strip().lower())
    found.require_whole()
    if not found.record_count:
        raise MissingData(f"{workspace.home} has no records to verify. Is it the right workspace?")
    if found.is_pack:
        log.warning("This is an audit pack, so only the files that it lists were checked.")
    return found


def verify_workspace(
    workspace: Workspace, kept_head: str | None = None, only_paths: set[str] | None = None
) -> Integrity:
    """`kept_head` is an earlier head hash, kept where the writers of the workspace cannot reach."""
    try:
        with workspace.catalog.snapshot() as connection:
            records = ledger.records(connection)
            faults = [*_storage_faults(connection), *_chain_faults(records)]
            trusted = [] if faults else [(record, record.facts) for record in records]
            faults = faults or list(_catalog_faults(connection, trusted))
            sources = {} if faults else _sources(connection)
    except (ValueError, TypeError) as error:
        raise IndexmillError(f"The records are not whole:\nThe catalog cannot be read: {error}") from error
    if kept_head is not None and kept_head not in {record.hash for record in records}:
        faults.append(f"No record has the hash {kept_head}: the ledger was cut short or written again.")
    # Pairs, so that a later record of a path cannot excuse a change to what an earlier one hashed.
    files = dict.fromkeys(pair for record, facts in trusted for pair in _files_of(workspace, record, facts))
    packs = [record for record, _ in trusted if record.kind == PACK_RECORD]
    if packs:
        packed = set(packs[0].facts["paths"])
        only_paths = packed if only_paths is None else packed & only_paths
    if only_paths is not None:
        wanted = {os.path.join(workspace.home, path) for path in only_paths}
        files = dict.fromkeys(pair for pair in files if pair[0] in wanted)
        sources = {path: code for path, code in sources.items() if path in only_paths}
    faults += sorted(filter(None, starmap(_file_fault, files)))
    faults += filter(None, (_source_fault(workspace.home / path, code) for path, code in sources.items()))
    head = records[-1].hash if records else NO_HASH
    return Integrity(faults, len(records), len(files) + len(sources), head, bool(packs))


def _sources(connection: Connection) -> dict[str, dict[str, Any]]:
    """By its path, the pins of each kept version of the code."""
    pinned = select(schema.documents.c.body).where(schema.documents.c.sha256.in_(select(schema.runs.c.code)))
    versions = map(json.loads, connection.scalars(pinned))
    return {path: code for code in versions if (path := source_path(code))}


def _source_fault(path: Path, code: dict[str, Any]) -> str | None:
    try:
        kept_source(path, code)
    except IndexmillError as error:
        return str(error)
    return None


def _files_of(workspace: Workspace, record: Record, facts: Row) -> Iterator[tuple[str, str]]:
    home = str(workspace.home)
    yield from ((os.path.join(home, file["path"]), file["sha256"]) for file in facts.get("files", []))
    if record.kind == "load":
        yield str(workspace.original(facts["load"]["sha256"])), facts["load"]["sha256"]


def _storage_faults(connection: Connection) -> Iterator[str]:
    """A damaged index would make queries skip rows that a scan still finds."""
    if connection.dialect.name == "sqlite":
        found: Sequence[str] = connection.exec_driver_sql("PRAGMA integrity_check").scalars().all()
        yield from (f"The catalog is damaged: {line}" for line in found if line != "ok")


def _chain_faults(records: Sequence[Record]) -> Iterator[str]:
    seq, previous_hash = 0, NO_HASH
    for record in records:
        if record.content_hash() != record.hash:
            yield f"Ledger record {record.seq} has been changed."
        if record.seq != seq + 1 or record.previous_hash != previous_hash:
            yield f"Ledger record {record.seq} does not follow the one before it: one was removed or moved."
        seq, previous_hash = record.seq, record.hash


def _rows_on_record(records: Sequence[tuple[Record, Row]]) -> dict[str, list[Row]]:
    """What each table of the catalog must hold."""
    rows: dict[str, list[Row]] = {
        n: [] for n in ("loads", "input_files", "runs", "run_files", "publications")
    }
    for record, facts in records:
        if record.kind in ("load", "run"):
            rows[f"{record.kind}s"].append(facts[record.kind])
            rows["input_files" if record.kind == "load" else "run_files"] += facts["files"]
        elif record.kind == "withdrawal":
            rows["loads"].append(facts["load"])
        elif record.kind == "publication":
            row = {
                "seq": record.seq,
                "run_id": record.subject,
                "rulebook_id": record.rulebook_id,
                "at": record.at,
            }
            rows["publications"].append(row | {"version": facts["version"]})
    return rows


def _catalog_faults(connection: Connection, records: Sequence[tuple[Record, Row]]) -> Iterator[str]:
    expected = _rows_on_record(records)
    for name, rows in expected.items():
        table = schema.metadata.tables[name]
        stored = connection.execute(select(table)).all()
        if _are_alike(table, stored, rows):
            continue
        found = {_spelling(row._asdict()) for row in stored}
        recorded = set(map(_spelling, rows))
        yield from (
            f"The catalog's {name} has a row that the ledger has not: {r}" for r in sorted(found - recorded)
        )
        yield from (f"The catalog's {name} has lost a row: {r}" for r in sorted(recorded - found))
    bodies = {row.sha256: row.body for row in connection.execute(select(schema.documents))}
    pinning = expected["runs"] + [facts["run"] for record, facts in records if record.kind == "restatement"]
    for sha256 in sorted({run[name] for run in pinning for name in DOCUMENTS}):
        if hashlib.sha256(bodies.get(sha256, "").encode()).hexdigest() != sha256:
            yield f"The pinned document {sha256} has been changed or removed."


def _are_alike(table: Table, stored: Sequence[Sequence[object]], recorded: Sequence[Row]) -> bool:
    """The usual case, found a column at a time: spelling each row takes several times as long."""
    if not stored or not set().union(*recorded) <= set(table.c.keys()):
        return False
    spelt = cache(str)
    columns = (
        map(spelt, values) if isinstance(column.type, Date) else values
        for column, values in zip(table.c, zip(*stored, strict=True), strict=True)
    )
    on_record = ([row.get(name) for row in recorded] for name in table.c.keys())  # noqa: SIM118
    return set(zip(*columns, strict=True)) == set(zip(*on_record, strict=True))


def _spelling(row: Row) -> str:
    """Without empty values, as a column may have been added since the row was recorded."""
    return canonical_json({name: value for name, value in row.items() if value is not None})


def _file_fault(path: str, sha256: str) -> str | None:
    try:
        # Without waiting, in case a pipe has taken its place.
        descriptor = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
    except (FileNotFoundError, NotADirectoryError):
        return f"{path} is missing."
    try:
        if not stat.S_ISREG(os.fstat(descriptor).st_mode):
            return f"{path} is missing."
        digest = hashlib.sha256()
        while block := os.read(descriptor, _BLOCK_BYTES):
            digest.update(block)
    finally:
        os.close(descriptor)
    return None if digest.hexdigest() == sha256 else f"{path} has been changed."

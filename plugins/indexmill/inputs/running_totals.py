"""Amounts outstanding, summed from files of changes such as auctions and buybacks."""

import json
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from indexmill.inputs.notes import Notes
from indexmill.store.inputs import read_input
from indexmill.store.ledger import canonical_json
from indexmill.store.loads import StagedLoad, earlier_load
from indexmill.store.workspace import Workspace

Row = dict[str, Any]


def netted(batches: Iterable[pa.Table], schema: pa.Schema) -> pa.Table:
    """One change for each bond and day. Two like rows are two auctions, so both count."""
    net: dict[tuple[str, date], Row] = {}
    for row in (row for batch in batches for row in batch.to_pylist()):
        if (first := net.setdefault((row["bond_id"], row["date"]), row)) is not row:
            first["amount"] = float(_exact(first) + _exact(row))
            first["known_on"] = max(first["known_on"], row["known_on"])
    return pa.Table.from_pylist(list(net.values()), schema)


def with_totals(
    workspace: Workspace, staged: Sequence[StagedLoad], changes: dict[int, Notes], *, again: bool
) -> list[StagedLoad]:
    """The staged loads, of which those at the places in `changes` are rewritten to hold totals."""
    loads = list(staged)
    if len(hashes := sorted({staged[at].sha256 for at in changes})) > 1:
        # A file's totals depend on the others, so in other company it is no repeat.
        for at in changes:
            reading = json.loads(staged[at].reading) | {"summed_with": hashes}
            loads[at] = replace(staged[at], reading=canonical_json(reading))
    if again or not all(earlier_load(workspace, loads[at].sha256, loads[at].reading) for at in changes):
        arriving = [
            load.rows for at, load in enumerate(loads) if load.table == "amounts" and at not in changes
        ]
        tables = [read_input(workspace, "amounts"), *map(pq.read_table, arriving)]
        files = [(pq.read_table(loads[at].rows), notes) for at, notes in changes.items()]
        totals = running_totals(files, [row for table in tables for row in table.to_pylist()])
        for at, rows in zip(changes, totals, strict=True):
            pq.write_table(rows, loads[at].rows)
    return loads


def running_totals(files: Sequence[tuple[pa.Table, Notes]], stored: Sequence[Row] = ()) -> list[pa.Table]:
    """Each file with totals in place of its changes, summed over all of them.

    A bond starts from its last stored amount before its first change, or else from nothing.
    """
    rows_of = [table.to_pylist() for table, _ in files]
    changes: dict[str, dict[date, list[tuple[Row, Notes]]]] = defaultdict(lambda: defaultdict(list))
    for rows, (_, notes) in zip(rows_of, files, strict=True):
        for row in rows:
            changes[row["bond_id"]][row["date"]].append((row, notes))
    known: dict[str, dict[date, Row]] = defaultdict(dict)
    for row in sorted(stored, key=lambda row: row["known_on"]):
        known[row["bond_id"]][row["date"]] = row
    for bond_id, by_day in changes.items():
        _sum_in_place(by_day, known[bond_id])
    return [pa.Table.from_pylist(rows, table.schema) for rows, (table, _) in zip(rows_of, files, strict=True)]


def _sum_in_place(changes: dict[date, list[tuple[Row, Notes]]], stored: dict[date, Row]) -> None:
    first_day = min(changes)
    first, first_notes = changes[first_day][0]
    if skipped := sorted(day for day in stored if day >= first_day and day not in changes):
        raise first_notes.refusal(
            f"{first['bond_id']} has a stored amount for {skipped[0]}, which this would leave wrong. "
            f"Load all its changes from {first_day} on in one command, or withdraw that amount.",
            first["line"],
        )
    total, known_on = Decimal(0), date.min
    if earlier := [day for day in stored if day < first_day]:
        total = _exact(stored[max(earlier)])
        first_notes.add("added to the bond's last stored amount.", [first["line"]])
    for day, rows in sorted(changes.items()):
        last, notes = rows[-1]
        if len({row["amount"] for row, _ in rows}) < len(rows):
            cause = f"{rows[0][1].file} has the same change, which would count twice. Load one, or join them."
            raise notes.refusal(cause, last["line"])
        total += sum(_exact(row) for row, _ in rows)
        # A total is known once all that it sums is.
        known_on = max(known_on, *(row["known_on"] for row, _ in rows))
        if total < 0:
            cause = f"it takes {last['bond_id']} to {total:,f}. Load its earlier auctions first or with it."
            raise notes.refusal(cause, last["line"])
        if day in stored and stored[day]["amount"] != float(total):
            text = (
                "the total replaces another for that day. If both changes count, load their files together."
            )
            notes.add(text, [last["line"]], warn=True)
        for row, _ in rows:
            row.update(amount=float(total), known_on=known_on)


def _exact(row: Row) -> Decimal:
    return Decimal(repr(row["amount"]))

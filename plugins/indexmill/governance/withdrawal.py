"""Taking back a load, or some of its lines. Nothing stored changes, so earlier runs still replay."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow.parquet as pq
from sqlalchemy import func, insert, select

from indexmill.core.errors import InvalidInput, Refused
from indexmill.core.files import unchanged
from indexmill.store import ledger
from indexmill.store.schema import input_files, loads, runs
from indexmill.store.withdrawals import NO_FILE, Withdrawals
from indexmill.store.workspace import Workspace

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Withdrawn:
    id: int
    """Its own number among the loads."""
    file_name: str
    table: str
    row_count: int


def withdraw(workspace: Workspace, load_id: int, lines: Sequence[int], reason: str) -> Withdrawn:
    """With no `lines`, the whole load. Whatever its rows had replaced counts again."""
    reason, lines = ledger.stated(reason), sorted(set(lines))
    with workspace.catalog.write() as connection:
        load = connection.execute(select(loads).where(loads.c.id == min(load_id, 2**31 - 1))).first()
        if load is None:
            raise InvalidInput(f"There is no load {load_id}. `indexmill audit log --kind load` lists them.")
        if load.sha256 == NO_FILE:
            raise Refused(f"Load {load_id} is a withdrawal. To undo it, load the file with --again.")
        files = connection.execute(select(input_files).where(input_files.c.load_id == load_id)).all()
        row_count = _rows_to_withdraw(workspace, load_id, load.name, files, lines)
        number, table = connection.execute(select(func.max(loads.c.id))).scalar_one() + 1, files[0].table_name
        reading = ledger.canonical_json({"withdraws": load_id, "lines": lines})
        row = {"id": number, "name": f"withdrawal from {load.name}", "sha256": NO_FILE, "reading": reading}
        connection.execute(insert(loads).values(row))
        facts = {
            "load": row,
            "files": [],
            "withdraws": load_id,
            "lines": lines,
            "table": table,
            "rows": row_count,
        }
        ledger.append(connection, workspace.actor, "withdrawal", str(load_id), facts, reason=reason)
        readers = select(runs.c.rulebook_id).distinct().where(runs.c.through_load >= load_id)
        later = (
            select(loads.c.name)
            .join(input_files)
            .where(loads.c.id > load_id, input_files.c.table_name == table)
        )
        has_been_read, later_name = connection.scalar(readers.limit(1)), connection.scalar(later.limit(1))
    if has_been_read:
        log.warning(
            "Runs have been published since load %d, and they stay as they are. `indexmill status` shows "
            "any days to restate.",
            load_id,
        )
    if later_name and not lines:
        log.warning(
            "A row that a later file of %s repeated, such as %s, was stored only once, and is withdrawn too. "
            "To keep such rows, load that file with --again.",
            table,
            later_name,
        )
    return Withdrawn(number, load.name, table, row_count)


def _rows_to_withdraw(
    workspace: Workspace, load_id: int, name: str, files: Sequence, lines: list[int]
) -> int:
    earlier, stored, kept = Withdrawals(workspace), set[int](), []
    for file in files:
        rows = pq.ParquetFile(unchanged(workspace.home / file.path, file.sha256)).read(["line"])
        stored.update(rows["line"].to_pylist() if lines else ())
        kept.append(earlier.kept(rows, load_id)["line"].to_numpy())
    for line in lines:
        if line not in stored:
            raise InvalidInput(
                f"{name}, line {line}: load {load_id} stored no row from it. The line has no data, or "
                "repeats a row of an earlier load, which is then the one to withdraw."
            )
        if taken := earlier.of(load_id, line):
            raise Refused(f"{name}, line {line}: it was withdrawn already, by load {taken.id}.")
    count = sum(int(np.isin(each, lines).sum()) if lines else len(each) for each in kept)
    if not count:
        cause = "is withdrawn already" if files else "stored no rows, because it only repeated earlier loads"
        raise Refused(f"Load {load_id}, {name}, {cause}.")
    return count

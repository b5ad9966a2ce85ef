"""Reading the input tables back, with every version of every row."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from sqlalchemy import func, select

from indexmill.core.files import unchanged
from indexmill.core.sharing import shared
from indexmill.store.input_tables import INPUT_TABLES, WHOLE
from indexmill.store.packs import Packed, from_packs
from indexmill.store.parquet import rows_between
from indexmill.store.schema import input_files, loads
from indexmill.store.withdrawals import Withdrawals
from indexmill.store.workspace import Workspace


@dataclass(frozen=True)
class InputFile:
    path: Path
    load_id: int
    first_date: date
    last_date: date
    sha256: str
    row_count: int

    @property
    def key(self) -> Path:
        return self.path


def latest_load(workspace: Workspace) -> int:
    with workspace.catalog.read() as connection:
        return connection.scalar(select(func.max(loads.c.id))) or 0


def load_names(workspace: Workspace, through_load: int) -> dict[int, str]:
    with workspace.catalog.read() as connection:
        found = connection.execute(select(loads.c.id, loads.c.name).where(loads.c.id <= through_load))
        return {row.id: row.name for row in found}


def stored_files(
    workspace: Workspace,
    table: str,
    through_load: int | None = None,
    first: date | None = None,
    last: date | None = None,
) -> list[InputFile]:
    """The table's files that may hold a date from `first` to `last`, in the order of loading."""
    columns = input_files.c
    query = select(
        columns.path,
        columns.load_id,
        columns.first_date,
        columns.last_date,
        columns.sha256,
        columns.row_count,
    ).where(
        columns.table_name == table,
        columns.last_date >= (first or date.min),
        columns.first_date <= (last or date.max),
    )
    if through_load is not None:
        query = query.where(columns.load_id <= through_load)
    with workspace.catalog.read() as connection:
        rows: Sequence[Any] = connection.execute(
            query.order_by(columns.load_id, columns.first_date, columns.path)
        ).all()
    return [InputFile(workspace.home / path, *facts) for path, *facts in rows]


def read_input(
    workspace: Workspace,
    table: str,
    through_load: int | None = None,
    first: date | None = None,
    last: date | None = None,
    *,
    use_cache: bool = False,
) -> pa.Table:
    """Every version of the rows dated `first` to `last`, in the order of loading, with `load_id`.

    Withdrawn rows are left out. The cache serves only the reading of a whole table.
    """
    asked = table, through_load, first, last, use_cache
    if through_load is None:
        return _read(workspace, *asked)
    return shared("input", (workspace.home, asked), lambda: _read(workspace, *asked))


def _read(
    workspace: Workspace,
    table: str,
    through_load: int | None,
    first: date | None,
    last: date | None,
    use_cache: bool,
) -> pa.Table:
    spec, files = INPUT_TABLES[table], stored_files(workspace, table, through_load, first, last)

    def read(file: InputFile | Packed[InputFile]) -> pa.Table:
        if isinstance(file, Packed):
            ids, counts = zip(*((each.load_id, each.row_count) for each in file.files), strict=True)
            return file.rows().append_column("load_id", [np.repeat(np.array(ids, np.int32), counts)])
        path = unchanged(file.path, file.sha256)
        if (first or date.min) <= file.first_date and file.last_date <= (last or date.max):
            rows = pq.ParquetFile(path).read(use_threads=False)
        else:
            rows = rows_between(path, spec.date_column, first or date.min, last or date.max)
        return rows.append_column("load_id", [np.full(len(rows), file.load_id, np.int32)])

    is_packed = use_cache and not (first or last)
    parts = map(read, from_packs(workspace.home, files, files) if is_packed else files)
    empty = spec.schema.append(pa.field("load_id", WHOLE)).empty_table()
    rows = pa.concat_tables([empty, *parts], promote_options="default")
    return Withdrawals(workspace, through_load).kept(rows) if files else rows

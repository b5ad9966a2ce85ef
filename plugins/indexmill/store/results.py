"""Reading what has been published."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import groupby
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq
from sqlalchemy import select

from indexmill.core.files import unchanged
from indexmill.store.parquet import read_packed, rows_between
from indexmill.store.runs import Moment, RunFile, timeline
from indexmill.store.schema import publications, run_files
from indexmill.store.workspace import Workspace

STATE_PREFIX = "state."


@dataclass(frozen=True)
class PublishedFile:
    path: Path
    first_date: date
    last_date: date
    """Rows after it have been restated."""
    run_id: str
    is_whole: bool
    sha256: str


def published_files(
    workspace: Workspace,
    rulebook_id: str,
    dataset: str,
    first: date | None = None,
    last: date | None = None,
    *,
    as_of: Moment = None,
) -> list[PublishedFile]:
    """The files that hold the standing version of these days, in date order."""
    ends = {span.run_id: span.last_day for span in timeline(workspace, rulebook_id, as_of)}
    files, first = run_files.c, first or date.min
    query = (
        select(files.path, files.first_date, files.last_date, files.run_id, files.sha256)
        .join(publications, publications.c.run_id == files.run_id)
        .where(publications.c.rulebook_id == rulebook_id, files.dataset == dataset)
        .where(files.last_date >= first, files.first_date <= (last or date.max))
        .order_by(files.first_date)
    )
    with workspace.catalog.read() as connection:
        stored: Sequence[Any] = connection.execute(query).all()
    return [
        PublishedFile(
            workspace.home / path, start, min(end, ends[run_id]), run_id, end <= ends[run_id], sha256
        )
        for path, start, end, run_id, sha256 in stored
        if run_id in ends and max(start, first) <= ends[run_id]
    ]


def read_published(
    workspace: Workspace,
    rulebook_id: str,
    dataset: str,
    first: date | None = None,
    last: date | None = None,
    *,
    as_of: Moment = None,
    columns: list[str] | None = None,
    keep: Callable[[pa.Table], pa.Table] = lambda rows: rows,
) -> pa.Table | None:
    """A dataset's rows in date order, or None if the index has published no such dataset.

    `keep` filters each file's rows, so that the rest are never all in memory.
    """
    if dataset.startswith(STATE_PREFIX):
        return None
    files = published_files(workspace, rulebook_id, dataset, first, last, as_of=as_of)
    if not files:
        # With no file in range, any one still gives the columns.
        for file in published_files(workspace, rulebook_id, dataset, as_of=as_of)[-1:]:
            schema = pq.read_schema(file.path)
            return keep(
                schema.empty_table().select([n for n in columns or schema.names if n in schema.names])
            )
        return None
    parts = [keep(_rows_of(file, first or date.min, last or date.max, columns)) for file in files]
    return pa.concat_tables(parts, promote_options="default")


def read_levels(
    workspace: Workspace, rulebook_id: str, first: date | None, last: date | None, as_of: Moment = None
) -> pa.Table | None:
    """For showing, not for proof: years of nights leave thousands of files, which are read in packs."""
    files = published_files(workspace, rulebook_id, "levels", first, last, as_of=as_of)
    if not files:
        return read_published(workspace, rulebook_id, "levels", first, last, as_of=as_of)
    first, last, parts = first or date.min, last or date.max, list[pa.Table]()
    for is_whole, group in groupby(files, lambda file: _is_within(file, first, last)):
        if is_whole:
            parts += read_packed(workspace.home, list(group), lambda file: _checked_rows(file, first, last))
        else:
            parts += (_checked_rows(file, first, last) for file in group)
    return pa.concat_tables(parts, promote_options="default")


def _is_within(file: PublishedFile, first: date, last: date) -> bool:
    return file.is_whole and first <= file.first_date and file.last_date <= last


def _checked_rows(file: PublishedFile, first: date, last: date) -> pa.Table:
    unchanged(file.path, file.sha256)
    return _rows_of(file, first, last, None)


def _rows_of(file: PublishedFile, first: date, last: date, columns: list[str] | None) -> pa.Table:
    if _is_within(file, first, last):
        return pq.ParquetFile(file.path).read(columns)
    return rows_between(file.path, "date", first, min(last, file.last_date), columns)


def published_datasets(workspace: Workspace, rulebook_id: str) -> list[str]:
    query = (
        select(run_files.c.dataset)
        .distinct()
        .join(publications, publications.c.run_id == run_files.c.run_id)
        .where(publications.c.rulebook_id == rulebook_id)
    )
    with workspace.catalog.read() as connection:
        names = [row.dataset for row in connection.execute(query)]
    return sorted(name for name in names if not name.startswith(STATE_PREFIX))


def files_of_run(workspace: Workspace, run_id: str | None) -> list[RunFile]:
    columns = [run_files.c[name] for name in RunFile.__dataclass_fields__]
    query = select(*columns).where(run_files.c.run_id == run_id).order_by(run_files.c.first_date)
    with workspace.catalog.read() as connection:
        return [RunFile(**row._asdict()) for row in connection.execute(query)]


def closing_state(workspace: Workspace, run_id: str | None, stage: str) -> dict[str, pa.Table]:
    """What a stage remembered at the end of a published run; nothing, before the first run."""
    prefix, state = f"{STATE_PREFIX}{stage}.", {}
    for file in files_of_run(workspace, run_id):
        if file.dataset.startswith(prefix):
            path = unchanged(workspace.home / file.path, file.sha256)
            state[file.dataset.removeprefix(prefix)] = pq.ParquetFile(path).read()
    return state

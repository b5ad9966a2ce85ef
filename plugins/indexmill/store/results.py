"""Reading what has been published."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq
from sqlalchemy import select

from indexmill.core.files import unchanged
from indexmill.store.packs import Batch, Packed, batches, is_worth_a_pack
from indexmill.store.parquet import dated_between, rows_between, with_column
from indexmill.store.runs import Moment, RunFile, Span, timeline
from indexmill.store.schema import publications, run_files
from indexmill.store.workspace import Workspace

STATE_PREFIX = "state."


@dataclass(frozen=True)
class PublishedFile:
    home: Path
    key: str
    """Its path in the workspace, as the catalog has it."""
    first_date: date
    last_date: date
    """Rows after it have been restated."""
    run_id: str
    is_whole: bool
    sha256: str
    row_count: int

    @property
    def path(self) -> Path:
        """Made only on demand, since a reader of packs lists thousands of files and opens few."""
        return self.home / self.key

    def is_within(self, first: date, last: date) -> bool:
        return self.is_whole and first <= self.first_date and self.last_date <= last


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
    spans = timeline(workspace, rulebook_id, as_of)
    files = standing(every_version(workspace, rulebook_id, dataset, first, last), spans)
    return [file for file in files if file.last_date >= (first or date.min)]


def every_version(
    workspace: Workspace, rulebook_id: str, dataset: str, first: date | None = None, last: date | None = None
) -> list[PublishedFile]:
    """A dataset's files in the order of publishing, restated ones too, each as its run left it."""
    files = run_files.c
    query = (
        select(files.path, files.first_date, files.last_date, files.run_id, files.sha256, files.row_count)
        .join(publications, publications.c.run_id == files.run_id)
        .where(publications.c.rulebook_id == rulebook_id, files.dataset == dataset)
        .where(files.last_date >= (first or date.min), files.first_date <= (last or date.max))
        .order_by(publications.c.seq, files.first_date)
    )
    with workspace.catalog.read() as connection:
        stored: Sequence[Any] = connection.execute(query).all()
    return [
        PublishedFile(workspace.home, path, start, end, run_id, True, sha256, row_count)
        for path, start, end, run_id, sha256, row_count in stored
    ]


def standing(files: Sequence[PublishedFile], spans: Sequence[Span]) -> list[PublishedFile]:
    """Those that a timeline leaves, each cut short where a restatement took over, in date order."""
    ends = {span.run_id: span.last_day for span in spans}
    left = (
        file if file.last_date <= end else replace(file, last_date=end, is_whole=False)
        for file in files
        if (end := ends.get(file.run_id)) and file.first_date <= end
    )
    return sorted(left, key=lambda file: file.first_date)


def published_batches(
    workspace: Workspace,
    rulebook_id: str,
    dataset: str,
    first: date = date.min,
    last: date = date.max,
    *,
    as_of: Moment = None,
) -> list[Batch[PublishedFile]]:
    """`published_files`, grouped by the packs that hold them."""
    if first == date.min:
        spans, stored = (
            timeline(workspace, rulebook_id, as_of),
            every_version(workspace, rulebook_id, dataset),
        )
        wanted = standing([file for file in stored if file.first_date <= last], spans)
    else:
        wanted = published_files(workspace, rulebook_id, dataset, first, last, as_of=as_of)
        stored = every_version(workspace, rulebook_id, dataset) if is_worth_a_pack(wanted) else []
    return list(batches(workspace.home, stored, wanted))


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
    use_cache: bool = False,
) -> pa.Table | None:
    """A dataset's rows in date order, or None if the index has published no such dataset.

    `keep` filters each file's rows, so that the rest are never all in memory. The cache is for showing, not
    for proof.
    """
    if dataset.startswith(STATE_PREFIX):
        return None
    first, last = first or date.min, last or date.max
    if use_cache:
        groups = published_batches(workspace, rulebook_id, dataset, first, last, as_of=as_of)
    else:
        groups = [Batch(published_files(workspace, rulebook_id, dataset, first, last, as_of=as_of), None)]
    if not any(group.files for group in groups):
        # With no file in range, any one still gives the columns.
        for file in published_files(workspace, rulebook_id, dataset, as_of=as_of)[-1:]:
            schema = pq.read_schema(file.path)
            return keep(
                schema.empty_table().select([n for n in columns or schema.names if n in schema.names])
            )
        return None

    def read(file: PublishedFile | Packed[PublishedFile]) -> pa.Table:
        if isinstance(file, Packed):
            return packed_rows(file, first, last, columns)
        if use_cache and dataset == "levels":
            unchanged(file.path, file.sha256)
        if file.is_within(first, last):
            return pq.ParquetFile(file.path).read(columns)
        return rows_between(file.path, "date", first, min(last, file.last_date), columns)

    sources = (source for group in groups for source in group.opened())
    return pa.concat_tables([keep(read(source)) for source in sources], promote_options="default")


def packed_rows(
    packed: Packed[PublishedFile], first: date, last: date, columns: list[str] | None = None
) -> pa.Table:
    """Those of these days that stand."""
    if all(file.is_within(first, last) for file in packed.files):
        return packed.rows(columns)
    return pa.concat_tables(
        dated_between(rows, "date", first, min(last, file.last_date), columns)
        for file, rows in packed.by_file(with_column(columns, "date"))
    )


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


def paths_by_run(
    workspace: Workspace, run_ids: Collection[str], datasets: Collection[str]
) -> dict[tuple[str, str], list[Path]]:
    """By run and dataset, in date order."""
    files, found = run_files.c, dict[tuple[str, str], list[Path]]()
    query = select(files.run_id, files.dataset, files.path).order_by(files.first_date)
    with workspace.catalog.read() as connection:
        for row in connection.execute(query.where(files.run_id.in_(run_ids), files.dataset.in_(datasets))):
            found.setdefault((row.run_id, row.dataset), []).append(workspace.home / row.path)
    return found


def closing_state(workspace: Workspace, run_id: str | None, stage: str) -> dict[str, pa.Table]:
    """What a stage remembered at the end of a published run; nothing, before the first run."""
    prefix, state = f"{STATE_PREFIX}{stage}.", {}
    for file in files_of_run(workspace, run_id):
        if file.dataset.startswith(prefix):
            path = unchanged(workspace.home / file.path, file.sha256)
            state[file.dataset.removeprefix(prefix)] = pq.ParquetFile(path).read()
    return state

"""Reading what has been published."""

from datetime import date

import pyarrow as pa
import pyarrow.parquet as pq
from sqlalchemy import select

from indexmill.errors import IndexmillError
from indexmill.store.files import sha256_of
from indexmill.store.runs import RunFile
from indexmill.store.schema import publications, run_files
from indexmill.store.workspace import Workspace

STATE_PREFIX = "state."


def read_published(
    workspace: Workspace, rulebook_id: str, dataset: str, first: date | None = None, last: date | None = None
) -> pa.Table | None:
    """A dataset's rows in date order, or None if the index has published no such dataset."""
    files = run_files.c
    query = (
        select(files.path, files.first_date, files.last_date)
        .join(publications, publications.c.run_id == files.run_id)
        .where(publications.c.rulebook_id == rulebook_id, files.dataset == dataset)
        .order_by(files.first_date)
    )
    with workspace.catalog.read() as connection:
        stored = connection.execute(query).all()
    if not stored or dataset.startswith(STATE_PREFIX):
        return None
    first, last = first or date.min, last or date.max
    parts = []
    # With no file in range, the first one still gives the columns.
    for file in [f for f in stored if f.last_date >= first and f.first_date <= last] or stored[:1]:
        path = workspace.home / file.path
        if first <= file.first_date and file.last_date <= last:
            parts.append(pq.ParquetFile(path).read())
        else:
            parts.append(pq.read_table(path, filters=[("date", ">=", first), ("date", "<=", last)]))
    return pa.concat_tables(parts, promote_options="default")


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
            path = workspace.home / file.path
            if sha256_of(path) != file.sha256:
                raise IndexmillError(f"{path} has changed since it was published. Restore it.")
            state[file.dataset.removeprefix(prefix)] = pq.ParquetFile(path).read()
    return state

"""Which of a workspace's files replay some runs, and explain their days."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from pathlib import Path

import pyarrow.compute as pc
import pyarrow.parquet as pq
from sqlalchemy import select

from indexmill.core.files import unchanged
from indexmill.pipeline.runs.inputs import pinned_methodology
from indexmill.pipeline.runs.rewind import cut_short_parent
from indexmill.store import ledger, schema
from indexmill.store.inputs import InputFile, stored_files
from indexmill.store.results import STATE_PREFIX, files_of_run, published_files
from indexmill.store.runs import Run, publication_history, publication_seq
from indexmill.store.source import source_path
from indexmill.store.workspace import Workspace

_ALWAYS_KEPT = ("levels", "members", "candidates", "dbt_results")


def needed_paths(workspace: Workspace, runs: Sequence[Run]) -> set[str]:
    """Relative to the workspace."""
    replayed = [each for run in runs for each in with_rewound(workspace, run)]
    quoted_from = min(_oldest_quote(workspace, run) for run in runs)
    inputs = {file for run in replayed for file in _read_by(workspace, run)}
    # `explain --bond` shows where a carried price came from, and the versions that came too late.
    table = pinned_methodology(runs[0]).versions[0].quote_table
    inputs.update(stored_files(workspace, table, None, quoted_from, max(run.last_day for run in runs)))
    inputs.update(stored_files(workspace, "bonds") if table == "prices" else [])
    paths = {
        *(file.path for file in inputs),
        *_originals(workspace, {file.load_id for file in inputs}),
        *(path for run in replayed for path in _opening_results(workspace, run)),
        *_results(workspace, runs, quoted_from),
        *_issued(workspace, runs),
        *(workspace.home / path for run in runs if (path := source_path(run.code))),
    }
    return {path.relative_to(workspace.home).as_posix() for path in paths}


def replayed_paths(workspace: Workspace, run: Run) -> set[str]:
    """All that a replay of the run reads or compares."""
    paths = {workspace.home / file.path for file in files_of_run(workspace, run.id)}
    for each in with_rewound(workspace, run):
        paths.update(_opening_results(workspace, each), (file.path for file in _read_by(workspace, each)))
    return {path.relative_to(workspace.home).as_posix() for path in paths}


def with_rewound(workspace: Workspace, run: Run | None) -> Iterator[Run]:
    """The run, and the earlier ones that are calculated again for its opening state."""
    while run:
        yield run
        run = cut_short_parent(workspace, run)


def _oldest_quote(workspace: Workspace, run: Run) -> date:
    """The earliest day whose price stands in on one of the run's."""
    days = [run.first_day]
    for file in files_of_run(workspace, run.id):
        if file.dataset == "bond_days":
            parquet = pq.ParquetFile(unchanged(workspace.home / file.path, file.sha256))
            if {"quote_date", "needs_price"} <= set(parquet.schema.names):
                priced = parquet.read(["quote_date", "needs_price"]).filter(pc.field("needs_price"))
                days.append(pc.min(priced["quote_date"]).as_py() or run.first_day)
    return min(days)


def _read_by(workspace: Workspace, run: Run) -> Iterator[InputFile]:
    family = pinned_methodology(run).versions[0]
    quoted_from = run.first_day if run.parent_id else None
    yield from stored_files(workspace, family.quote_table, run.through_load, quoted_from, run.last_day)
    for table in family.tables:
        yield from stored_files(workspace, table, run.through_load)


def _originals(workspace: Workspace, load_ids: set[int]) -> list[Path]:
    with workspace.catalog.read() as connection:
        loads = connection.execute(select(schema.loads))
        return [workspace.original(row.sha256) for row in loads if row.id in load_ids]


def _opening_results(workspace: Workspace, run: Run) -> Iterator[Path]:
    """Those of the run before, and the levels of the indices that it follows."""
    yield from (workspace.home / file.path for file in files_of_run(workspace, run.parent_id))
    for upstream in pinned_methodology(run).versions[0].upstreams:
        seq = publication_seq(workspace, run.upstream_id)
        yield from (file.path for file in published_files(workspace, upstream, "levels", as_of=seq))


def _results(workspace: Workspace, runs: Sequence[Run], quoted_from: date) -> Iterator[Path]:
    """A day is explained from the start of its month, and from the list then in force, however old."""
    run_ids, last = {run.id for run in runs}, max(run.last_day for run in runs)
    first = min(quoted_from, min(run.first_day for run in runs).replace(day=1) - timedelta(days=7))
    for span in publication_history(workspace, runs[0].rulebook_id):
        for file in files_of_run(workspace, span.run_id):
            is_near = first <= file.last_date and file.first_date <= last
            is_kept = is_near and not file.dataset.startswith(STATE_PREFIX)
            if span.run_id in run_ids or is_kept or file.dataset in _ALWAYS_KEPT:
                yield workspace.home / file.path


def _issued(workspace: Workspace, runs: Sequence[Run]) -> Iterator[Path]:
    run_ids, kinds = {run.id for run in runs}, ["files", "notice", "restatement"]
    with workspace.catalog.read() as connection:
        records = ledger.records(connection, kinds, rulebook_id=runs[0].rulebook_id)
    for record in records:
        if record.facts.get("run_id", record.subject) in run_ids:
            yield from (workspace.home / file["path"] for file in record.facts["files"])

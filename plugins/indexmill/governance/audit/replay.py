"""Calculating a published run again from its pins, and comparing bits."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from indexmill.core.arrays import floats_of
from indexmill.core.code import code_version
from indexmill.core.errors import IndexmillError, MissingData
from indexmill.core.progress import Progress
from indexmill.governance.audit.integrity import PACK_RECORD
from indexmill.pipeline.stages.trial import calculated_aside
from indexmill.store import ledger
from indexmill.store.results import STATE_PREFIX, files_of_run
from indexmill.store.runs import RunFile, Span, publication_history, stored_run
from indexmill.store.workspace import Workspace


@dataclass(frozen=True)
class Replay:
    is_same_code: bool
    differences: list[str]


def publications_of(
    workspace: Workspace, rulebook_id: str, first: date | None, last: date | None
) -> list[Span]:
    """Every publication of any of these days. In an audit pack, the default is the pack's period."""
    with workspace.catalog.read() as connection:
        packs = ledger.records(connection, [PACK_RECORD], rulebook_id=rulebook_id)
    if packs:
        first = first or date.fromisoformat(packs[0].facts["first_day"])
        last = last or date.fromisoformat(packs[0].facts["last_day"])
    history = publication_history(workspace, rulebook_id)
    spans = [s for s in history if s.last_day >= (first or date.min) and s.first_day <= (last or date.max)]
    if not spans:
        raise MissingData(f"{rulebook_id} has published nothing on those days.")
    return spans


def replay_run(workspace: Workspace, run_id: str, progress: Progress) -> Replay:
    """It starts from the closing state of the run before, and writes nothing in the workspace."""
    run = stored_run(workspace, run_id)
    published = _by_dataset((workspace.home / file.path, file) for file in files_of_run(workspace, run_id))
    try:
        with calculated_aside(workspace, run, progress) as results:
            again = _by_dataset(results.results().items())
            compared = ((name, _difference(paths, again[name])) for name, paths in published.items())
            differences = [f"{name}: {difference}" for name, difference in compared if difference]
    except (IndexmillError, FileNotFoundError, pa.ArrowException) as error:
        differences = [str(error)]
    return Replay(run.code == code_version(), differences)


def _by_dataset(files: Iterable[tuple[Path, RunFile]]) -> dict[str, list[Path]]:
    """The closing state is not published. The counts in `validations` depend on the chunks."""
    paths = defaultdict(list)
    for path, file in sorted(files, key=lambda pair: pair[1].first_date):
        if file.dataset != "validations" and not file.dataset.startswith(STATE_PREFIX):
            paths[file.dataset].append(path)
    return paths


def _difference(published: list[Path], again: list[Path]) -> str | None:
    if not again:
        return "it was not calculated"
    # One column at a time keeps twenty years of bond-days in little memory.
    for name in pq.read_schema(published[0]).names:
        if name not in pq.read_schema(again[0]).names:
            return f"{name} was not calculated"
        before, now = (_column(paths, name) for paths in (published, again))
        if len(before) != len(now):
            return f"{len(before)} rows were published, and {len(now)} are calculated now"
        if _is_same(before, now, name):
            continue
        pairs = enumerate(zip(before[name].to_pylist(), now[name].to_pylist(), strict=True))
        # Only the types may differ, as when a column has no value in a chunk.
        for row, (was, is_now) in pairs:
            if repr(was) != repr(is_now):
                return (
                    f"{name} on {_column(published, 'date')['date'][row]} was {was!r} and is now {is_now!r}"
                )
    return None


def _column(paths: list[Path], name: str) -> pa.Table:
    return pa.concat_tables([pq.ParquetFile(path).read([name]) for path in paths], promote_options="default")


def _is_same(before: pa.Table, now: pa.Table, name: str) -> bool:
    if not pa.types.is_floating(before[name].type):
        return bool(before.equals(now))
    was, is_now = floats_of(before, name), floats_of(now, name)
    return bool(((was.view(np.int64) == is_now.view(np.int64)) | (np.isnan(was) & np.isnan(is_now))).all())

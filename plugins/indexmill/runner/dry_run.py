"""Calculating a day to look at it. The workspace is left as it was."""

import os
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from copy import copy
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import pyarrow as pa
from sqlalchemy import URL, insert, select

from indexmill.core.errors import Refused
from indexmill.core.files import scratch_folder
from indexmill.core.progress import Progress, silent
from indexmill.inputs.loading import load_files
from indexmill.pipeline.runs.context import RunContext
from indexmill.pipeline.runs.planning import plan_day
from indexmill.pipeline.stages.breaches import tolerance_breaches
from indexmill.pipeline.stages.sequence import calculate_all
from indexmill.rulebooks.model import Rulebook
from indexmill.runner.execution import require_not_retired
from indexmill.store.catalog import Catalog
from indexmill.store.results import read_published
from indexmill.store.schema import metadata
from indexmill.store.workspace import Workspace

_ADDED_TO = ("inputs", "cache")
_LEFT_OUT = ("staging", "originals", "inbox", "airflow", "publications", "proposals")
_ROWS_AT_ONCE = 5_000


@dataclass(frozen=True)
class DryRun:
    levels: pa.Table
    hold_reasons: list[str]
    """Why a night would hold the day. Empty if it would publish it."""
    is_published: bool = False
    """The day is published already, and these are its published levels."""


def dry_run(
    workspace: Workspace,
    rulebook: Rulebook,
    day: date,
    prices: Sequence[str | Path] = (),
    progress: Progress = silent,
) -> DryRun:
    """The levels that `run_day` would give, if the files in `prices` were loaded first."""
    require_not_retired(rulebook, day)
    with scratch_workspace(workspace, takes_loads=bool(prices)) as scratch:
        if prices:
            load_files(scratch, prices, again=True)
        run = plan_day(scratch, rulebook, day)
        if run is None and prices:
            raise Refused(
                f"{rulebook.id} is already published for {day}, so other prices would change nothing. To see "
                f"their effect, load them and propose `indexmill restate {rulebook.id} --from {day}`."
            )
        if run is None:
            return DryRun(read_published(workspace, rulebook.id, "levels", day, day), [], is_published=True)
        context = RunContext(scratch, run, progress)
        calculate_all(context)
        return DryRun(context.staging.read("levels"), tolerance_breaches(context).get(day, []))


@contextmanager
def scratch_workspace(workspace: Workspace, *, takes_loads: bool = False) -> Iterator[Workspace]:
    """A passing twin of the workspace, in which runs are planned and calculated. It links to stored files.

    One that `takes_loads` has a copy of the catalog. Any other shares it, and must record nothing.
    """
    with scratch_folder() as folder:
        twin = copy(workspace)
        twin.home = folder
        # Before the files, which are in place before the catalog names them.
        if takes_loads:
            twin.catalog = _copied(workspace.catalog, folder / "catalog.sqlite")
        for path in workspace.home.iterdir():
            if path.name in _ADDED_TO:
                hidden = shutil.ignore_patterns(".*")
                shutil.copytree(path, folder / path.name, ignore=hidden, copy_function=os.symlink)
            elif path.name not in _LEFT_OUT and not path.name.startswith((".", "catalog.sqlite")):
                (folder / path.name).symlink_to(path)
        # A folder's permissions are copied with it, and the workspace may be read-only.
        for name in _ADDED_TO:
            for copied, _, _ in os.walk(folder / name):
                Path(copied).chmod(0o700)
        yield twin


def _copied(catalog: Catalog, path: Path) -> Catalog:
    twin = Catalog(URL.create("sqlite", database=str(path)))
    with catalog.snapshot() as source, twin.write() as target:
        # A run names its parent, which need not come first.
        target.exec_driver_sql("PRAGMA defer_foreign_keys = ON")
        for table in metadata.sorted_tables:
            for rows in source.execute(select(table)).mappings().partitions(_ROWS_AT_ONCE):
                target.execute(insert(table), [dict(row) for row in rows])
    return twin

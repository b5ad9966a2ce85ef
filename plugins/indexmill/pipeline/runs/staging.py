"""A run's folder until it is published. Each finished step is kept, so an interrupted run resumes."""

import json
import os
import shutil
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, fields
from datetime import date
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from indexmill.core.errors import Refused
from indexmill.core.files import remove_partials, sha256_of, written_aside
from indexmill.engine.contract import Tables
from indexmill.store.ledger import canonical_json
from indexmill.store.locks import workspace_lock
from indexmill.store.results import STATE_PREFIX
from indexmill.store.runs import Run, RunFile, is_published
from indexmill.store.workspace import Workspace

_ROW_GROUP = 200_000
_POLL_SECONDS = 0.02


def staged_run(workspace: Workspace, rulebook_id: str, run_id: str) -> Run:
    """A run that was planned earlier, perhaps by another process."""
    path = workspace.home / "staging" / rulebook_id / run_id / "run.json"
    if not path.exists():
        raise Refused(
            f"Run {run_id} of {rulebook_id} is over: it, or another run of its days, was published."
        )
    return Run(**_with_dates(json.loads(path.read_text()), "first_day", "last_day"))


@contextmanager
def exclusively(workspace: Workspace, rulebook_id: str) -> Iterator[None]:
    """Runs of one rulebook take turns."""
    path = workspace.home / "staging" / f"{rulebook_id}.lock"
    path.parent.mkdir(exist_ok=True)
    with workspace_lock(workspace, path):
        yield


class Staging:
    def __init__(
        self,
        workspace: Workspace,
        run: Run,
        folder: Path | None = None,
        is_coming: Callable[[str], bool] = lambda step: False,
    ) -> None:
        """A replay gives a `folder` of its own, outside the workspace.

        `is_coming` says whether another thread may yet finish a step, which is then waited for.
        """
        self._workspace, self._run, self._is_coming = workspace, run, is_coming
        self.folder = folder or workspace.home / "staging" / run.rulebook_id / run.id
        self._pending: list[RunFile] = []

    def open(self) -> None:
        with exclusively(self._workspace, self._run.rulebook_id):
            # Not `asdict`, which would copy every calendar first.
            pins = {field.name: getattr(self._run, field.name) for field in fields(self._run)}
            self._write_json("run.json", pins)

    def remembered(self, name: str, work_out: Callable[[], Any]) -> Any:
        """The value that the run's first stage to ask gave, so that all agree."""
        if not (self.folder / f"{name}.json").exists():
            self._write_json(f"{name}.json", work_out())
        return json.loads((self.folder / f"{name}.json").read_text())

    def is_done(self, step: str) -> bool:
        return (self.folder / step / "done.json").exists()

    def finish(self, step: str, **groups: Tables) -> None:
        """Keep tables for later steps, and mark the step done, with the results added since the last."""
        for group, tables in groups.items():
            for name, table in tables.items():
                path = self.folder / step / group / f"{name}.arrow"
                with written_aside(path) as aside, pa.ipc.new_stream(aside, table.schema) as writer:
                    writer.write(table)
        self._write_json(f"{step}/done.json", [asdict(file) for file in self._pending])
        self._pending = []

    def require_done(self, step: str) -> None:
        while not self.is_done(step) and self._is_coming(step):
            time.sleep(_POLL_SECONDS)
        if not self.is_done(step):
            raise Refused(f"Run {self._run.id} has not finished its step {step}. Run its stages in order.")

    def kept(self, step: str, group: str) -> Tables:
        self.require_done(step)
        paths = sorted((self.folder / step / group).glob("*.arrow"))
        return {path.stem: pa.ipc.open_stream(pa.memory_map(str(path))).read_all() for path in paths}

    def add_result(self, dataset: str, table: pa.Table, first: date, last: date) -> None:
        """Write a file that is published with the run."""
        name = f"{dataset}-{first}.parquet"
        texts = [f.name for f in table.schema if not pa.types.is_floating(f.type)]
        with written_aside(self.folder / "results" / name) as aside:
            pq.write_table(
                table,
                aside,
                row_group_size=_ROW_GROUP,
                use_dictionary=texts,
                # Readers skip rows by date alone, and finding each column's range takes time.
                write_statistics=["date"],
                # Without Arrow's own schema, dictionary-encoded ids read back as plain text.
                store_schema=False,
            )
            sha256 = sha256_of(aside)
        path = f"results/{self._run.rulebook_id}/{self._run.id}/{name}"
        self._pending.append(RunFile(path, dataset, first, last, len(table), sha256))

    def add_closing_state(self, stage: str, state: Tables) -> None:
        for name, table in state.items():
            self.add_result(f"{STATE_PREFIX}{stage}.{name}", table, self._run.last_day, self._run.last_day)

    def results(self) -> dict[Path, RunFile]:
        """Each staged result file, with where it will be published."""
        listed = (json.loads(path.read_text()) for path in sorted(self.folder.glob("*/done.json")))
        files = [RunFile(**_with_dates(file, "first_date", "last_date")) for step in listed for file in step]
        return {self.folder / "results" / Path(file.path).name: file for file in files}

    def read(self, dataset: str, columns: list[str] | None = None) -> pa.Table | None:
        """A staged dataset's rows in date order, or None if there is no such dataset."""
        paths = sorted(path for path, file in self.results().items() if file.dataset == dataset)
        parts = [pq.ParquetFile(path).read(columns) for path in paths]
        return pa.concat_tables(parts, promote_options="default") if parts else None

    def put_results_in_place(self) -> list[RunFile]:
        """The staged copies stay, in case the catalog's transaction does not follow."""
        results = self.results()
        remove_partials(self._workspace.home / "results" / self._run.rulebook_id / self._run.id)
        for source, file in results.items():
            with written_aside(self._workspace.home / file.path) as aside:
                try:
                    os.link(source, aside)
                except OSError:
                    shutil.copyfile(source, aside)
        return list(results.values())

    def clear(self) -> None:
        """After a publication: remove its staging, and what failed or overtaken runs left behind."""
        for folder in self.folder.parent.iterdir():
            plan = folder / "run.json"
            pins = json.loads(plan.read_text()) if plan.exists() else {}
            if self._run.id in (pins.get("parent_id"), pins.get("replaces_id")):
                continue
            if not is_published(self._workspace, folder.name):
                shutil.rmtree(self._workspace.home / "results" / self._run.rulebook_id / folder.name, True)
            shutil.rmtree(folder, ignore_errors=True)

    def _write_json(self, name: str | Path, value: object) -> None:
        with written_aside(self.folder / name) as aside:
            aside.write_text(canonical_json(value))


def _with_dates(values: dict[str, Any], *names: str) -> dict[str, Any]:
    return values | {name: date.fromisoformat(values[name]) for name in names}

"""Loading files into a workspace: all of them, or none."""

import logging
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from indexmill.core.files import sha256_of
from indexmill.core.progress import Progress, silent
from indexmill.inputs import references
from indexmill.inputs.cut_files import Sender
from indexmill.inputs.mapping import Mapping, MappingChoice
from indexmill.inputs.notes import Notes
from indexmill.inputs.reading import readers
from indexmill.inputs.revisions import date_revisions
from indexmill.inputs.running_totals import with_totals
from indexmill.inputs.sorting import write_sorted
from indexmill.inputs.unmatched import doubts_about
from indexmill.inputs.unpacking import Source, data_files, unpacked
from indexmill.store.ledger import canonical_json
from indexmill.store.loads import StagedLoad, record_loads
from indexmill.store.locks import workspace_lock
from indexmill.store.workspace import Workspace

log = logging.getLogger(__name__)

SUMMARY_COLUMNS = ("file", "table", "load_id", "rows", "new", "changed")
_SAMPLE_ROWS = 5


@dataclass(frozen=True)
class FileReport:
    """What became of one file, or one member of an archive."""

    file: str
    table: str
    rows: int
    sample: pa.Table
    notes: list[str]
    warnings: list[str]
    load_id: int | None = None
    is_repeat: bool = False
    """The same bytes were read the same way before, as `load_id`, and nothing was stored now."""
    new: int = 0
    changed: int = 0


def load_files(
    workspace: Workspace,
    paths: Iterable[str | Path],
    *,
    mapping: str | Path | None = None,
    options: Mapping | None = None,
    again: bool = False,
    dry_run: bool = False,
    progress: Progress = silent,
    sender: Sender = Sender.UNKNOWN,
) -> list[FileReport]:
    """Load files, and the data files directly in folders, in order.

    `mapping` is a mapping file or the name of a saved one; without it, a saved mapping is picked by each
    file's name. `options` go on top of either. With `again`, a file loaded before undoes later corrections.
    """
    files = data_files(paths)
    choice = MappingChoice(workspace.home / "mappings", mapping, options)
    staged: list[StagedLoad] = []
    found, changes = [], {}
    with _scratch_folder(workspace) as scratch:
        for done, file in enumerate(files):
            progress("Reading files", done, len(files))
            # Work on a copy, so that the rows, the hash and the kept original agree if the file changes.
            original = Path(shutil.copyfile(file, scratch / f"original-{done}"))
            sha256 = sha256_of(original)
            for source in unpacked(Source(file.name.encode(errors="replace").decode(), original), scratch):
                for reader in readers(source, choice, scratch, sender=sender):
                    table, reading = reader.spec.table, canonical_json(reader.reading)
                    rows = write_sorted(reader.batches(), table, scratch, reader.notes)
                    load = StagedLoad(source.name, original, sha256, reading, table.name, rows)
                    if reader.may_hold_revisions and not again:
                        date_revisions(workspace, staged, load, reader.notes)
                    if reader.gives_changes:
                        changes[len(staged)] = reader.notes
                    staged.append(load)
                    found.append((reader.notes, reader.empty_maturities))
        progress("Reading files", len(files), len(files))
        for load, (notes, maturities) in zip(staged, found, strict=True):
            if load.table == "bonds":
                references.require_known_calendars(workspace, load, notes)
            if maturities.bonds:
                maturities.require_among(references.callable_bonds(workspace, staged))
        if changes:
            staged = with_totals(workspace, staged, changes, again=again)
        reports = [_report(load, notes) for load, (notes, _) in zip(staged, found, strict=True)]
        if not dry_run:
            reports = [
                replace(report, load_id=s.load_id, is_repeat=s.is_repeat, new=s.new, changed=s.changed)
                for report, s in zip(reports, record_loads(workspace, staged, again=again), strict=True)
            ]
            new = [report.load_id for report in reports if report.load_id and not report.is_repeat]
            doubts = doubts_about(workspace, new)
            reports = [replace(r, warnings=r.warnings + doubts.get(r.load_id or 0, [])) for r in reports]
    for report in reports:
        _log(report, again)
    return reports


def _report(load: StagedLoad, notes: Notes) -> FileReport:
    with pq.ParquetFile(load.rows) as file:
        count = file.metadata.num_rows
        sample = pa.table(next(file.iter_batches(_SAMPLE_ROWS))) if count else file.read()
    if not count:
        notes.add("it has no rows.", warn=True)
    return FileReport(
        notes.file, load.table, count, sample, notes.texts(warnings=False), notes.texts(warnings=True)
    )


def _log(report: FileReport, again: bool) -> None:
    if report.is_repeat:
        way_back = "" if again else " If it was corrected since, --again goes back to its values."
        log.info(
            "%s: already loaded as load %s, so nothing changed.%s", report.file, report.load_id, way_back
        )
        return
    for note in report.notes:
        log.info("%s", note)
    for warning in report.warnings:
        log.warning("%s", warning)


@contextmanager
def _scratch_folder(workspace: Workspace) -> Iterator[Path]:
    """A private folder on the workspace's disk. A load that is alone clears up after killed ones."""
    root = workspace.home / "inputs" / ".scratch"
    root.mkdir(parents=True, exist_ok=True)
    with suppress(BlockingIOError), workspace_lock(workspace, root / "lock", wait=False):
        for stale in root.glob("load-*"):
            shutil.rmtree(stale, ignore_errors=True)
    with (
        workspace_lock(workspace, root / "lock", shared=True),
        tempfile.TemporaryDirectory(prefix="load-", dir=root) as folder,
    ):
        yield Path(folder)

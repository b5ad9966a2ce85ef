"""An audit pack: a small workspace in a zip file, with all that one index and period rest on."""

import json
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from datetime import date
from importlib import metadata
from pathlib import Path

import pyarrow as pa
import yaml
from sqlalchemy import insert, select

from indexmill.core.code import code_version, source_files
from indexmill.core.csv_text import write_csv
from indexmill.core.errors import MissingData, Refused
from indexmill.core.files import scratch_folder, sha256_of, written_aside
from indexmill.governance.audit.integrity import PACK_RECORD, verify_workspace
from indexmill.governance.audit.pack_files import needed_paths
from indexmill.governance.audit.replay import publications_of
from indexmill.store import ledger, schema
from indexmill.store.results import read_published
from indexmill.store.runs import Run, Span, stored_run
from indexmill.store.source import kept_source, source_path
from indexmill.store.workspace import Workspace

_OTHER_LIBRARIES = (
    *("alembic", "charset-normalizer", "holidays", "jinja2", "pydantic", "python-stdnum", "pyyaml", "rich"),
    *("sqlalchemy", "typer"),
)
_README = """\
Audit pack for {name}, {first} to {last}

levels.csv has every version of every level in the period, ledger.csv the whole ledger, dbt_results.csv
(if the period has a review) each dbt model and test that ran, and rulebooks/ the rules that each run used.
workspace/ has the original files, stored inputs and results behind them.
These levels come from an independent implementation. They are not official.

To check it, with Python {python}, from this folder:

    python -m venv .venv && .venv/bin/pip install -r requirements.txt
    export PYTHONPATH=code INDEXMILL_HOME=workspace INDEXMILL_CATALOG_URL=
    .venv/bin/python -m indexmill audit verify --head {head}
    .venv/bin/python -m indexmill audit replay {name}
    .venv/bin/python -m indexmill explain {name} --date {day}

code/ is the indexmill that made this pack. The runs were published by:

{versions}

To replay with another of these, put its folder in PYTHONPATH in place of code. None of the pack's code runs
until you run it: an indexmill that you have installed yourself can verify and replay the pack too.

Compare the head hash above with one that you got by another route: a pack cannot vouch for itself.
`audit verify` prints a later one, because the pack's ledger ends with a record of what the pack holds.
"""


@dataclass(frozen=True)
class Pack:
    run_count: int
    head_hash: str
    sha256: str


def export_pack(
    workspace: Workspace, rulebook_id: str, first: date | None, last: date | None, output: Path
) -> Pack:
    spans = publications_of(workspace, rulebook_id, first, last)
    if output.exists():
        raise Refused(f"{output} is there already. Choose another name.")
    first = max(first or date.min, min(span.first_day for span in spans))
    last = min(last or date.max, max(span.last_day for span in spans))
    runs = [stored_run(workspace, span.run_id) for span in spans]
    paths = sorted(needed_paths(workspace, runs))
    period = {"first_day": first, "last_day": last}
    with scratch_folder() as folder, written_aside(output) as aside:
        head = _copy_catalog(workspace, folder / "workspace", rulebook_id, {**period, "paths": paths})
        integrity = verify_workspace(workspace, head, set(paths))
        integrity.require_whole()
        if integrity.is_pack:
            raise Refused("This workspace is an audit pack. Export from the one that made it.")
        levels = _every_version(workspace, rulebook_id, "levels", spans, first, last)
        if not levels:
            raise MissingData(f"{rulebook_id} has no level from {first} to {last}.")
        dbt_results = _every_version(workspace, rulebook_id, "dbt_results", spans, first, last)
        _write_tables(workspace, folder, {"levels": levels, "dbt_results": dbt_results}, runs)
        python, day = code_version()["python"].rsplit(".", 1)[0], max(levels["date"].to_pylist())
        versions = "\n".join(_write_source(workspace, folder, runs))
        readme = _README.format(
            name=rulebook_id, first=first, last=last, day=day, head=head, python=python, versions=versions
        )
        (folder / "README.txt").write_text(readme)
        (folder / "requirements.txt").write_text(_requirements(runs[-1]))
        made = [(path, path.relative_to(folder)) for path in folder.rglob("*") if path.is_file()]
        _zip(aside, [*made, *((workspace.home / p, Path("workspace", p)) for p in paths)])
        sha256 = sha256_of(aside)
        # Before the pack gets its name, so that none leaves without a record.
        with workspace.catalog.write() as connection:
            facts = {**period, "sha256": sha256}
            ledger.append(connection, workspace.actor, "export", output.name, facts, rulebook_id=rulebook_id)
    return Pack(len(runs), head, sha256)


def _zip(path: Path, files: Sequence[tuple[Path, Path]]) -> None:
    # Some installers date their files 1970, which a zip file cannot hold.
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as pack:
        for source, name in files:
            pack.write(source, name, zipfile.ZIP_STORED if source.suffix == ".parquet" else None)


def _copy_catalog(workspace: Workspace, home: Path, rulebook_id: str, facts: dict[str, object]) -> str:
    """Whole, so that the chain can be checked, with a last record of what the pack holds. Gives the head."""
    home.mkdir()
    copy = Workspace(home, catalog_url=f"sqlite:///{home / 'catalog.sqlite'}")
    with workspace.catalog.snapshot() as source, copy.catalog.write() as target:
        for table in schema.metadata.sorted_tables:
            rows = [row._asdict() for row in source.execute(select(table))]
            if rows:
                # A run refers to its parent, which may come later in the rows.
                target.exec_driver_sql("PRAGMA defer_foreign_keys = ON")
                target.execute(insert(table), rows)
        record = ledger.append(
            target, workspace.actor, PACK_RECORD, rulebook_id, facts, rulebook_id=rulebook_id
        )
    return record.previous_hash


def _every_version(
    workspace: Workspace, rulebook_id: str, dataset: str, spans: Sequence[Span], first: date, last: date
) -> pa.Table | None:
    versions = []
    for span in spans:
        days = max(first, span.first_day), min(last, span.last_day)
        if rows := read_published(workspace, rulebook_id, dataset, *days, as_of=span.seq):
            for name, value in {
                "version": span.version,
                "run_id": span.run_id,
                "published_at": span.at,
            }.items():
                rows = rows.append_column(name, pa.repeat(value, len(rows)))
            versions.append(rows)
    return pa.concat_tables(versions, promote_options="default") if versions else None


def _write_tables(
    workspace: Workspace, folder: Path, tables: Mapping[str, pa.Table | None], runs: Sequence[Run]
) -> None:
    """For a reader who runs nothing."""
    with workspace.catalog.read() as connection:
        records = pa.Table.from_pylist([asdict(record) for record in ledger.records(connection)])
    for name, table in {**tables, "ledger": records}.items():
        if table is not None:
            with (folder / f"{name}.csv").open("w", encoding="utf-8", newline="") as file:
                write_csv(table, file)
    (folder / "rulebooks").mkdir()
    for rules, run in {json.dumps(run.rulebook): run for run in reversed(runs)}.items():
        text = yaml.safe_dump(json.loads(rules), allow_unicode=True)
        (folder / "rulebooks" / f"from-run-{run.id}.yml").write_text(text, "utf-8")
    for run in {json.dumps(run.workspace_files): run for run in reversed(runs)}.values():
        texts = {path: text.encode() for path, text in run.workspace_files.items()}
        _write_files(folder / "rulebooks" / f"from-run-{run.id}", texts)


def _requirements(run: Run) -> str:
    """The libraries that decide numbers and any extensions as the run had them; the rest as they are here."""
    pinned = run.code["libraries"] | {n: of["version"] for n, of in run.code.get("extensions", {}).items()}
    lines = {name: metadata.version(name) for name in _OTHER_LIBRARIES} | pinned
    return "".join(f"{name}=={number}\n" for name, number in sorted(lines.items()))


def _write_source(workspace: Workspace, folder: Path, runs: Sequence[Run]) -> Iterator[str]:
    """The installed code, and each other version that published. Gives a line of the README for each."""
    _write_files(folder / "code/indexmill", source_files())
    for path, run in {source_path(run.code): run for run in reversed(runs)}.items():
        version = f"indexmill {run.code['indexmill']}, from run {run.id}"
        if path is None:
            yield f"    {version}: not in the pack, as that release did not keep its source"
        elif path == source_path(code_version()):
            yield f"    {version}: code/"
        else:
            name = f"published-by/{Path(path).stem}"
            _write_files(folder / name / "indexmill", kept_source(workspace.home / path, run.code))
            (folder / name / "requirements.txt").write_text(_requirements(run))
            yield f"    {version}: {name}/, with its own requirements.txt"


def _write_files(folder: Path, files: Mapping[str, bytes]) -> None:
    for name, body in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(body)

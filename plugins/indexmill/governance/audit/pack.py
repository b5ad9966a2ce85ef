"""An audit pack: a small workspace in a zip file, with all that one index and period rest on."""

import json
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from datetime import date
from pathlib import Path

import pyarrow as pa
import yaml
from sqlalchemy import insert, select

from indexmill.core.code import PACKAGE, code_version, dbt_project
from indexmill.core.csv_text import write_csv
from indexmill.core.errors import MissingData, Refused
from indexmill.core.files import scratch_folder, sha256_of, written_aside
from indexmill.governance.audit.integrity import PACK_RECORD, verify_workspace
from indexmill.governance.audit.pack_files import needed_paths
from indexmill.governance.audit.replay import publications_of
from indexmill.store import ledger, schema
from indexmill.store.results import read_published
from indexmill.store.runs import Run, Span, stored_run
from indexmill.store.workspace import Workspace

_README = """\
Audit pack for {name}, {first} to {last}

levels.csv has every version of every level in the period, ledger.csv the whole ledger, and rulebooks/
the rules that each run used. workspace/ has the original files, stored inputs and results behind them.
These levels come from an independent implementation. They are not official.

To check it, with Python {python}, from this folder:

    python -m venv .venv && .venv/bin/pip install -r requirements.txt
    export PYTHONPATH=code INDEXMILL_HOME=workspace INDEXMILL_CATALOG_URL=
    .venv/bin/python -m indexmill audit verify --head {head}
    .venv/bin/python -m indexmill audit replay {name}
    .venv/bin/python -m indexmill explain {name} --date {day}

code/ is the indexmill that made this pack. If it is not the one that published a run, the replay says so.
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
        levels = _every_version(workspace, rulebook_id, spans, first, last)
        _write_tables(workspace, folder, levels, runs)
        python, day = code_version()["python"].rsplit(".", 1)[0], max(levels["date"].to_pylist())
        readme = _README.format(name=rulebook_id, first=first, last=last, day=day, head=head, python=python)
        (folder / "README.txt").write_text(readme)
        (folder / "requirements.txt").write_text("".join(f"{line}\n" for line in _requirements(runs[-1])))
        made = [(path, path.relative_to(folder)) for path in folder.rglob("*") if path.is_file()]
        _zip(aside, [*made, *((workspace.home / p, Path("workspace", p)) for p in paths), *_code()])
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
    workspace: Workspace, rulebook_id: str, spans: Sequence[Span], first: date, last: date
) -> pa.Table:
    versions = []
    for span in spans:
        days = max(first, span.first_day), min(last, span.last_day)
        levels = read_published(workspace, rulebook_id, "levels", *days, as_of=span.seq)
        assert levels is not None
        for name, value in {"version": span.version, "run_id": span.run_id, "published_at": span.at}.items():
            levels = levels.append_column(name, pa.repeat(value, len(levels)))
        versions.append(levels)
    if not any(versions):
        raise MissingData(f"{rulebook_id} has no level from {first} to {last}.")
    return pa.concat_tables(versions)


def _write_tables(workspace: Workspace, folder: Path, levels: pa.Table, runs: Sequence[Run]) -> None:
    """For a reader who runs nothing."""
    with workspace.catalog.read() as connection:
        records = pa.Table.from_pylist([asdict(record) for record in ledger.records(connection)])
    for name, table in {"levels": levels, "ledger": records}.items():
        with (folder / f"{name}.csv").open("w", encoding="utf-8", newline="") as file:
            write_csv(table, file)
    (folder / "rulebooks").mkdir()
    for rules, run in {json.dumps(run.rulebook): run for run in reversed(runs)}.items():
        text = yaml.safe_dump(json.loads(rules), allow_unicode=True)
        (folder / "rulebooks" / f"from-run-{run.id}.yml").write_text(text, "utf-8")


def _requirements(run: Run) -> Iterator[str]:
    """The libraries that decide numbers, as the newest run had them, and the rest as they are here."""
    from importlib.metadata import version

    yield from (f"{name}=={pinned}" for name, pinned in run.code["libraries"].items())
    others = ("alembic", "jinja2", "pydantic", "pyyaml", "rich", "sqlalchemy", "typer")
    yield from (f"{name}=={version(name)}" for name in others)


def _code() -> Iterator[tuple[Path, Path]]:
    for root, name in ((PACKAGE, "code/indexmill"), (dbt_project(), "code/indexmill/bundled/dbt_project")):
        for path in sorted(root.rglob("[!.]*")):
            relative = path.relative_to(root)
            if path.is_file() and not {"__pycache__", "bundled", "target", "logs"} & set(relative.parts):
                yield path, name / relative

"""A workspace as DuckDB views.

Stored files never change, and the views name those that count at one moment. So they take no lock, and see
neither an unfinished run nor a row that was restated or corrected.
"""

import glob
import json
import re
from collections import defaultdict
from collections.abc import Container, Iterator, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import duckdb
from sqlalchemy import func, select

from indexmill.store.input_tables import DATE, FLAG, INPUT_TABLES, NUMBER, TEXT, WHOLE, InputTable
from indexmill.store.inputs import InputFile, latest_load, stored_files
from indexmill.store.ledger_view import LEDGER, add_ledger, ledger_view
from indexmill.store.pack_copies import PackCopies
from indexmill.store.packs import PLACE, F, batches
from indexmill.store.results import PublishedFile, every_version, published_datasets, standing
from indexmill.store.runs import Span, timeline
from indexmill.store.schema import publications
from indexmill.store.withdrawals import Withdrawal, Withdrawals
from indexmill.store.workspace import Workspace

_SQL_TYPES = {TEXT: "varchar", DATE: "date", NUMBER: "double", WHOLE: "integer", FLAG: "boolean"}
_BY_BOND = ("bond_days", "candidates", "members", "projection")

# Whatever lists the views, or could name one without spelling it out.
_SEES_ALL = re.compile(r"\b(show|pragma|information_schema|duckdb_|sqlite_|pg_|query|export|database)")

_Source: TypeAlias = tuple[F, Path, int | None]
"""A file, where its rows are, and its place there if that is a pack."""
_Timelines: TypeAlias = dict[str, list[tuple[str, list[Span]]]]
"""By dataset, each rulebook that has it and its standing publications."""


def connect(workspace: Workspace, query: str | None = None) -> duckdb.DuckDBPyConnection:
    """For one `query`, only the views that it may read are made."""
    published = _datasets(workspace)
    names = _named({*published, *INPUT_TABLES, LEDGER}, query)
    database = duckdb.connect()
    for statement in _statements(
        workspace, {n: each for n, each in published.items() if n in names}, names, PackCopies()
    ):
        database.execute(statement)
    if LEDGER in names:
        add_ledger(database, workspace)
    return database


def view_script(workspace: Workspace) -> str:
    """SQL that makes a view of each published dataset, and one of each input table in the schema `inputs`.

    It may be kept for long, so it names the stored files and no pack.
    """
    statements = [*_statements(workspace, _datasets(workspace), INPUT_TABLES, None), ledger_view(workspace)]
    return "".join(f"{statement};\n" for statement in statements)


def _named(views: set[str], query: str | None) -> set[str]:
    text = (query or "").lower()
    named = {name for name in views if re.search(rf"(?<!\w){re.escape(name.lower())}(?!\w)", text)}
    return views if not named or _SEES_ALL.search(text) else named


def _statements(
    workspace: Workspace, published: _Timelines, tables: Container[str], copies: PackCopies | None
) -> Iterator[str]:
    yield "create schema if not exists inputs"
    # The larger datasets last, as they could use up the room for packs.
    for dataset in sorted(published, key=lambda name: (name in _BY_BOND, name)):
        found: list[tuple[str, _Source[PublishedFile]]] = []
        for rulebook_id, spans in published[dataset]:
            stored = every_version(workspace, rulebook_id, dataset)
            sources = _sources(workspace, stored, standing(stored, spans), copies)
            found += ((rulebook_id, source) for source in sources)
        if found:
            yield _result_view(dataset, found)
    through_load = latest_load(workspace)
    withdrawals = Withdrawals(workspace, through_load).each
    for table in (table for table in INPUT_TABLES.values() if table.name in tables):
        loaded = stored_files(workspace, table.name, through_load)
        yield _input_view(table, _sources(workspace, loaded, loaded, copies), withdrawals)


def _sources(
    workspace: Workspace, stored: Sequence[F], wanted: Sequence[F], copies: PackCopies | None
) -> list[_Source[F]]:
    if copies is None:
        return [(file, file.path, None) for file in wanted]
    return list(copies.places(batches(workspace.home, stored, wanted)))


def _datasets(workspace: Workspace) -> _Timelines:
    # One query fixes the moment, so that a run that publishes meanwhile is in none of the views.
    newest = select(publications.c.rulebook_id, func.max(publications.c.seq))
    with workspace.catalog.read() as connection:
        moments: Sequence[Any] = connection.execute(newest.group_by(publications.c.rulebook_id)).all()
    found = defaultdict(list)
    for rulebook_id, seq in sorted(moments):
        spans = timeline(workspace, rulebook_id, seq)
        for dataset in published_datasets(workspace, rulebook_id):
            found[dataset].append((rulebook_id, spans))
    return found


def _result_view(dataset: str, files: Sequence[tuple[str, _Source[PublishedFile]]]) -> str:
    facts = [(rulebook_id, file.run_id, str(file.last_date)) for rulebook_id, (file, _, _) in files]
    columns = {"rulebook_id": "varchar", "run_id": "varchar", "last_date": "date"}
    own, tables = _joined([source for _, source in files], columns, facts)
    return f"""create or replace view "{dataset}" as
select files.rulebook_id, {own}, files.run_id
from {tables}
where stored.date <= files.last_date"""


def _input_view(
    table: InputTable, files: Sequence[_Source[InputFile]], withdrawals: Sequence[Withdrawal]
) -> str:
    kinds = {**table.columns, "line": WHOLE, "load_id": WHOLE}
    columns = (f'null::{_SQL_TYPES.get(kind, "varchar[]")} as "{name}"' for name, kind in kinds.items())
    no_rows = f"select {', '.join(columns)} where false"
    start = f'create or replace view inputs."{table.name}" as\n'
    if not files:
        return start + no_rows
    own, tables = _joined(files, {"load_id": "integer"}, [(file.load_id,) for file, _, _ in files])
    key = ", ".join(table.key_sql("stored"))
    withdrawn = [
        f"files.load_id = {each.load_id}" + f" and stored.line in {list(each.lines)}" * bool(each.lines)
        for each in withdrawals
    ]
    # The empty half supplies the columns that older files lack.
    return f"""{start}{no_rows}
union all by name
select {own}, files.load_id
from {tables}
where not ({" or ".join(withdrawn) or "false"})
qualify row_number() over (partition by {key} order by files.load_id desc) = 1"""


def _joined(
    sources: Sequence[_Source[F]], columns: dict[str, str], facts: Sequence[tuple[object, ...]]
) -> tuple[str, str]:
    """The files' own columns; and their rows as `stored`, each beside the facts of its file as `files`."""
    paths = list(dict.fromkeys(path for _, path, _ in sources))
    # As one text, since DuckDB is slow over thousands of rows of `values`.
    kinds = {"path": "varchar", "place": "integer", **columns}
    rows = [
        dict(zip(kinds, (str(path), place, *each), strict=True))
        for (_, path, place), each in zip(sources, facts, strict=True)
    ]
    files = f"from_json({_text(json.dumps(rows, ensure_ascii=False))}, '{json.dumps([kinds])}')"
    tables = f"{_parquet(paths)} as stored\njoin (select unnest({files}, recursive := true)) as files"
    if all(place is None for _, _, place in sources):
        return "stored.* exclude (filename)", f"{tables} on stored.filename = files.path"
    return (
        f'stored.* exclude (filename, "{PLACE}")',
        f'{tables} on stored.filename = files.path and stored."{PLACE}" is not distinct from files.place',
    )


def _parquet(paths: Sequence[Path]) -> str:
    # DuckDB takes a path for a pattern, and a folder such as a=b for a column.
    patterns = _listed(_text(glob.escape(str(path))) for path in paths)
    return f"read_parquet([{patterns}], filename = true, union_by_name = true, hive_partitioning = false)"


def _listed(items: Iterator[str]) -> str:
    return "\n    " + ",\n    ".join(items) + "\n"


def _text(value: object) -> str:
    return "'" + str(value).replace("'", "''") + "'"

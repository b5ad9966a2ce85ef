"""A workspace as DuckDB views.

Stored files never change, and the views name those that count at one moment. So they take no lock, and see
neither an unfinished run nor a row that was restated or corrected.
"""

import glob
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import duckdb
from sqlalchemy import func, select

from indexmill.store.input_tables import DATE, FLAG, INPUT_TABLES, NUMBER, TEXT, WHOLE, InputTable
from indexmill.store.inputs import InputFile, latest_load, stored_files
from indexmill.store.ledger_view import ledger_view
from indexmill.store.results import PublishedFile, published_datasets, published_files
from indexmill.store.schema import publications
from indexmill.store.withdrawals import Withdrawal, Withdrawals
from indexmill.store.workspace import Workspace

_SQL_TYPES = {TEXT: "varchar", DATE: "date", NUMBER: "double", WHOLE: "integer", FLAG: "boolean"}


def connect(workspace: Workspace) -> duckdb.DuckDBPyConnection:
    return duckdb.connect().execute(view_script(workspace))


def view_script(workspace: Workspace) -> str:
    """SQL that makes a view of each published dataset, and one of each input table in the schema `inputs`."""
    statements = ["create schema if not exists inputs"]
    statements += [_result_view(name, files) for name, files in sorted(_published(workspace).items())]
    through_load = latest_load(workspace)
    withdrawals = Withdrawals(workspace, through_load).each
    for table in INPUT_TABLES.values():
        statements.append(_input_view(table, stored_files(workspace, table.name, through_load), withdrawals))
    statements.append(ledger_view(workspace))
    return "".join(f"{statement};\n" for statement in statements)


def _published(workspace: Workspace) -> dict[str, list[tuple[str, PublishedFile]]]:
    # One query fixes the moment, so that a run that publishes meanwhile is in none of the views.
    newest = select(publications.c.rulebook_id, func.max(publications.c.seq))
    with workspace.catalog.read() as connection:
        moments: Sequence[Any] = connection.execute(newest.group_by(publications.c.rulebook_id)).all()
    found = defaultdict(list)
    for rulebook_id, seq in sorted(moments):
        for dataset in published_datasets(workspace, rulebook_id):
            for file in published_files(workspace, rulebook_id, dataset, as_of=seq):
                found[dataset].append((rulebook_id, file))
    return found


def _result_view(dataset: str, files: Sequence[tuple[str, PublishedFile]]) -> str:
    facts = (
        f"({_text(file.path)}, {_text(rulebook_id)}, {_text(file.run_id)}, date '{file.last_date}')"
        for rulebook_id, file in files
    )
    return f"""create or replace view "{dataset}" as
select files.rulebook_id, stored.* exclude (filename), files.run_id
from {_parquet([file.path for _, file in files])} as stored
join (values {_listed(facts)}) as files (path, rulebook_id, run_id, last_date) on stored.filename = files.path
where stored.date <= files.last_date"""


def _input_view(table: InputTable, files: Sequence[InputFile], withdrawals: Sequence[Withdrawal]) -> str:
    kinds = {**table.columns, "line": WHOLE, "load_id": WHOLE}
    columns = (f'null::{_SQL_TYPES.get(kind, "varchar[]")} as "{name}"' for name, kind in kinds.items())
    no_rows = f"select {', '.join(columns)} where false"
    start = f'create or replace view inputs."{table.name}" as\n'
    if not files:
        return start + no_rows
    facts = (f"({_text(file.path)}, {file.load_id})" for file in files)
    key = ", ".join(table.key_sql("stored"))
    withdrawn = [
        f"files.load_id = {each.load_id}" + f" and stored.line in {list(each.lines)}" * bool(each.lines)
        for each in withdrawals
    ]
    # The empty half supplies the columns that older files lack.
    return f"""{start}{no_rows}
union all by name
select stored.* exclude (filename), files.load_id
from {_parquet([file.path for file in files])} as stored
join (values {_listed(facts)}) as files (path, load_id) on stored.filename = files.path
where not ({" or ".join(withdrawn) or "false"})
qualify row_number() over (partition by {key} order by files.load_id desc) = 1"""


def _parquet(paths: Sequence[Path]) -> str:
    # DuckDB takes a path for a pattern, and a folder such as a=b for a column.
    patterns = _listed(_text(glob.escape(str(path))) for path in paths)
    return f"read_parquet([{patterns}], filename = true, union_by_name = true, hive_partitioning = false)"


def _listed(items: Iterator[str]) -> str:
    return "\n    " + ",\n    ".join(items) + "\n"


def _text(value: object) -> str:
    return "'" + str(value).replace("'", "''") + "'"

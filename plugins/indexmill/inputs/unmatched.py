"""Loaded rows that will not act as they were meant to: they name no bond, or lie in the future."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from datetime import UTC, date, datetime, timedelta

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from sqlalchemy import select

from indexmill.store.input_tables import INPUT_TABLES
from indexmill.store.inputs import latest_load, load_names, read_input
from indexmill.store.schema import input_files
from indexmill.store.workspace import Workspace
from indexmill.verification.names import naming_columns, unmatched_names

_OBSERVED = ("prices", "series", "futures")
"""Their rows say what happened on a day, so none can be dated ahead."""
_NAMES_SHOWN = 5


def doubts_about(workspace: Workspace, load_ids: Collection[int]) -> dict[int, list[str]]:
    """Warnings for each of some new loads. Until bonds are loaded, no id can be told from a wrong one."""
    with workspace.catalog.read() as connection:
        files = connection.execute(select(input_files).where(input_files.c.load_id.in_(load_ids))).all()
    # The clock decides no number here. Somewhere on earth it is tomorrow already.
    tomorrow, found = datetime.now(UTC).date() + timedelta(days=1), defaultdict(list)
    names = load_names(workspace, max(load_ids, default=0))
    named = [
        file
        for file in files
        if file.table_name != "bonds" and any(naming_columns(INPUT_TABLES[file.table_name].columns))
    ]
    bonds = read_input(workspace, "bonds", use_cache=True) if named else None
    for file in files:
        parquet, name = pq.ParquetFile(workspace.home / file.path), names[file.load_id]
        if file.table_name in _OBSERVED and file.last_date > tomorrow:
            found[file.load_id].append(_future_rows(name, parquet.read(["date", "line"]), tomorrow))
        for column in naming_columns(parquet.schema_arrow.names) if bonds and file in named else ():
            ids = pq.ParquetFile(workspace.home / file.path, read_dictionary=[column]).read([column])[column]
            given = {each for chunk in ids.chunks for each in chunk.dictionary.to_pylist()}
            if unknown := unmatched_names(given, column, bonds):
                found[file.load_id].append(_in_words(name, parquet.read([column, "line"]), column, unknown))
    return found


def unmatched_rows(
    workspace: Workspace, tables: Iterable[str], after_load: int = 0
) -> Iterator[tuple[str, str]]:
    """The table, and a sentence, for each load of these tables with rows that name no bond or issuer."""
    bonds, names = (
        read_input(workspace, "bonds", use_cache=True),
        load_names(workspace, latest_load(workspace)),
    )
    for table in (table for table in tables if table != "bonds" and len(bonds)):
        for column in naming_columns(INPUT_TABLES[table].columns):
            rows = read_input(workspace, table, use_cache=True).filter(pc.field("load_id") > after_load)
            unknown = unmatched_names(rows[column].unique().to_pylist(), column, bonds)
            rows = rows.filter(pc.is_in(rows[column], pa.array(unknown, pa.string())))
            for load_id in rows["load_id"].unique().to_pylist():
                yield (
                    table,
                    _in_words(names[load_id], rows.filter(pc.field("load_id") == load_id), column, unknown),
                )


def _in_words(file: str, rows: pa.Table, column: str, unknown: dict[str, str | None]) -> str:
    rows = rows.filter(pc.is_in(rows[column], pa.array(unknown, pa.string()))).sort_by("line")
    given = sorted(rows[column].unique().to_pylist(), key=lambda name: unknown[name] is None)
    shown = [f"{name} (is it {unknown[name]}?)" if unknown[name] else name for name in given[:_NAMES_SHOWN]]
    more = f" and {len(given) - len(shown)} more" * (len(given) > len(shown))
    what = "bond or issuer" if column == "entity" else "bond"
    return (
        f"{_lines(file, rows)}: no loaded {what} matches {', '.join(shown)}{more}. Such rows have no effect "
        "until that bond is loaded."
    )


def _future_rows(file: str, rows: pa.Table, after: date) -> str:
    rows = rows.filter(pc.field("date") > after).sort_by("line")
    return (
        f"{_lines(file, rows)}: {rows['date'][0]} is in the future. If it is a slip, `indexmill withdraw` "
        "the line."
    )


def _lines(file: str, rows: pa.Table) -> str:
    return f"{file}, line {rows['line'][0]}" + f" and {len(rows) - 1:,} more" * (len(rows) > 1)

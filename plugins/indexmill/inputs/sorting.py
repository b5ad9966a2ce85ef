"""Putting a file's rows in date order, in bounded memory, with one row for each key."""

import uuid
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from indexmill.core.arrays import Bools
from indexmill.core.files import is_full_disk
from indexmill.inputs.cells import flags
from indexmill.inputs.notes import Notes
from indexmill.store.input_tables import InputTable

ROWS_IN_MEMORY = 500_000
_SORT_MEMORY = "512MB"


def write_sorted(batches: Iterable[pa.Table], table: InputTable, scratch: Path, notes: Notes) -> Path:
    """Rows that repeat one another become one, and rows that contradict one another are refused."""
    path = scratch / f"{uuid.uuid4().hex}.parquet"
    previous = table.schema.empty_table()
    with _scratch_writer(path, table) as writer:
        for rows in _in_order(iter(batches), table, scratch, notes):
            if len(rows):
                joined = pa.concat_tables([previous, rows]).combine_chunks()
                writer.write_table(rows.filter(~_repeats(joined, table, notes)[len(previous) :]))
                previous = rows[-1:]
    return path


def _scratch_writer(path: Path, table: InputTable) -> pq.ParquetWriter:
    """The file is read once, so packing it would cost more than it saves."""
    return pq.ParquetWriter(
        path, table.schema, compression="none", use_dictionary=False, write_statistics=False
    )


def _in_order(
    batches: Iterator[pa.Table], table: InputTable, scratch: Path, notes: Notes
) -> Iterator[pa.Table]:
    order = list(dict.fromkeys([table.date_column, *table.key, "line"]))
    held, count = [table.schema.empty_table()], 0
    while count <= ROWS_IN_MEMORY:
        if (rows := next(batches, None)) is None:
            yield pa.concat_tables(held).sort_by([(name, "ascending") for name in order])
            return
        held.append(rows)
        count += len(rows)
    unsorted = scratch / f"{uuid.uuid4().hex}.parquet"
    with _scratch_writer(unsorted, table) as writer:
        for rows in chain(held, batches):
            writer.write_table(rows)
    settings: dict = {"memory_limit": _SORT_MEMORY, "temp_directory": str(scratch / "sort"), "threads": 2}
    columns = ", ".join(f'"{name}"' for name in order)
    try:
        with duckdb.connect(config=settings) as database:
            ordered = database.read_parquet(str(unsorted), hive_partitioning=False).order(columns)
            for batch in ordered.to_arrow_reader(ROWS_IN_MEMORY):
                yield pa.table(batch).cast(table.schema)
    except duckdb.Error as error:
        if is_full_disk(error):
            # No fault of the file's, so the inbox must not reject it.
            raise
        raise notes.refusal(f"its rows could not be sorted: {error}") from error
    unsorted.unlink()


def _repeats(rows: pa.Table, table: InputTable, notes: Notes) -> Bools:
    """Which rows have the key of the row before."""
    same_key = np.logical_and.reduce([_same_as_next(rows[name]) for name in table.key])
    if same_key.any():
        lines = rows["line"].to_numpy()
        for name in table.columns:
            differs = np.flatnonzero(same_key & ~_same_as_next(rows[name]))
            if len(differs):
                one, other = rows.slice(differs[0], 2).to_pylist()
                key = ", ".join(f"{part} {one[part]}" for part in table.key if one[part] is not None)
                cause = f"{other[name]} conflicts with {one[name]} on line {one['line']}, for the same {key}."
                raise notes.bad_rows([(other["line"], name, cause)])
        notes.add("repeats another row, so counted once.", lines[1:][same_key].tolist())
    return np.concatenate([[False], same_key])


def _same_as_next(column: pa.ChunkedArray) -> Bools:
    if pa.types.is_list(column.type):
        column = pc.binary_join(column, ";")
    one, other = column[:-1], column[1:]
    return flags(pc.equal(one, other)) | flags(pc.and_(one.is_null(), other.is_null()))

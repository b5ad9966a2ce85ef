"""Tables on standard output, and progress on standard error."""

import json
import math
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

from indexmill.cli.options import TableFormat
from indexmill.core.progress import Progress, ProgressLines

if TYPE_CHECKING:
    import pyarrow as pa

_BATCH_ROWS = 50_000


def print_table(table: "pa.Table", form: TableFormat) -> None:
    from indexmill.core.csv_text import write_csv

    if form is TableFormat.csv:
        write_csv(table, sys.stdout)
    elif form is TableFormat.json:
        _print_json(table)
    else:
        _print_aligned(table)


def print_rows(names: Sequence[str], rows: Sequence[Sequence[object]], form: TableFormat) -> None:
    import pyarrow as pa

    print_table(pa.table({name: [row[at] for row in rows] for at, name in enumerate(names)}), form)


def _print_json(table: "pa.Table") -> None:
    separator = "\n"
    sys.stdout.write("[")
    for batch in table.to_batches(_BATCH_ROWS):
        for row in batch.to_pylist():
            finite = {k: None if isinstance(v, float) and not math.isfinite(v) else v for k, v in row.items()}
            sys.stdout.write(separator + json.dumps(finite, default=str))
            separator = ",\n"
    sys.stdout.write("\n]\n")


def _print_aligned(table: "pa.Table") -> None:
    # Plain padding: Rich's tables take a minute over twenty years of levels.
    import pyarrow as pa
    import pyarrow.compute as pc

    from indexmill.core.text_columns import cell_texts, joined, text_array

    columns = []
    for name, column in zip(table.column_names, table.columns, strict=True):
        texts = cell_texts(column, lambda cell: cell if cell.isprintable() else repr(cell)[1:-1])
        cells = pa.concat_arrays([text_array([name]), texts])
        is_number = pa.types.is_floating(column.type) or pa.types.is_integer(column.type)
        pad = pc.utf8_lpad if is_number else pc.utf8_rpad
        columns.append(pad(cells, pc.max(pc.utf8_length(cells)).as_py()))
    if columns:
        print("\n".join(pc.utf8_rtrim_whitespace(joined(columns, "  ")).to_pylist()))


@contextmanager
def progress_bars() -> Iterator[Progress]:
    """One bar for each step, with the time left. A log file gets a line now and then instead."""
    from rich import progress
    from rich.console import Console
    from rich.markup import escape

    console = Console(stderr=True)
    if not console.is_terminal:
        yield ProgressLines()
        return
    bars = progress.Progress(console=console, transient=True, redirect_stdout=False)
    tasks: dict[str, progress.TaskID] = {}

    def report(step: str, done: int, total: int) -> None:
        if step not in tasks:
            # What an interrupted run had done must not count towards this one's speed.
            tasks[step] = bars.add_task(escape(step), completed=done)
        bars.update(tasks[step], completed=done, total=total)

    with bars:
        yield report

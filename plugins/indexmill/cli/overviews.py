"""Short, rounded views of long tables, for a person to read."""

from typing import TYPE_CHECKING

from indexmill.cli.options import TableFormat
from indexmill.cli.output import print_table

if TYPE_CHECKING:
    import pyarrow as pa

_ROWS_SHOWN = 10
_MOST_SIDE_BY_SIDE = 3


def print_figures(table: "pa.Table") -> None:
    """A few wide rows are turned on their side, under the values of the first column."""
    import pyarrow as pa

    from indexmill.core.text_columns import cell_texts

    table = _rounded(table)
    if len(table) <= _MOST_SIDE_BY_SIDE:
        lines = [[name, *cell_texts(table[name]).to_pylist()] for name in table.column_names]
        header, *body = (line for line in lines if any(line[1:]))
        table = pa.table([pa.array(column) for column in zip(*body, strict=True)], names=header)
    print_table(table, TableFormat.table)


def print_first(table: "pa.Table", part: str) -> None:
    """`part` is what `--show` calls the whole table."""
    if len(table):
        cut = f", {_ROWS_SHOWN} of {len(table):,} (--show {part} prints all)" * (len(table) > _ROWS_SHOWN)
        print(f"\n{part.capitalize()}{cut}:")
        print_table(_rounded(table[:_ROWS_SHOWN]), TableFormat.table)


def print_largest(table: "pa.Table", by: str, part: str) -> None:
    """The rows furthest from zero in one column."""
    import pyarrow.compute as pc

    print_first(table.take(pc.array_sort_indices(pc.abs(table[by]), "descending")), part)


def _rounded(table: "pa.Table") -> "pa.Table":
    import pyarrow as pa

    def shorter(name: str, value: float | None) -> float | None:
        if value is None:
            return None
        return round(value, 2) + 0.0 if name.endswith(("_bps", "_percent")) else float(f"{value:.8g}")

    for position, field in enumerate(table.schema):
        if pa.types.is_floating(field.type):
            values = [shorter(field.name, value) for value in table[position].to_pylist()]
            table = table.set_column(position, field, pa.array(values, field.type))
    return table

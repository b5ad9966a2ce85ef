"""The commands that print what has been published."""

import logging
from datetime import date, datetime
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from indexmill.cli.index_ids import index_id
from indexmill.cli.options import (
    AsOf,
    Format,
    FromDay,
    Home,
    RulebookName,
    TableFormat,
    ToDay,
    open_rulebook,
    open_workspace,
    require_order,
)
from indexmill.cli.output import print_table
from indexmill.core.errors import InvalidInput

if TYPE_CHECKING:
    import pyarrow as pa

commands = typer.Typer()
log = logging.getLogger(__name__)

Index = Annotated[str | None, typer.Option("--index", help="Only this index id.")]
Bond = Annotated[str | None, typer.Option("--bond", help="Only this bond.")]
Held = Annotated[bool, typer.Option("--held", help="Read the day that waits for approval.")]

LEVEL_COLUMNS = ["date", "index_id", "return_type", "level"]


@commands.command()
def levels(
    name: RulebookName,
    first: FromDay = None,
    last: ToDay = None,
    index: Index = None,
    as_of: AsOf = None,
    held: Held = False,
    form: Format = TableFormat.table,
    home: Home = None,
) -> None:
    """Print the published levels of an index and its sub-indices.

    Example: indexmill levels veqtor --from 2025-01-01 --format csv
    """
    read = _held if held else _published
    print_table(read(home, name, "levels", first, last, as_of, LEVEL_COLUMNS, index_id=index), form)


@commands.command()
def members(
    name: RulebookName,
    first: FromDay = None,
    last: ToDay = None,
    index: Index = None,
    as_of: AsOf = None,
    form: Format = TableFormat.table,
    home: Home = None,
) -> None:
    """Print the bonds bought at each rebalance, with their starting weights as fractions.

    Example: indexmill members eur_inflation_linked --index eur_inflation_linked.ig
    """
    import pyarrow.compute as pc

    columns = ["rebalance_date", "index_id", "bond_id", "amount", "weight"]
    rows = _published(home, name, "members", first, last, as_of, ["date", *columns], index_id=index)
    if len(rows):
        rows = rows.filter(pc.equal(rows["date"], rows["rebalance_date"]))
    print_table(rows.select(columns), form)


@commands.command()
def lists(
    name: RulebookName,
    first: FromDay = None,
    last: ToDay = None,
    form: Format = TableFormat.table,
    home: Home = None,
) -> None:
    """Print the headline's pro forma and final constituents, with additions and deletions.

    Example: indexmill lists eur_liquid_covered --from 2025-06-01 --to 2025-06-30
    """
    from indexmill.results.lists import headline_lists

    require_order(first, last)
    print_table(headline_lists(*open_rulebook(home, name), first, last), form)


@commands.command()
def price_checks(
    name: RulebookName,
    first: FromDay = None,
    last: ToDay = None,
    bond: Bond = None,
    as_of: AsOf = None,
    held: Held = False,
    form: Format = TableFormat.table,
    home: Home = None,
) -> None:
    """Print each quote that was rejected, missing or warned of, and the price used.

    Example: indexmill price-checks eur_inflation_linked --from 2025-06-01
    """
    columns = ["date", "bond_id", "check", "action", "quote", "price_used", "value", "limit"]
    read = _held if held else _published
    print_table(read(home, name, "price_checks", first, last, as_of, columns, bond_id=bond), form)


@commands.command()
def show(
    name: RulebookName,
    dataset: Annotated[
        str, typer.Argument(help="Such as index_analytics, bond_days, candidates or signals.")
    ],
    first: FromDay = None,
    last: ToDay = None,
    index: Index = None,
    bond: Bond = None,
    as_of: AsOf = None,
    held: Held = False,
    form: Format = TableFormat.table,
    home: Home = None,
) -> None:
    """Print any stored dataset: analytics, each bond's day, each rule's verdict on each candidate.

    Example: indexmill show eur_inflation_linked candidates --bond FR0010447367
    """
    read = _held if held else _published
    print_table(read(home, name, dataset, first, last, as_of, index_id=index, bond_id=bond), form)


def _held(
    home: Path | None,
    name: str,
    dataset: str,
    first: date | None,
    last: date | None,
    as_of: datetime | None,
    columns: list[str] | None = None,
    **wanted: str | None,
) -> "pa.Table":
    from indexmill.results.unpublished import held_day

    require_order(first, last)
    if as_of:
        raise InvalidInput("A held day was never published, so --held and --as-of cannot go together.")
    workspace = open_workspace(home)
    held = held_day(workspace, index_id(workspace, name))
    rulebook_id, day = held.run.rulebook_id, held.run.last_day
    if not (first or date.min) <= day <= (last or date.max):
        raise InvalidInput(f"The held day of {rulebook_id} is {day}, which --from and --to leave out.")
    rows = held.read(dataset)
    if rows is None:
        raise InvalidInput(
            f"The held day of {rulebook_id} has no {dataset}. It has {', '.join(held.datasets)}."
        )
    log.info("%s of %s is held. These figures are not published.", day, rulebook_id)
    return _only(rows, **wanted).select(columns or rows.column_names)


def _published(
    home: Path | None,
    name: str,
    dataset: str,
    first: date | None,
    last: date | None,
    as_of: datetime | None,
    columns: list[str] | None = None,
    **wanted: str | None,
) -> "pa.Table":
    import pyarrow as pa

    from indexmill.store.results import published_datasets, read_published

    require_order(first, last)
    workspace = open_workspace(home)
    rulebook_id = index_id(workspace, name)
    keep = partial(_only, **wanted)
    rows = read_published(
        workspace, rulebook_id, dataset, first, last, as_of=as_of, columns=columns, keep=keep, use_cache=True
    )
    if rows is not None:
        if not len(rows):
            asked = "".join(f", with {column} {value!r}" for column, value in wanted.items() if value)
            log.info("%s has no %s on those days%s.", rulebook_id, dataset, asked)
        return rows
    others = ", ".join(published_datasets(workspace, rulebook_id))
    note = f"{rulebook_id} has no {dataset}. " + (
        f"It has {others}." if others else "Nothing is published yet."
    )
    if as_of and dataset in others.split(", "):
        note = f"{rulebook_id} had published no {dataset} by then."
    if columns is None:
        raise InvalidInput(note)
    log.info(note)
    return pa.schema(dict.fromkeys(columns, pa.string())).empty_table()


def _only(rows: "pa.Table", **wanted: str | None) -> "pa.Table":
    for column, value in wanted.items():
        if value is not None:
            import pyarrow.compute as pc

            from indexmill.core.text_columns import text_array

            if column not in rows.column_names:
                raise InvalidInput(f"This dataset has no {column} to filter on.")
            rows = rows.filter(pc.equal(rows[column], text_array([value])[0]))
    return rows

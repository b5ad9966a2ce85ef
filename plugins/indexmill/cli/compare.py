"""`indexmill compare`."""

from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from indexmill.cli.options import Format, FromDay, Home, TableFormat, ToDay, open_rulebook, require_order
from indexmill.cli.output import print_table, progress_bars
from indexmill.cli.overviews import print_figures, print_first

if TYPE_CHECKING:
    from indexmill.results.comparison import Comparison

commands = typer.Typer()


class Part(StrEnum):
    summary = "summary"
    levels = "levels"
    weights = "weights"
    bonds = "bonds"


@commands.command()
def compare(
    a: Annotated[str, typer.Argument(metavar="A", help="A rulebook's id, or its YAML file.")],
    b: Annotated[str, typer.Argument(metavar="B", help="Another, which may be a draft with the same id.")],
    first: FromDay = None,
    last: ToDay = None,
    return_type: Annotated[str, typer.Option(help="Such as price or excess.")] = "total",
    show: Annotated[Part | None, typer.Option(help="Print this table whole.")] = None,
    form: Format = TableFormat.table,
    home: Home = None,
) -> None:
    """Backtest two rulebooks without publishing: return, risk, turnover and the bonds that differ.

    Example: indexmill compare eur_liquid_covered draft.yml --from 2025-01-01
    """
    from indexmill.results import comparison

    require_order(first, last)
    (workspace, one), (_, other) = open_rulebook(home, a), open_rulebook(home, b)
    with progress_bars() as progress:
        found = comparison.compare(
            workspace, one, other, first=first, last=last, return_type=return_type, progress=progress
        )
    if show or form is not TableFormat.table:
        print_table(getattr(found, show or Part.summary), form)
    else:
        _print_overview(found)


def _print_overview(found: "Comparison") -> None:
    print_figures(found.summary)
    print_first(found.bonds, "bonds")
    if not found.both_have_holdings:
        print("\nBonds are not compared, since one side holds none of its own.")
    elif not len(found.bonds):
        print("\nNo bond's weight differs.")

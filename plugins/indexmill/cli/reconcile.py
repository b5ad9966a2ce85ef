"""`indexmill reconcile`."""

import logging
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from indexmill.cli.options import (
    Format,
    FromDay,
    Home,
    RulebookName,
    TableFormat,
    ToDay,
    open_rulebook,
    require_order,
)
from indexmill.cli.output import print_table
from indexmill.cli.overviews import print_figures, print_largest
from indexmill.cli.reading_options import MappingName, with_reading_options

if TYPE_CHECKING:
    from indexmill.results.reconciliation import Reconciliation

commands = typer.Typer()
log = logging.getLogger(__name__)


class Part(StrEnum):
    summary = "summary"
    breaks = "breaks"
    levels = "levels"
    weights = "weights"
    bonds = "bonds"


@commands.command()
@with_reading_options
def reconcile(
    name: RulebookName,
    settings: dict[str, Any],
    levels: Annotated[Path | None, typer.Argument(help="Their levels: a file, or a folder of them.")] = None,
    constituents: Annotated[Path | None, typer.Option(help="Their bonds, with weights and prices.")] = None,
    tolerance_bps: Annotated[float, typer.Option(min=0, help="For levels, returns and weights.")] = 1,
    rebase: Annotated[
        bool, typer.Option("--rebase", help="Scale their levels to ours at the start, as for a fund.")
    ] = False,
    first: FromDay = None,
    last: ToDay = None,
    index: Annotated[str | None, typer.Option(help="Ours. Default: theirs, else the headline.")] = None,
    return_type: Annotated[str | None, typer.Option(help="Ours. Default: theirs, else total.")] = None,
    show: Annotated[Part | None, typer.Option(help="Print this table whole.")] = None,
    form: Format = TableFormat.table,
    home: Home = None,
    mapping: MappingName = None,
    constituents_mapping: Annotated[
        str | None, typer.Option(metavar="FILE", help="A mapping for --constituents, beside LEVELS.")
    ] = None,
) -> None:
    """Compare published levels and weights with an administrator's or a fund's. Exits 1 past the tolerance.

    Example: indexmill reconcile veqtor official.xlsx --column 'level=Index Value' --tolerance-bps 0.5
    """
    from indexmill.inputs.mapping import make_mapping
    from indexmill.results import reconciliation

    require_order(first, last)
    workspace, rulebook = open_rulebook(home, name)
    found = reconciliation.reconcile(
        workspace,
        rulebook.id,
        levels,
        constituents,
        first=first,
        last=last,
        index_id=index,
        return_type=return_type,
        tolerance_bps=tolerance_bps,
        rebase=rebase,
        mapping=mapping,
        options=make_mapping(settings, "The options"),
        constituents_mapping=constituents_mapping,
    )
    if show or form is not TableFormat.table:
        print_table(getattr(found, show or Part.summary), form)
    else:
        _print_overview(found)
    log.info("%s", found.verdict)
    if not found.agrees:
        raise typer.Exit(1)


def _print_overview(found: "Reconciliation") -> None:
    print_figures(found.summary)
    print_largest(found.breaks.drop_columns("is_break"), "break_bps", "breaks")
    print_largest(found.bonds, "total_bps", "bonds")
    apart = found.weights.filter(found.weights["is_break"]).drop_columns("is_break")
    print_largest(apart, "difference_bps", "weights")

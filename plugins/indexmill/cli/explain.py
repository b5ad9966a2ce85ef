"""The command that says how a level came about."""

import json
from datetime import date
from typing import Annotated, Any

import typer

from indexmill.cli.options import AsOf, Format, Home, TableFormat, day_option, open_workspace
from indexmill.cli.output import print_table
from indexmill.cli.results import Held
from indexmill.core.errors import IndexmillError

commands = typer.Typer()


@commands.command()
def explain(
    index_id: Annotated[str, typer.Argument(metavar="INDEX_ID", help="A rulebook's id, or a sub-index's.")],
    day: Annotated[date | None, day_option("--date", "The day of the level. --held needs none.")] = None,
    bond: Annotated[str | None, typer.Option("--bond", help="Explain this bond's place instead.")] = None,
    return_type: Annotated[
        str | None, typer.Option("--return-type", help="Default: total, where the index has it.")
    ] = None,
    as_of: AsOf = None,
    held: Held = False,
    form: Format = TableFormat.table,
    home: Home = None,
) -> None:
    """Split a day's move by bond and cause, or say why a bond is in or out and which price it had.

    It exits with 1 if the parts do not add up to the published move.

    Example: indexmill explain demo_linkers.ig --date 2025-06-02
    """
    from indexmill.results.explain import explain_bond, explain_day, layout

    if day is None and not held:
        raise typer.BadParameter("give --date, or --held for the day that waits for approval.")
    workspace = open_workspace(home)
    if day is None:
        from indexmill.results.unpublished import held_day

        day = held_day(workspace, index_id.partition(".")[0]).run.last_day
    asked: dict[str, Any] = {"return_type": return_type, "as_of": as_of, "held": held}
    found: object
    if bond is None:
        found = level = explain_day(workspace, index_id, day, **asked)
        blocks, rows = layout.day_blocks(level), layout.day_rows(level)
    else:
        found = place = explain_bond(workspace, index_id, day, bond, **asked)
        blocks, rows, level = layout.bond_blocks(place), layout.bond_rows(place), place.day
    if form is TableFormat.json:
        print(json.dumps(layout.document(found), default=str, indent=1))
    elif form is TableFormat.csv:
        print_table(rows, form)
    else:
        for block in blocks:
            if isinstance(block, str):
                print(block if block.isprintable() else repr(block)[1:-1])
            else:
                print_table(block, form)
    if not level.adds_up:
        raise IndexmillError(
            f"THE PARTS DO NOT ADD UP: {level.unexplained:.3g} points of the move of {index_id} on {day} are "
            "unexplained. Run `indexmill audit verify` and `indexmill audit replay` before relying on it."
        )

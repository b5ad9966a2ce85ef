"""The command that prints bond analytics."""

from typing import Annotated

import typer

from indexmill.cli.options import Format, Home, TableFormat, open_workspace
from indexmill.cli.output import print_table

commands = typer.Typer()


@commands.command()
def analytics(
    settlement_days: Annotated[
        int, typer.Option(min=0, max=30, help="Business days from trade to settlement.")
    ],
    calendar: Annotated[str, typer.Option(help="The calendar that counts those days.")],
    curve: Annotated[
        str | None,
        typer.Option(help="The curve for every bond's spreads. Default: the one named as its currency."),
    ] = None,
    form: Format = TableFormat.table,
    home: Home = None,
) -> None:
    """Print each loaded price's accrued interest, yields, durations, convexity and spreads.

    Example: indexmill analytics --settlement-days 1 --calendar london
    """
    from indexmill.results.analytics import price_analytics

    print_table(price_analytics(open_workspace(home), settlement_days, calendar, curve), form)

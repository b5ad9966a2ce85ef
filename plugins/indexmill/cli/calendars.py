"""The commands that print dates."""

from datetime import date
from typing import Annotated

import typer

from indexmill.cli.options import (
    Format,
    Home,
    RulebookName,
    TableFormat,
    day_option,
    open_rulebook,
    open_workspace,
    require_order,
)
from indexmill.cli.output import print_rows

commands = typer.Typer()

First = Annotated[date, day_option("--from", "The first day.")]
Last = Annotated[date, day_option("--to", "The last day.")]


@commands.command()
def calendar(
    name: RulebookName, first: First, last: Last, form: Format = TableFormat.table, home: Home = None
) -> None:
    """Print an index's review events: cut-offs, lists and rebalances.

    Example: indexmill calendar eur_inflation_linked --from 2025-01-01 --to 2025-12-31
    """
    from indexmill.engine.methodology import Methodology
    from indexmill.pipeline.runs.calendars import current_calendars

    require_order(first, last)
    workspace, rulebook = open_rulebook(home, name, needs_data=False)
    rules = Methodology(rulebook, current_calendars(workspace))
    rules.on(first).calendar.open_days(first, last)  # Refuses days that the calendars do not cover.
    print_rows(["date", "event"], rules.events(first, last), form)


@commands.command()
def holidays(
    name: Annotated[
        str,
        typer.Argument(metavar="CALENDAR", help="Such as target, sifma, brazil, JP, XTSE or target+london."),
    ],
    first: First,
    last: Last,
    early_closes: Annotated[
        bool, typer.Option("--early-closes", help="Also the days that close early, with a status column.")
    ] = False,
    form: Format = TableFormat.table,
    home: Home = None,
) -> None:
    """Print the weekdays on which a calendar is closed.

    Example: indexmill holidays sifma --from 2025-01-01 --to 2025-12-31
    """
    from indexmill.pipeline.runs.calendars import current_calendars

    require_order(first, last)
    market = current_calendars(open_workspace(home, needs_data=False))[name]
    closed = market.holidays(first, last)
    if not early_closes:
        print_rows(["date", "name"], closed, form)
        return
    early = [(day, None, "early_close") for day in market.early_closes.tolist() if first <= day <= last]
    rows = sorted([*((day, title, "closed") for day, title in closed), *early], key=lambda row: row[0])
    print_rows(["date", "name", "status"], rows, form)

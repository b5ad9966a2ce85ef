"""`indexmill dbt`."""

from datetime import date
from typing import Annotated

import typer

from indexmill.cli.options import Home, RulebookName, day_option, open_rulebook

commands = typer.Typer()


@commands.command()
def dbt(
    name: RulebookName,
    day: Annotated[date, day_option("--date", "The day of the review.")],
    arguments: Annotated[
        list[str], typer.Argument(metavar="-- ARGS...", help="dbt's own command and options.")
    ],
    home: Home = None,
) -> None:
    """Run dbt itself on the sources of one review: build, test, show or docs generate. It publishes nothing.

    Example: indexmill dbt eur_inflation_linked --date 2025-01-31 -- show --select linkers_members
    """
    from indexmill.pipeline.stages.dbt_by_hand import run_dbt

    if not run_dbt(*open_rulebook(home, name), day, arguments):
        raise typer.Exit(1)

"""The command that issues publication files on request."""

import logging
from datetime import date

import typer

from indexmill.cli.index_ids import index_id
from indexmill.cli.options import FromDay, Home, RulebookName, ToDay, open_workspace, require_order
from indexmill.cli.output import progress_bars
from indexmill.core.errors import InvalidInput

commands = typer.Typer()
log = logging.getLogger(__name__)


@commands.command()
def files(name: RulebookName, first: FromDay = None, last: ToDay = None, home: Home = None) -> None:
    """Write the publication files of published days that lack them, and print their paths.

    --from alone goes on to the last published day, and --to alone is that one day. With neither, it
    writes only what an interrupted run still owes.

    Example: indexmill files eur_liquid_covered --from 2025-06-01 --to 2025-06-30
    """
    from indexmill.results.publication import issue_files
    from indexmill.store.runs import timeline

    require_order(first, last)
    workspace = open_workspace(home)
    name = index_id(workspace, name)
    spans = timeline(workspace, name)
    if not spans:
        raise InvalidInput(f"{name} has published nothing yet.")
    start = first or last
    days = (start, last or date.max) if start else None
    if days and (days[0] > spans[-1].last_day or days[1] < spans[0].first_day):
        raise InvalidInput(f"{name} is published from {spans[0].first_day} to {spans[-1].last_day}.")
    with progress_bars() as progress:
        written = issue_files(workspace, name, days, progress)
    for path in written:
        print(path)
    if not written:
        log.info("%s has no files to write.", name)

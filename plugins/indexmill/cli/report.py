"""The HTML report."""

import logging
from pathlib import Path
from typing import Annotated

import typer

from indexmill.cli.options import FromDay, Home, ToDay, open_workspace, require_order
from indexmill.cli.output import progress_bars
from indexmill.core.errors import MissingData

commands = typer.Typer()
log = logging.getLogger(__name__)


@commands.command()
def report(
    names: Annotated[
        list[str] | None,
        typer.Argument(metavar="[RULEBOOK]...", help="Ids or YAML files. Default: all that have published."),
    ] = None,
    first: FromDay = None,
    last: ToDay = None,
    output: Annotated[Path, typer.Option(help="A new or empty folder, or an earlier report.")] = Path(
        "indexmill-report"
    ),
    home: Home = None,
) -> None:
    """Write a report that opens in a browser and needs no network. Prints the path of its first page.

    Example: indexmill report veqtor --from 2025-01-01 --output veqtor-2025
    """
    from indexmill.pipeline.runs.index_ids import find_index_id
    from indexmill.reports.folder import write_report
    from indexmill.reports.published import Published, published_ids

    require_order(first, last)
    workspace = open_workspace(home)
    ids = [find_index_id(workspace, name) for name in names] if names else published_ids(workspace)
    if not ids:
        raise MissingData(f"Nothing is published in {workspace.home}. Run `indexmill backfill` first.")
    asked = [Published(workspace, rulebook_id, first, last) for rulebook_id in dict.fromkeys(ids)]
    found = [published for published in asked if published.id in published.series]
    if lacking := ", ".join(published.id for published in asked if published not in found):
        if names or not found:
            raise MissingData(f"There is no level of {lacking} on those days.")
        log.info("Left out, with no level on those days: %s.", lacking)
    with progress_bars() as progress:
        first_page = write_report(workspace, found, output, progress)
    print(first_page)

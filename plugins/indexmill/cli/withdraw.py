"""`indexmill withdraw`."""

import logging
from typing import Annotated

import typer

from indexmill.cli.options import Home, open_workspace

commands = typer.Typer()
log = logging.getLogger(__name__)


@commands.command()
def withdraw(
    load_id: Annotated[int, typer.Argument(min=1, help="The number that `load` printed.")],
    reason: Annotated[str, typer.Option(help="Why, for the record.")],
    lines: Annotated[
        list[int] | None, typer.Option("--line", help="Only this line of the file. Repeatable.")
    ] = None,
    home: Home = None,
) -> None:
    """Take back a load, or some of its lines. Later runs do without them, and earlier runs still replay.

    Example: indexmill withdraw 12 --line 2 --reason 'The call was for another bond'
    """
    from indexmill.governance import withdrawal

    done = withdrawal.withdraw(open_workspace(home), load_id, lines or [], reason)
    rows = f"{done.row_count:,} row{'s' * (done.row_count != 1)}"
    log.info("Withdrew %s of %s from %s, as load %d.", rows, done.table, done.file_name, done.id)

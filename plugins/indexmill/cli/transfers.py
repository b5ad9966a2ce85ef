"""The commands that collect vendors' files, deliver to clients, and say who got what and when."""

import logging
import sys
from collections.abc import Sequence
from datetime import UTC, date, datetime
from typing import TYPE_CHECKING, Annotated

import typer

from indexmill.cli.options import Format, Home, TableFormat, day_option, open_workspace
from indexmill.cli.output import print_rows
from indexmill.core.errors import InvalidInput

if TYPE_CHECKING:
    from indexmill.store.workspace import Workspace
    from indexmill.transfers.settings import Party

commands = typer.Typer()
log = logging.getLogger(__name__)

WhenDue = Annotated[
    bool, typer.Option("--when-due", help="Leave one that is failing until its next retry. For cron.")
]


@commands.command()
def collect(
    names: Annotated[list[str] | None, typer.Argument(metavar="[SOURCE]...", help="Default: all.")] = None,
    when_due: WhenDue = False,
    home: Home = None,
) -> None:
    """Fetch vendors' complete files into the inbox, as the workspace's transfers.yml says.

    Example: indexmill collect
    """
    workspace = open_workspace(home, needs_data=False)
    _serve(workspace, _chosen(workspace, ("source",), names), when_due, "Nothing new was collected.")


@commands.command()
def deliver(
    names: Annotated[list[str] | None, typer.Argument(metavar="[CLIENT]...", help="Default: all.")] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Print what is owed, and send nothing.")] = False,
    when_due: WhenDue = False,
    form: Format = TableFormat.table,
    home: Home = None,
) -> None:
    """Send clients the files and notices that they are owed, as the workspace's transfers.yml says.

    Example: indexmill deliver --dry-run
    """
    from indexmill.transfers.parties import owed_to

    if form is not TableFormat.table and not dry_run:
        raise typer.BadParameter("--format goes with --dry-run. `indexmill deliveries` prints what was sent.")
    workspace = open_workspace(home)
    parties = _chosen(workspace, ("destination", "subscriber"), names)
    if dry_run:
        rows = [(p.name, o.rulebook_id, o.day, o.what) for p in parties for o in owed_to(workspace, p)]
        print_rows(("client", "rulebook", "date", "owed"), rows, form)
    else:
        _serve(workspace, parties, when_due, "Nothing is owed.")


@commands.command()
def deliveries(
    name: Annotated[str | None, typer.Argument(metavar="[RULEBOOK]", help="Only this index.")] = None,
    client: Annotated[str | None, typer.Option(help="Only this destination or subscriber.")] = None,
    day: Annotated[date | None, day_option("--date", "Only what covers this index day.")] = None,
    form: Format = TableFormat.table,
    home: Home = None,
) -> None:
    """Print when each client got each file and notice, with its hash, from the ledger.

    Example: indexmill deliveries demo_linkers --client acme --date 2025-06-30
    """
    from indexmill.cli.index_ids import index_id
    from indexmill.transfers.history import COLUMNS, sent_items

    workspace = open_workspace(home)
    rows = list(sent_items(workspace, index_id(workspace, name) if name else None, client, day))
    print_rows(COLUMNS, rows, form)
    if not rows:
        log.info("The ledger has no such delivery.")


def _chosen(workspace: "Workspace", roles: Sequence[str], names: list[str] | None) -> "list[Party]":
    from indexmill.transfers.settings import read_transfers, settings_file

    path, kinds = settings_file(workspace), " or ".join(f"{role}s" for role in roles)
    if not path.exists():
        raise InvalidInput(f"There is no {path}. Declare your {kinds} in it: docs/transfers.md shows how.")
    known = [party for party in read_transfers(workspace).parties if party.role in roles]
    if not known:
        raise InvalidInput(f"{path} has no {kinds}.")
    if unknown := sorted(set(names or ()) - {party.name for party in known}):
        raise InvalidInput(f"{path} has no {unknown[0]!r}. Choose among {', '.join(p.name for p in known)}.")
    return [party for party in known if not names or party.name in names]


def _serve(workspace: "Workspace", parties: "list[Party]", when_due: bool, if_idle: str) -> None:
    from indexmill.transfers.attempts import standing_failure
    from indexmill.transfers.parties import serve_all

    faults, due = [], []
    for party in parties:
        failure = standing_failure(workspace, party) if when_due else None
        if failure and datetime.now(UTC) < failure.retry_at:
            faults.append(f"{party}: {failure} The next is due at {failure.retry_at:%H:%M:%S} UTC.")
        else:
            due.append(party)
    attempts = serve_all(workspace, due)
    for party, attempt in zip(due, attempts, strict=True):
        for line in attempt.done:
            print(f"{party.name}: {line}")
        for line in attempt.waiting:
            log.info("%s: %s", party.name, line)
        faults += [f"{party}: {fault}" for fault in attempt.faults]
    if faults:
        # Not raised, since a client's full disk would be reported as the workspace's.
        print("\n".join(f"error: {fault}" for fault in faults), file=sys.stderr)
        raise typer.Exit(1)
    if not any(attempt.done for attempt in attempts):
        log.info(if_idle)

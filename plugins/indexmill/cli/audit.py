"""The auditor's commands."""

import logging
from datetime import date
from pathlib import Path
from textwrap import shorten
from typing import Annotated

import typer

from indexmill.cli.index_ids import OnlyRulebook, index_id
from indexmill.cli.options import (
    Format,
    FromDay,
    Home,
    RulebookName,
    TableFormat,
    ToDay,
    day_option,
    open_workspace,
    require_order,
)
from indexmill.cli.output import print_rows, progress_bars

log = logging.getLogger(__name__)
audit = typer.Typer(
    no_args_is_help=True, help="Read and prove the records.\n\nExample: indexmill audit verify"
)
commands = typer.Typer()
commands.add_typer(audit, name="audit")


@audit.command("log")
def print_log(
    kind: Annotated[
        list[str] | None, typer.Option(help="Such as load, publication, override or approval. Repeatable.")
    ] = None,
    rulebook: OnlyRulebook = None,
    actor: Annotated[str | None, typer.Option(help="Only this person's records.")] = None,
    mentions: Annotated[
        str | None, typer.Option(help="Only records with this text: a bond, file or run.")
    ] = None,
    first: Annotated[date | None, day_option("--from", "Made on or after this day, in UTC.")] = None,
    last: Annotated[date | None, day_option("--to", "Made on or before this day, in UTC.")] = None,
    form: Format = TableFormat.table,
    home: Home = None,
) -> None:
    """Print the ledger. csv and json add each record's details and hashes.

    Example: indexmill audit log --kind publication --rulebook veqtor
    """
    from indexmill.governance.audit.log import LOG_COLUMNS, log_rows
    from indexmill.store import ledger

    require_order(first, last)
    if unknown := set(kind or []) - set(ledger.KINDS):
        raise typer.BadParameter(f"--kind {unknown.pop()} is not one of: {', '.join(ledger.KINDS)}.")
    workspace = open_workspace(home)
    only = rulebook and index_id(workspace, rulebook)
    rows, shown = (
        log_rows(workspace, kind or [], only or None, actor, mentions, first, last),
        list(LOG_COLUMNS),
    )
    if form is TableFormat.table:
        shown = [*shown[: shown.index("reason")], "summary", "reason", "log_url"]
        rows = [row | {"at": f"{row['at'][:19]}Z", "summary": shorten(row["summary"], 80)} for row in rows]
    print_rows(shown, [[row[name] for name in shown] for row in rows], form)


@audit.command()
def verify(
    head: Annotated[
        str | None, typer.Option(help="A head hash that was printed earlier and kept elsewhere.")
    ] = None,
    home: Home = None,
) -> None:
    """Check that no record or stored file was changed, removed or reordered. Prints the head hash.

    Example: indexmill audit verify
    """
    from indexmill.governance.audit.integrity import proved_whole

    found = proved_whole(open_workspace(home), head)
    log.info("All %d records and %d files are whole. Head hash:", found.record_count, found.file_count)
    print(found.head_hash)


@audit.command()
def replay(name: RulebookName, first: FromDay = None, last: ToDay = None, home: Home = None) -> None:
    """Calculate each publication and restatement again from what it pinned. Exits 0 only if no bit differs.

    Example: indexmill audit replay veqtor --from 2025-06-02 --to 2025-06-02
    """
    from indexmill.governance.audit.replay import publications_of, replay_run

    require_order(first, last)
    workspace, is_identical = open_workspace(home), True
    for span in publications_of(workspace, index_id(workspace, name), first, last):
        with progress_bars() as progress:
            done = replay_run(workspace, span.run_id, progress)
        code = "" if done.is_same_code else ", by another version of the code"
        published = f"version {span.version} of {span.first_day} to {span.last_day}{code}"
        print(f"{span.run_id} ({published}): {done.summary}", *done.advice(), sep="\n  ", flush=True)
        is_identical &= not done.differences
    if not is_identical:
        raise typer.Exit(1)


@audit.command()
def export(
    name: RulebookName,
    first: FromDay = None,
    last: ToDay = None,
    output: Annotated[Path | None, typer.Option(help="The zip file. Default: <id>-audit.zip.")] = None,
    home: Home = None,
) -> None:
    """Write one pack with all that an index and period rest on. It verifies and replays on another machine.

    Example: indexmill audit export veqtor --from 2025-06-01 --to 2025-06-30 --output june.zip
    """
    from indexmill.governance.audit.pack import export_pack

    require_order(first, last)
    workspace = open_workspace(home)
    name = index_id(workspace, name)
    output = output or Path(f"{name}-audit.zip")
    pack = export_pack(workspace, name, first, last, output)
    log.info("Runs: %d. SHA-256 of the pack: %s. Head hash: %s.", pack.run_count, pack.sha256, pack.head_hash)
    log.info("Unzip it, and follow its README.txt.")
    print(output)

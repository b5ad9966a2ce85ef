"""The commands that calculate: backfill and run."""

import logging
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from indexmill.cli.options import (
    Format,
    FromDay,
    Home,
    RulebookName,
    TableFormat,
    day_option,
    open_rulebook,
    open_workspace,
    parse_path,
    require_order,
)
from indexmill.cli.output import print_table, progress_bars
from indexmill.cli.results import LEVEL_COLUMNS
from indexmill.core.errors import IndexmillError, InvalidInput

if TYPE_CHECKING:
    from indexmill.rulebooks.model import Rulebook
    from indexmill.store.runs import Run
    from indexmill.store.workspace import Workspace

commands = typer.Typer()
log = logging.getLogger(__name__)


@commands.command()
def backfill(
    names: Annotated[
        list[str], typer.Argument(metavar="RULEBOOK...", help="Rulebooks' ids, or their YAML files.")
    ],
    to: Annotated[date, day_option("--to", "The last day to calculate.")],
    start: FromDay = None,
    jobs: Annotated[
        int | None, typer.Option(min=1, help="How many rulebooks at a time. Default: one for each core.")
    ] = None,
    reason: Annotated[str | None, typer.Option(help="Publish past grave breaches, and say why.")] = None,
    home: Home = None,
) -> None:
    """Calculate and publish every missing day, from the base date by default.

    Several rulebooks run in parallel. If it is interrupted, the same command goes on from where it was.

    Example: indexmill backfill veqtor eur_inflation_linked --to 2025-12-31
    """
    from indexmill.pipeline.runs.rulebooks import find_rulebook

    require_order(start, to)
    workspace = open_workspace(home)
    named = [find_rulebook(workspace, name) for name in names]
    rulebooks = {rulebook.id: rulebook for rulebook in named}
    for rulebook in named:
        if rulebook != rulebooks[rulebook.id]:
            raise InvalidInput(f"Two of these rulebooks have the id {rulebook.id}. Give each its own.")
    failures = []
    with progress_bars() as progress:
        if len(rulebooks) == 1:
            from indexmill.runner import execution

            _report(rulebook.id, to, execution.backfill(workspace, rulebook, to, progress, start, reason))
            return
        from indexmill.runner.parallel import backfill_each

        for name, outcome in backfill_each(
            workspace, [*rulebooks.values()], to, progress, start, jobs, reason
        ):
            if isinstance(outcome, BaseException):
                failures.append(f"{name}: {outcome}")
            else:
                _report(name, to, outcome)
    if failures:
        raise IndexmillError("\n".join([f"{len(failures)} of {len(rulebooks)} failed.", *sorted(failures)]))


@commands.command()
def run(
    name: RulebookName,
    day: Annotated[date, day_option("--date", "The day.")],
    reason: Annotated[
        str | None, typer.Option(help="Publish the day although it is held, and say why.")
    ] = None,
    is_dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Print the day's levels, and store nothing.")
    ] = False,
    prices: Annotated[
        list[Path] | None,
        typer.Option(parser=parse_path, metavar="FILE", help="With --dry-run: as if this file were loaded."),
    ] = None,
    form: Format = TableFormat.table,
    home: Home = None,
) -> None:
    """Calculate and publish one production day. The day before must be published.

    Example: indexmill run eur_inflation_linked --date 2025-06-02
    """
    from indexmill.runner import execution

    if is_dry_run and reason is not None:
        raise typer.BadParameter("--dry-run publishes nothing, so it takes no --reason.")
    if not is_dry_run and (prices or form is not TableFormat.table):
        raise typer.BadParameter("--prices and --format need --dry-run. `indexmill load` stores a file.")
    workspace, rulebook = open_rulebook(home, name)
    if is_dry_run:
        _print_dry_run(workspace, rulebook, day, prices or [], form)
        return
    with progress_bars() as progress:
        done = execution.run_day(workspace, rulebook, day, progress, reason)
    _report(rulebook.id, day, done)


def _print_dry_run(
    workspace: "Workspace", rulebook: "Rulebook", day: date, prices: list[Path], form: TableFormat
) -> None:
    from indexmill.runner.dry_run import dry_run

    with progress_bars() as progress:
        found = dry_run(workspace, rulebook, day, prices, progress)
    print_table(found.levels.select(LEVEL_COLUMNS), form)
    if found.is_published:
        log.info("%s is already published for %s. These are its published levels.", rulebook.id, day)
    elif found.hold_reasons:
        log.warning("%s would be held for %s: %s.", rulebook.id, day, "; ".join(found.hold_reasons))
    log.info("This was a dry run. Nothing was stored.")


def _report(rulebook_id: str, day: date, done: "Run | None") -> None:
    if done is None:
        log.info("%s is already published to %s.", rulebook_id, day)
    else:
        log.info("Published %s to %s (run %s).", rulebook_id, done.last_day, done.id)

"""The commands that calculate: backfill and run."""

import logging
from datetime import date
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from indexmill.cli.options import (
    Format,
    FromDay,
    Home,
    TableFormat,
    day_option,
    open_workspace,
    parse_path,
    require_order,
)
from indexmill.cli.output import print_table, progress_bars
from indexmill.cli.results import LEVEL_COLUMNS
from indexmill.core.errors import IndexmillError
from indexmill.core.progress import Progress

if TYPE_CHECKING:
    import pyarrow as pa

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
    from indexmill.runner.many_indices import backfill_each, by_id

    require_order(start, to)
    workspace = open_workspace(home)
    rulebooks = by_id([find_rulebook(workspace, name) for name in names])
    work = partial(_backfill, workspace, to, start, reason)
    with progress_bars() as progress:
        if len(rulebooks) == 1:
            work(next(iter(rulebooks.values())), progress)
            return
        outcomes = list(backfill_each(workspace, rulebooks, work, progress, jobs))
    failures = [f"{each.index_id}: {each.detail}" for each in outcomes if each.state != "done"]
    if failures:
        raise IndexmillError("\n".join([f"{len(failures)} of {len(rulebooks)} failed.", *sorted(failures)]))


@commands.command()
def run(
    day: Annotated[date, day_option("--date", "The day.")],
    names: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="RULEBOOK...", help="Rulebooks' ids, or their YAML files.", show_default=False
        ),
    ] = None,
    is_all: Annotated[
        bool, typer.Option("--all", help="Every index of the workspace that is due on the day.")
    ] = False,
    group: Annotated[
        str | None, typer.Option(metavar="NAME", help="Those of --all that have this `operations.group`.")
    ] = None,
    jobs: Annotated[
        int | None,
        typer.Option(min=1, help="How many processes. Default: one for every ten indices, up to the cores."),
    ] = None,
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
    """Calculate and publish one end of day. The day before must be published.

    Of several indices, one that is held or fails stops only those that are derived from it.

    Example: indexmill run eur_inflation_linked --date 2025-06-02
    """
    from indexmill.pipeline.runs.rulebooks import find_rulebook
    from indexmill.runner.many_indices import each_index, require_all_done

    if bool(names) == (is_all or group is not None):
        raise typer.BadParameter("Give one or more rulebooks, or else --all or --group.")
    if is_dry_run and reason is not None:
        raise typer.BadParameter("--dry-run publishes nothing, so it takes no --reason.")
    if is_dry_run and jobs not in (None, 1):
        raise typer.BadParameter("--dry-run takes the indices in turn, so it takes no --jobs.")
    if reason is not None and len(names or ()) != 1:
        raise typer.BadParameter("--reason approves one index's day, so name that index alone.")
    if not is_dry_run and (prices or form is not TableFormat.table):
        raise typer.BadParameter("--prices and --format need --dry-run. `indexmill load` stores a file.")
    workspace, tried = open_workspace(home), list["pa.Table"]()
    named = [find_rulebook(workspace, name) for name in names] if names else None
    work = (
        partial(_dry_run, workspace, day, prices or [], tried)
        if is_dry_run
        else partial(_run, workspace, day, reason)
    )
    try:
        with progress_bars() as progress:
            if named and len(named) == 1:
                work(named[0], progress)
                return
            outcomes = []
            for outcome in each_index(
                workspace, day, work, named, group, progress, 1 if is_dry_run else jobs
            ):
                if outcome.state == "skipped":
                    log.info("%s is left out. %s", outcome.index_id, outcome.detail)
                outcomes.append(outcome)
        require_all_done(outcomes)
    finally:
        if tried:
            import pyarrow as pa

            print_table(pa.concat_tables(tried, promote_options="permissive"), form)
            log.info("This was a dry run. Nothing was stored.")


def _backfill(
    workspace: "Workspace",
    to: date,
    start: date | None,
    reason: str | None,
    rulebook: "Rulebook",
    progress: Progress,
) -> None:
    from indexmill.runner import execution

    _report(rulebook.id, to, execution.backfill(workspace, rulebook, to, progress, start, reason))


def _run(
    workspace: "Workspace", day: date, reason: str | None, rulebook: "Rulebook", progress: Progress
) -> None:
    from indexmill.runner import execution

    _report(rulebook.id, day, execution.run_day(workspace, rulebook, day, progress, reason))


def _dry_run(
    workspace: "Workspace",
    day: date,
    prices: list[Path],
    tried: "list[pa.Table]",
    rulebook: "Rulebook",
    progress: Progress,
) -> None:
    from indexmill.runner.dry_run import dry_run

    found = dry_run(workspace, rulebook, day, prices, progress)
    if found.is_published:
        log.info("%s is already published for %s. These are its published levels.", rulebook.id, day)
    elif found.hold_reasons:
        log.warning("%s would be held for %s: %s.", rulebook.id, day, "; ".join(found.hold_reasons))
    tried.append(found.levels.select(LEVEL_COLUMNS))


def _report(rulebook_id: str, day: date, done: "Run | None") -> None:
    if done is None:
        log.info("%s is already published to %s.", rulebook_id, day)
    else:
        log.info("Published %s to %s (run %s).", rulebook_id, done.last_day, done.id)

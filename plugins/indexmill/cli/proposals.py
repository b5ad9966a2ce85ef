"""The commands that propose a restatement, and that read and decide proposals."""

import logging
from datetime import date
from typing import Annotated

import typer

from indexmill.cli.index_ids import OnlyRulebook, index_id
from indexmill.cli.options import (
    Format,
    Home,
    Reason,
    RulebookName,
    TableFormat,
    day_option,
    open_rulebook,
    open_workspace,
)
from indexmill.cli.output import print_rows, print_table, progress_bars

commands = typer.Typer()
log = logging.getLogger(__name__)

Number = Annotated[int, typer.Argument(metavar="PROPOSAL", help="Its number, from `indexmill proposals`.")]


@commands.command()
def restate(
    name: RulebookName,
    first: Annotated[date, day_option("--from", "The first day to calculate again.")],
    reason: Reason,
    form: Format = TableFormat.table,
    home: Home = None,
) -> None:
    """Propose a new version of published days, and print each level that would change.

    It uses today's inputs, rules, calendars and overrides. Nothing is published until it is approved.

    Example: indexmill restate eur_inflation_linked --from 2025-05-30 --reason "Wrong amount for FR0010447367"
    """
    from indexmill.governance.restatement import propose_restatement
    from indexmill.results.proposal_summaries import in_full
    from indexmill.store.proposals import find_proposal

    workspace, rulebook = open_rulebook(home, name)
    with progress_bars() as progress:
        number, impact = propose_restatement(workspace, rulebook, first, reason, progress)
    print_table(impact.by_day, form)
    log.info("\n%s\n", "\n".join(in_full(find_proposal(workspace, number))))
    log.info("Nothing is published until another person runs `indexmill approve %d`.", number)


@commands.command("proposals")
def print_proposals(
    number: Annotated[int | None, typer.Argument(metavar="[PROPOSAL]", help="Show this one in full.")] = None,
    rulebook: OnlyRulebook = None,
    form: Format = TableFormat.table,
    home: Home = None,
) -> None:
    """List the proposed overrides and restatements, with what became of each.

    Example: indexmill proposals --rulebook veqtor
    """
    from indexmill.results.proposal_summaries import LISTED_COLUMNS, as_listed, batch_in_full
    from indexmill.store.proposals import batch_of, find_proposal, proposals

    workspace = open_workspace(home)
    only = rulebook and index_id(workspace, rulebook)
    found = proposals(workspace, only) if number is None else [find_proposal(workspace, number)]
    if number is not None and form is TableFormat.table:
        if found[0].is_behind:
            from indexmill.governance.restatement import brought_up_to_date

            with progress_bars() as progress:
                found = [brought_up_to_date(workspace, found[0], progress)]
        state = ", because ".join(filter(None, [found[0].state, found[0].lapse]))
        print("\n".join([f"State:     {state}", *batch_in_full(batch_of(workspace, found[0]))]))
        for file in found[0].facts.get("files", []):
            print(f"\nEach changed level: {workspace.home / file['path']}")
        return
    rows = [(*as_listed(proposal), proposal.facts.get("batch")) for proposal in found]
    print_rows([*LISTED_COLUMNS.split(), "batch"], rows, form)


@commands.command()
def approve(
    number: Number,
    reason: Annotated[str | None, typer.Option(help="A comment for the record.")] = None,
    home: Home = None,
) -> None:
    """Approve another person's override, or publish their restatement.

    Example: indexmill approve 41
    """
    from indexmill.governance import decisions

    with progress_bars() as progress:
        outcome = decisions.approve(open_workspace(home), number, reason, progress)
    log.info(outcome)


@commands.command()
def reject(number: Number, reason: Reason, home: Home = None) -> None:
    """Reject a proposal, or take back your own.

    Example: indexmill reject 41 --reason "Below the materiality threshold"
    """
    from indexmill.governance import decisions

    decisions.reject(open_workspace(home), number, reason)
    log.info("Proposal %d is rejected, with any others of its batch.", number)

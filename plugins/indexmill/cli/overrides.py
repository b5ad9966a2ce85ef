"""The commands that propose an override."""

import logging
from datetime import date
from pathlib import Path
from typing import Annotated, Any

import typer

from indexmill.cli.options import Home, Reason, RulebookName, day_option, open_rulebook

log = logging.getLogger(__name__)
override = typer.Typer(
    no_args_is_help=True,
    help="Propose an override. It prints a number, which another person must approve.\n\n"
    'Example: indexmill override roll-price eur_liquid_covered --bond XS1 --date 2025-06-02 --reason "Stale"',
)
commands = typer.Typer()
commands.add_typer(override, name="override")

Bond = Annotated[str, typer.Option("--bond", help="The bond's id, or a strategy's series.")]
Day = Annotated[date, day_option("--date", "The day.")]
Close = Annotated[date, day_option("--date", "The day at whose close it acts.")]
LastDay = Annotated[date | None, day_option("--until", "The last day, if more than one.")]
LastRebalance = Annotated[date | None, day_option("--until", "The rules decide again after this day.")]


@override.command()
def set_price(
    name: RulebookName,
    bond: Bond,
    day: Day,
    bid: Annotated[float, typer.Option(help="The bid to use.")],
    reason: Reason,
    ask: Annotated[float | None, typer.Option(help="The ask to use. Default: the bid.")] = None,
    until: LastDay = None,
    home: Home = None,
) -> None:
    """Use your own price, whatever is quoted.

    Example: indexmill override set-price veqtor --bond VIX --date 2025-06-02 --bid 18.36 --reason "Bad print"
    """
    _propose(home, name, "set_price", day, reason, bond_id=bond, until=until, bid=bid, ask=ask)


@override.command()
def roll_price(
    name: RulebookName, bond: Bond, day: Day, reason: Reason, until: LastDay = None, home: Home = None
) -> None:
    """Set a quote aside, and use the last good price.

    Example: indexmill override roll-price eur_liquid_covered --bond XS1 --date 2025-06-02 --reason "Stale"
    """
    _propose(home, name, "roll_price", day, reason, bond_id=bond, until=until)


@override.command()
def accept_quote(name: RulebookName, bond: Bond, day: Day, reason: Reason, home: Home = None) -> None:
    """Use a loaded quote although it fails verification.

    Example: indexmill override accept-quote eur_liquid_covered --bond XS1 --date 2025-06-02 --reason "Traded"
    """
    _propose(home, name, "accept_quote", day, reason, bond_id=bond)


@override.command()
def add_bond(
    name: RulebookName, bond: Bond, day: Close, reason: Reason, until: LastRebalance = None, home: Home = None
) -> None:
    """Buy a bond at a day's close, and keep it although the rules exclude it.

    Example: indexmill override add-bond eur_liquid_covered --bond XS1 --date 2025-06-02 --reason "Exchanged"
    """
    _propose(home, name, "add_bond", day, reason, bond_id=bond, until=until)


@override.command()
def remove_bond(
    name: RulebookName,
    bond: Bond,
    day: Close,
    reason: Reason,
    until: LastRebalance = None,
    percent: Annotated[float | None, typer.Option(help="Sell only this percentage of the holding.")] = None,
    home: Home = None,
) -> None:
    """Sell a bond at a day's close, and keep it out although the rules admit it.

    Example: indexmill override remove-bond eur_liquid_covered --bond XS1 --date 2025-06-02 --reason "Default"
    """
    _propose(home, name, "remove_bond", day, reason, bond_id=bond, until=until, percent=percent)


@override.command()
def rebalance(name: RulebookName, day: Close, reason: Reason, home: Home = None) -> None:
    """Make an event-driven rebalance: a whole review, with its cut-off on that day.

    Example: indexmill override rebalance us_ig_floating_rate --date 2025-06-10 --reason "Issuer default"
    """
    _propose(home, name, "rebalance", day, reason)


@override.command()
def withdraw(
    name: RulebookName,
    number: Annotated[int, typer.Option("--override", help="The approved override's number.")],
    day: Annotated[date, day_option("--date", "The first day without it.")],
    reason: Reason,
    home: Home = None,
) -> None:
    """End an approved override.

    Example: indexmill override withdraw eur_liquid_covered --override 41 --date 2025-07-01 --reason "Cured"
    """
    _propose(home, name, "withdraw", day, reason, withdraws=number)


def _propose(home: Path | None, name: str, action: str, day: date, reason: str, **terms: Any) -> None:
    from indexmill.governance.overrides import propose_override
    from indexmill.results.proposal_summaries import effect_lines, warning_lines
    from indexmill.store.proposals import find_proposal

    workspace, rulebook = open_rulebook(home, name)
    number = propose_override(workspace, rulebook, action, day, reason, **terms)
    proposal = find_proposal(workspace, number)
    log.info("\n".join([*warning_lines(proposal), *effect_lines(proposal)]))
    log.info("Proposed. It has no effect until another person runs `indexmill approve %d`.", number)
    print(number)

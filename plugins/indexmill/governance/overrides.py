"""Proposing an override. It is checked now, so that the approver sees something that can act."""

import logging
import math
from collections import Counter
from collections.abc import Sequence
from datetime import date, timedelta
from typing import Any, NamedTuple

import pyarrow as pa
from sqlalchemy import func, select

from indexmill.core.arrays import as_days
from indexmill.core.errors import InvalidInput, Refused
from indexmill.engine.contract import Family
from indexmill.engine.market import Market
from indexmill.engine.methodology import Methodology
from indexmill.engine.overrides import LIST_ACTIONS, MEMBER_ACTIONS, PRICE_ACTIONS
from indexmill.governance.override_effects import Trial
from indexmill.pipeline.runs.calendars import current_calendars
from indexmill.pipeline.runs.clean_quotes import clean_quotes
from indexmill.pipeline.runs.inputs import current_market, newest_upstream_id
from indexmill.pipeline.runs.pinned_overrides import acting_day
from indexmill.rulebooks.model import Rulebook
from indexmill.store import ledger, schema
from indexmill.store.inputs import latest_load, read_input
from indexmill.store.proposals import find_proposal
from indexmill.store.runs import last_published
from indexmill.store.workspace import Workspace
from indexmill.verification.sources import candidates

log = logging.getLogger(__name__)

ACTIONS = (*PRICE_ACTIONS, *LIST_ACTIONS, "withdraw")
_TAKEN_BY = {
    "bond_id": (*PRICE_ACTIONS, *MEMBER_ACTIONS),
    "until": ("set_price", "roll_price", *MEMBER_ACTIONS),
    "bid": ("set_price",),
    "ask": ("set_price",),
    "withdraws": ("withdraw",),
    "percent": ("remove_bond",),
}
_OPTIONAL = ("until", "ask", "percent")


class Request(NamedTuple):
    """One override, as it is asked for."""

    rulebook: Rulebook
    action: str
    day: date
    bond_id: str | None = None
    until: date | None = None
    bid: float | None = None
    ask: float | None = None
    withdraws: int | None = None
    percent: float | None = None


def propose_override(
    workspace: Workspace,
    rulebook: Rulebook,
    action: str,
    day: date,
    reason: str,
    *,
    bond_id: str | None = None,
    until: date | None = None,
    bid: float | None = None,
    ask: float | None = None,
    withdraws: int | None = None,
    percent: float | None = None,
) -> int:
    """Give the proposal's number. A price override lasts one day, and any other for good, unless `until`."""
    request = Request(rulebook, action, day, bond_id, until, bid, ask, withdraws, percent)
    return propose_batch(workspace, [request], reason)[0]


def propose_batch(workspace: Workspace, requests: Sequence[Request], reason: str) -> list[int]:
    """All or none, for any indices. Each gets a number, and a decision on one is a decision on all."""
    reason, calendars = ledger.stated(reason), current_calendars(workspace)
    _require_one_of_each(requests)
    rules = {each.rulebook.id: Methodology(each.rulebook, calendars) for each in requests}
    entries = [(each.rulebook, _checked(workspace, rules[each.rulebook.id], each)) for each in requests]
    for rulebook_id, methodology in rules.items():
        own = [facts for rulebook, facts in entries if rulebook.id == rulebook_id]
        effect, faults = Trial(workspace, methodology, [facts["override"] for facts in own]).outcome()
        for facts, fault in zip(own, faults, strict=True):
            facts |= {"effect": effect, "would_fail": fault}
    numbers = []
    with workspace.catalog.write() as connection:
        first = (connection.scalar(select(func.max(schema.ledger.c.seq))) or 0) + 1
        for rulebook, facts in entries:
            facts |= {"approvers": rulebook.operations.approvers} | ({"batch": first} if entries[1:] else {})
            subject = f"{facts['override']['bond_id'] or rulebook.id} {facts['override']['date']}"
            about: dict[str, Any] = {"rulebook_id": rulebook.id, "reason": reason}
            numbers.append(
                ledger.append(connection, workspace.actor, "override", subject, facts, **about).seq
            )
    return numbers


def _require_one_of_each(requests: Sequence[Request]) -> None:
    if not requests:
        raise InvalidInput("Choose at least one bond to override.")
    counts = Counter((each.rulebook.id, each.bond_id, each.day) for each in requests)
    for (rulebook_id, bond_id, day), count in counts.items():
        if count > 1:
            raise InvalidInput(
                f"The batch overrides {bond_id} in {rulebook_id} on {day} {count} times. Keep one."
            )


def _checked(workspace: Workspace, methodology: Methodology, request: Request) -> dict[str, Any]:
    """The facts of its ledger record."""
    rulebook, action, day, bond_id, until, *_, withdraws, percent = request
    asked: dict[str, Any] = {name: getattr(request, name) for name in _TAKEN_BY}
    _require_its_terms(action, asked)
    family = methodology.on(day)
    is_open = family.calendar.is_open(day)
    if until and until < day:
        raise InvalidInput(f"The override would end on {until}, before it starts on {day}.")
    if action in LIST_ACTIONS and "members" not in family.marts:
        raise InvalidInput(f"{rulebook.id} has no list of bonds to change.")
    if percent is None:
        del asked["percent"]
    elif not family.removes_part_of_a_bond:
        raise InvalidInput(
            f"Only the floaters family removes part of a bond, so {rulebook.id} takes no percent."
        )
    elif not 0 < percent < 100:
        raise InvalidInput(
            f"The percent to sell must be above 0 and under 100, not {percent}. Leave it out to sell all."
        )
    if bond_id is not None:
        market = current_market(
            workspace, family, latest_load(workspace), newest_upstream_id(workspace, family)
        )
        if market.securities([bond_id])[0] < 0:
            raise InvalidInput(
                f"{bond_id} is not among the loaded bonds or series that {rulebook.id} can hold."
            )
    facts: dict[str, Any] = {}
    if action in PRICE_ACTIONS:
        if not is_open:
            raise InvalidInput(f"{rulebook.id} takes no prices on {day}: {rulebook.calendar} is closed.")
        asked["until"] = until or day
        facts["quoted"] = _loaded_quote(workspace, family, market, str(bond_id), day)
        if action == "accept_quote":
            if facts["quoted"] is None:
                raise InvalidInput(f"No quote is loaded for {bond_id} on {day}, so there is none to accept.")
            # What is approved is this quote, and not whatever a later file may put in its place.
            asked |= facts["quoted"]
        if action != "roll_price":
            _require_a_price(asked["bid"], asked["ask"])
    if withdraws is not None:
        _require_withdrawable(workspace, rulebook, withdraws)
    asked |= {"action": action, "date": str(day)}
    if until and until < (due := acting_day(methodology, asked)):
        raise InvalidInput(f"The override would end on {until}, before its first possible close, {due}.")
    _say_when_it_acts(workspace, methodology, asked)
    return {"override": asked | {"until": asked["until"] and str(asked["until"])}, **facts}


def _require_its_terms(action: str, asked: dict[str, Any]) -> None:
    if action not in ACTIONS:
        raise InvalidInput(f"{action!r} is no override. Choose from: {', '.join(ACTIONS)}.")
    for name, value in asked.items():
        if value is not None and action not in _TAKEN_BY[name]:
            raise InvalidInput(f"{action} takes no {name}.")
        if value is None and action in _TAKEN_BY[name] and name not in _OPTIONAL:
            raise InvalidInput(f"{action} needs a {name}.")


def _loaded_quote(
    workspace: Workspace, family: Family[Any], market: Market, bond_id: str, day: date
) -> dict[str, Any] | None:
    """The clean quote of the source that has priority."""
    quotes = clean_quotes(family, market, read_input(workspace, family.quote_table, None, day, day))
    priority = family.quote_limits(market, as_days([day]), market.securities([bond_id])).sources
    for quote in quotes.take(candidates(quotes, pa.array([bond_id]), priority).rows[:1]).to_pylist():
        return {"bid": quote["bid"], "ask": quote["ask"]}
    return None


def _require_a_price(bid: float, ask: float | None) -> None:
    if not 0 < bid <= (bid if ask is None else ask) < math.inf:
        given = f"bid {bid}" + ("" if ask is None else f" and ask {ask}")
        raise InvalidInput(
            f"No override can use {given}: a price is positive, and an ask is at least its bid."
        )


def _require_withdrawable(workspace: Workspace, rulebook: Rulebook, number: int) -> None:
    earlier = find_proposal(workspace, number)
    is_ours = (earlier.kind, earlier.rulebook_id, earlier.state) == ("override", rulebook.id, "approved")
    if not is_ours or earlier.facts["override"]["action"] == "withdraw":
        raise Refused(
            f"Proposal {number} is not an approved override of {rulebook.id} that can be withdrawn."
        )


def _say_when_it_acts(workspace: Workspace, methodology: Methodology, asked: dict[str, Any]) -> None:
    name, due = methodology.rulebook.id, acting_day(methodology, asked)
    newest = last_published(workspace, name)
    if newest and due <= newest.last_day:
        log.warning(
            "%s is published to %s. To change those days, follow the approval with `restate --from %s`.",
            *(name, newest.last_day, due),
        )
        due = acting_day(methodology, asked, newest.last_day + timedelta(days=1))
    if asked["action"] in LIST_ACTIONS and due <= (asked["until"] or date.max):
        log.info("If it is approved in time, it acts at the close of %s.", due)

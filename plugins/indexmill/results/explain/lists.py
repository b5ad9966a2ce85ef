"""Why a bond is in a list of members or out of it."""

import datetime as dt
from dataclasses import dataclass

from indexmill.engine.attribution import Fact, Record, Verdict
from indexmill.engine.contract import Review
from indexmill.engine.methodology import EVENT_REBALANCE
from indexmill.results.explain.history import History

_LIST_COLUMNS = ("date", "event", "rebalance_date", "index_id", "bond_id")
_OVERRIDES = {
    "add": "an approved override adds it",
    "remove": "an approved override removes it",
    "keep": "members stay at a rebalance made only for an override",
}
_WEIGHTS = {
    "market_value_weight": "by market value alone",
    "uncapped_weight": "before caps",
    "cutoff_weight": "after caps, at the cut-off's prices",
    "weight": "after caps, at the list's prices",
}


@dataclass(frozen=True)
class Listing:
    """A bond's standing in one list of one index."""

    date: dt.date
    event: str
    rebalance_date: dt.date
    is_member: bool
    reason: str
    verdicts: list[Verdict]
    """Empty if the bond was not a candidate."""
    holding: list[Fact]
    """A member's weights before and after caps, then the rest of its row in `members`."""
    indices: list[str]
    """Every index of the rulebook that this list puts it in."""


def lists_for(history: History, day: dt.date, bought_on: dt.date | None) -> list[Review]:
    """The list held during the day, then any newer one that had been made by its close."""
    newest = next(history.lists_through(day))
    held = next(history.lists_through(bought_on or day))
    return [held] if held == newest else [held, newest]


def listing(history: History, index_id: str, bond_id: str, review: Review) -> Listing:
    made_on, members = review.date, history["members"].on(review.date)
    listed: Record = {"date": made_on, "event": review.event, "rebalance_date": review.rebalance_date}
    rows = {row["index_id"]: row for row in members.where(bond_id=bond_id).records()}
    candidate = next(iter(history["candidates"].on(made_on).where(bond_id=bond_id).records()), {})
    verdicts = _verdicts(history, index_id, candidate, listed) if candidate else []
    member = rows.get(index_id, {})
    holding = [Fact(name, member[name], note) for name, note in _WEIGHTS.items() if name in member]
    holding += [
        Fact(name, value) for name, value in member.items() if name not in (*_LIST_COLUMNS, *_WEIGHTS)
    ]
    reason = _reason(member, candidate, verdicts, listed["event"])
    return Listing(
        **listed,
        is_member=bool(member),
        reason=reason,
        verdicts=verdicts,
        holding=holding,
        indices=list(rows),
    )


def _verdicts(history: History, index_id: str, candidate: Record, listed: Record) -> list[Verdict]:
    attributor = history.attributor(listed["date"], listed["rebalance_date"])
    words = attributor.requirements()
    rules = [name.removeprefix("passes_") for name in candidate if name.startswith("passes_")]
    verdicts = [
        Verdict(
            rule,
            bool(candidate[f"passes_{rule}"]),
            candidate.get(f"{rule}_value"),
            candidate.get(f"{rule}_limit"),
            words.get(rule, ""),
        )
        for rule in rules
    ]
    return [*verdicts, *attributor.further_verdicts(index_id.partition(".")[2], candidate, listed)]


def _reason(member: Record, candidate: Record, verdicts: list[Verdict], event: str) -> str:
    failed = ", ".join(verdict.rule for verdict in verdicts if not verdict.passes)
    if not candidate:
        return "it was not a candidate"
    if override := candidate.get("override"):
        is_in_vain = override != "remove" and not member
        return (
            f"{_OVERRIDES[override]}{', but it cannot be held' * is_in_vain}; it fails {failed or 'no rule'}"
        )
    if not member and not failed and event == EVENT_REBALANCE:
        return "it passes every rule, but this rebalance was made only for an override"
    if member.get("is_kept"):
        return "nothing was eligible, so the index keeps the bonds that it had"
    if member:
        return f"it fails {failed}, which this index does not ask of it" if failed else "it passes every rule"
    return (
        f"it fails {failed}"
        if failed
        else "it passes every rule, but was not chosen or was repaid before the list was made"
    )

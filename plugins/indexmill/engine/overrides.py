"""Approved overrides, as a run pins them."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

PRICE_ACTIONS = ("set_price", "roll_price", "accept_quote")
MEMBER_ACTIONS = ("add_bond", "remove_bond")
LIST_ACTIONS = (*MEMBER_ACTIONS, "rebalance")


@dataclass(frozen=True)
class Override:
    id: int
    action: str
    bond_id: str | None
    first: dt.date
    last: dt.date
    bid: float | None
    ask: float | None
    percent: float | None = None
    """The part of a bond that `reduce_bond` takes out. That is a `remove_bond` with a percentage."""

    @property
    def needs_a_list(self) -> bool:
        return self.action in (*LIST_ACTIONS, "reduce_bond")


def in_force(pinned: Sequence[Mapping[str, Any]]) -> list[Override]:
    """In the order of approval, with withdrawals applied. Where two overlap, the later one wins."""
    found: dict[int, Override] = {}
    for entry in pinned:
        first = dt.date.fromisoformat(entry["acts_on"])
        if entry["action"] == "withdraw":
            earlier = found[entry["withdraws"]]
            found[earlier.id] = replace(earlier, last=min(earlier.last, first - dt.timedelta(days=1)))
        else:
            last = dt.date.fromisoformat(entry["until"]) if entry["until"] else dt.date.max
            percent = entry.get("percent")
            action = entry["action"] if percent is None else "reduce_bond"
            found[entry["id"]] = Override(
                entry["id"], action, entry["bond_id"], first, last, entry["bid"], entry["ask"], percent
            )
    return [override for override in found.values() if override.first <= override.last]

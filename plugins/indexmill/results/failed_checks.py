"""A day's failed price checks, each with what it could mean for the level."""

from dataclasses import dataclass
from datetime import date
from math import isfinite
from typing import Any

from indexmill.results.explain.sources import describe_check

_FALLBACKS = ("rejected", "missing")


@dataclass(frozen=True)
class FailedCheck:
    rulebook_id: str
    day: date
    bond_id: str
    check: str
    action: str
    why: str
    quote: float | None
    price_used: float | None
    weight: float
    """In the headline, as a fraction. It is 0 for a bond that is not held."""
    at_stake_bps: float | None
    """An estimate of how the level would change: at the quote that was set aside or, where there is none,
    if the bond had moved with the rest of the index."""
    is_fallback: bool
    """Its last good price stands in. It does not where a second vendor's quote passed."""

    @property
    def urgency(self) -> tuple[float, float]:
        return abs(self.at_stake_bps or 0), abs(self.weight)


def failed_checks(
    rulebook_id: str, checks: list[dict[str, Any]], bond_days: list[dict[str, Any]], move_bps: float | None
) -> list[FailedCheck]:
    """From one day's rows, the largest effect first. What an override decided has not failed."""
    weights = {row["bond_id"]: _number(row["weight"]) or 0.0 for row in bond_days}
    decided = {row["bond_id"] for row in checks if row["check"] == "override"}
    own = [row for row in checks if row["bond_id"] is not None and row["bond_id"] not in decided]
    quoted = {row["bond_id"] for row in bond_days if row["quote_date"] == row["date"]}
    fallbacks = {row["bond_id"] for row in own if row["action"] in _FALLBACKS} - quoted
    quoted_weight = 1 - sum(weights.get(bond_id, 0) for bond_id in fallbacks)
    found = []
    for row in own:
        weight, quote, used = (
            weights.get(row["bond_id"], 0),
            _number(row["quote"]),
            _number(row["price_used"]),
        )
        at_stake = None
        if row["action"] == "rejected" and quote is not None and used:
            at_stake = weight * (quote / used - 1) * 1e4
        elif row["action"] == "missing" and move_bps is not None and quoted_weight > 1e-6:
            at_stake = weight * move_bps / quoted_weight
        about = (row["date"], row["bond_id"], row["check"], row["action"], describe_check(row))
        found.append(
            FailedCheck(rulebook_id, *about, quote, used, weight, at_stake, row["bond_id"] in fallbacks)
        )
    return sorted(found, key=lambda check: check.urgency, reverse=True)


def _number(value: float | None) -> float | None:
    return value if value is not None and isfinite(value) else None

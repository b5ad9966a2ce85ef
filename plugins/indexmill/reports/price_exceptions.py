"""The quotes that were rejected, missing, warned of or overridden."""

from dataclasses import dataclass
from typing import Any

from indexmill.reports.published import Published, split
from indexmill.results.explain.sources import describe_check

MAX_OF_AN_ACTION = 200


@dataclass(frozen=True)
class PriceExceptions:
    counts: dict[str, int]
    """By action."""
    latest: list[dict[str, Any]]
    """The newest of each action, so that a flood of warnings cannot hide a rejection."""


def price_exceptions(published: Published) -> PriceExceptions:
    by_action = split(published.price_checks, "action")
    latest = [
        row | {"issuer": published.issuer(row["bond_id"]), "why": describe_check(row)}
        for rows in by_action.values()
        for row in rows.slice(max(len(rows) - MAX_OF_AN_ACTION, 0)).to_pylist()
    ]
    latest.sort(key=lambda row: row["date"], reverse=True)
    return PriceExceptions({action: len(rows) for action, rows in sorted(by_action.items())}, latest)

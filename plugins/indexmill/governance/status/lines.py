"""A line of the status report."""

from dataclasses import dataclass
from datetime import date

QUIET = ("ok", "due", "not_started", "event")
"""The statuses that ask nothing of anyone."""


@dataclass(frozen=True)
class Line:
    status: str
    day: date | None
    detail: str


@dataclass(frozen=True)
class IndexStatus:
    index_id: str | None
    """None for what belongs to the whole workspace."""
    last_published: date | None
    lines: list[Line]

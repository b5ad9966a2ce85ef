"""A line of the status report."""

from dataclasses import dataclass
from datetime import date, datetime

from indexmill.rulebooks.model import Rulebook

QUIET = ("ok", "due", "not_started", "retired", "event")
"""The statuses that ask nothing of anyone."""
_STATE_OF = {
    **{status: status for status in ("broken", "failed", "held", "late")},
    "due": "waiting",
    "ok": "published",
    **{status: status for status in ("not_started", "retired")},
}
STATES = tuple(_STATE_OF.values())
"""Where an index can stand, the most urgent first."""


@dataclass(frozen=True)
class Line:
    status: str
    day: date | None
    detail: str
    since: datetime | None = None
    """When the day was held, or became late."""
    number: int | None = None
    """A proposal's."""
    log_url: str | None = None
    """Of the Airflow task that failed."""


@dataclass(frozen=True)
class IndexStatus:
    index_id: str | None
    """None for what belongs to the whole workspace."""
    last_published: date | None
    lines: list[Line]
    run_id: str | None = None
    """The newest run that is published."""
    rulebook: Rulebook | None = None
    """None if it cannot be read."""
    group: str | None = None
    """The one whose DAG runs it. Unknown when one index is asked for alone."""

    @property
    def deciding_line(self) -> Line:
        """The one that gives an index its state."""
        return next(line for status in _STATE_OF for line in self.lines if line.status == status)

    @property
    def state(self) -> str:
        return _STATE_OF[self.deciding_line.status]

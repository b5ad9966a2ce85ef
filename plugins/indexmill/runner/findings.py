"""What a run says of its findings, and what a backfill does about the days that a night would hold."""

import logging
from collections import defaultdict
from collections.abc import Callable, Mapping
from datetime import date

from sqlalchemy import Connection

from indexmill.core.errors import Refused
from indexmill.pipeline.runs.context import RunContext
from indexmill.pipeline.stages.breaches import open_breaches
from indexmill.runner.approvers import require_approver
from indexmill.store import ledger
from indexmill.store.runs import Run

log = logging.getLogger(__name__)
_DAYS_SHOWN = 10


class GraveBreach(Refused):
    """A backfill has met a day whose level is almost surely wrong."""

    day: date

    def with_outcome(self, published_to: date | None) -> "GraveBreach":
        outcome = f"It is published to {published_to}" if published_to else "Nothing is published"
        cure = "Load a correction, or take a row back with `indexmill withdraw`, and backfill again"
        self.args = (f"{self}\n{outcome}. {cure}. Or publish the days as they are with --reason.",)
        return self


def accepting(context: RunContext, reason: str | None) -> Callable[[Connection], None]:
    """What records the acceptance of the run's grave breaches. Without a reason, the first one is raised."""
    workspace, run, by_day = context.workspace, context.run, defaultdict(list)
    for row in open_breaches(context):
        if row["is_grave"]:
            by_day[row["date"]].append(row["detail"])
    if by_day and reason is None:
        day, later = min(by_day), f" Later days with one: {len(by_day) - 1}." * (len(by_day) > 1)
        breach = GraveBreach(
            f"{run.rulebook_id} has a grave breach on {day}: {'; '.join(by_day[day])}.{later}"
        )
        breach.day = day
        raise breach
    if by_day:
        require_approver(workspace, run.rulebook_id, run.rulebook)
    elif reason is not None:
        log.info("%s has no grave breach on these days, so the reason is not needed.", run.rulebook_id)

    def record(connection: Connection) -> None:
        for day, reasons in by_day.items():
            facts = {"day": day, "reasons": reasons}
            ledger.append(
                connection,
                workspace.actor,
                "approval",
                run.id,
                facts,
                rulebook_id=run.rulebook_id,
                reason=reason,
            )

    return record


def warn_of_breaches(run: Run, breaches: Mapping[date, list[str]]) -> None:
    lines = [f"  {day}: {'; '.join(reasons)}." for day, reasons in list(breaches.items())[:_DAYS_SHOWN]]
    if more := len(breaches) - len(lines):
        lines.append(f"  And {more} more. `indexmill show {run.rulebook_id} breaches` has them all.")
    days = "this day" if len(breaches) == 1 else f"these {len(breaches)} days"
    log.warning(
        "%s is published, but a night's run would have held %s:\n%s", run.rulebook_id, days, "\n".join(lines)
    )


def warn_of_expectations(context: RunContext) -> None:
    """Of the failures of users' expectations that hold no day."""
    failures, name = context.staging.read("expectation_failures"), context.run.rulebook_id
    rows = [row for row in failures.to_pylist() if row["action"] != "hold"] if failures else []
    for row in rows[:_DAYS_SHOWN]:
        log.warning(
            "%s on %s: %s.%s",
            name,
            row["date"],
            row["detail"],
            " It is rejected." * (row["action"] == "reject"),
        )
    if more := len(rows[_DAYS_SHOWN:]):
        log.warning("And %d more. `indexmill show %s expectation_failures` has them all.", more, name)

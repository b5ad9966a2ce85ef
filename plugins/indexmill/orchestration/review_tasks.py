"""The tasks of a review event. The night's run makes the list; these confirm, deliver and announce it."""

from collections import Counter
from datetime import date, timedelta
from math import fsum, isclose
from typing import Any

from airflow.sdk.exceptions import AirflowSkipException

from indexmill.core.errors import IndexmillError, InvalidInput, Refused
from indexmill.orchestration.lineage import report_lineage
from indexmill.orchestration.notices import notice_from, send
from indexmill.orchestration.tasks import IndexOperator, asset, is_published_to
from indexmill.orchestration.triggers import WorkspaceChanged, fingerprint
from indexmill.store.runs import timeline
from indexmill.store.workspace import Workspace

CUTOFF = "cutoff"
"""The one event that makes no list: it fixes the data that later lists may use."""
_NAMED_BONDS = 50


class EventOperator(IndexOperator):
    is_timed = False

    def __init__(self, *, review_event: str | None = None, **options: Any) -> None:
        super().__init__(**options)
        self.review_event = review_event


class WaitForPublication(EventOperator):
    """Gives the day whose run covers this one: itself, or the next on which the index is calculated."""

    def perform(self, workspace: Workspace, day: date, context: Any) -> str:
        from indexmill.orchestration.nights import current_rules

        rules, watched = current_rules(workspace, self.index.id), [self.index.id]
        covering = rules.on(day).calculation_days(day, day + timedelta(days=31))[0].item()
        is_due = (day, self.review_event) in rules.events(day, day) if self.review_event else covering == day
        if not is_due or day < rules.rulebook.base_date:
            # A scheduled run meets this when a calendar edit has moved the event.
            fault = InvalidInput if context["dag_run"].run_type == "manual" else AirflowSkipException
            raise fault(f"{self.index.id} has no {self.review_event or 'level'} on {day}.")
        seen = fingerprint(workspace, watched, watch_inputs=False)
        if not is_published_to(workspace, self.index.id, covering):
            self.log.info("Waiting for %s to be published for %s.", self.index.id, covering)
            trigger = WorkspaceChanged(str(workspace.home), watched, False, seen)
            self.defer(trigger=trigger, method_name="execute")
        return str(covering)


def _covering_day(context: Any) -> date:
    return date.fromisoformat(context["ti"].xcom_pull(task_ids="wait_for_publication"))


class Confirm(EventOperator):
    """Reads back what was published, and gives the facts to announce."""

    def perform(self, workspace: Workspace, day: date, context: Any) -> dict[str, Any]:
        published = _covering_day(context)
        span = next(span for span in timeline(workspace, self.index.id) if span.last_day >= published)
        facts = {
            "rulebook": self.index.id,
            "event": self.review_event,
            "date": str(day),
            "run_id": span.run_id,
        }
        if self.review_event == CUTOFF:
            return facts | {"through_load": span.through_load}
        facts |= _list_facts(workspace, self.index.id, published)
        self.log.info("The list is published, and its weights sum to 1: %s", facts)
        return facts


def _list_facts(workspace: Workspace, rulebook_id: str, day: date) -> dict[str, Any]:
    from indexmill.pipeline.runs.rulebooks import find_rulebook
    from indexmill.results.lists import headline_lists

    rows = headline_lists(workspace, find_rulebook(workspace, rulebook_id), day - timedelta(days=62), day)
    listed = [row for row in rows.to_pylist() if row["date"] == day]
    weight = fsum(row["weight"] or 0 for row in listed)
    if not isclose(weight, 1, abs_tol=1e-9):
        raise Refused(
            f"The list of {rulebook_id} published for {day} has weights that sum to {weight}, not 1."
        )
    changes, rebalance = Counter(row["change"] for row in listed), listed[0]["rebalance_date"]
    facts = {
        "rebalance_date": str(rebalance),
        "members": changes["joins"] + changes["stays"],
        "joiners": changes["joins"],
        "leavers": changes["leaves"],
    }
    members: dict[date, set[str]] = {}
    for row in rows.to_pylist():
        if row["rebalance_date"] == rebalance and row["change"] != "leaves":
            members.setdefault(row["date"], set()).add(row["bond_id"])
    if earlier := max(members.keys() - {day}, default=None):
        differing = sorted(members[earlier] ^ members[day])
        facts |= {"previous_list": str(earlier), "changed_since": differing[:_NAMED_BONDS]}
        facts["changed_since_count"] = len(differing)
    return facts


class Deliver(EventOperator):
    """Sees that the day's files are there, also if a backfill published it, and gives their folder."""

    def perform(self, workspace: Workspace, day: date, context: Any) -> str:
        from indexmill.results.publication import day_files, issue_files

        published = _covering_day(context)
        issue_files(workspace, self.index.id, (published, published))
        files = day_files(workspace, self.index.id, published)
        self.log.info("Its files are issued:\n%s", "\n".join(map(str, files)))
        report_lineage(workspace, self.index.id, read=["members"], is_issued=True)
        return str(files[0].parent.relative_to(workspace.home))


class Announce(EventOperator):
    def perform(self, workspace: Workspace, day: date, context: Any) -> None:
        task = context["ti"]
        facts = task.xcom_pull(task_ids="confirm") | {"folder": task.xcom_pull(task_ids="deliver")}
        is_list = self.review_event != CUTOFF
        detail = "\n".join(f"{name}: {value}" for name, value in facts.items())
        if not send(notice_from(context, "list_announced" if is_list else "cutoff_passed", detail)):
            raise IndexmillError("The announcement could not be sent. The log above says why.")
        if is_list:
            context["outlet_events"][asset(self.index.id, "lists")].extra = facts

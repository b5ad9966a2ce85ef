"""The morning page: where each index stands, what needs a person, and the exception queue."""

from collections import Counter
from dataclasses import dataclass
from datetime import datetime

from indexmill.core.errors import IndexmillError
from indexmill.governance.status.latest_day import DayFigures, held_figures, published_figures
from indexmill.governance.status.lines import QUIET, STATES, IndexStatus, Line
from indexmill.governance.status.quick_reads import Memory, on_one_connection
from indexmill.governance.status.report import workspace_status
from indexmill.reports.desk import Visitor
from indexmill.reports.history import source_of
from indexmill.reports.pages import render
from indexmill.results.failed_checks import FailedCheck
from indexmill.rulebooks.dag_ids import group_dag_id, index_dag_id
from indexmill.store.proposals import Proposal, proposals
from indexmill.store.workspace import Workspace

MOST_QUEUED = 200
_MEMORY = Memory()
_CURES = {
    "late": "Put the missing file in the inbox, or cure what it waits for. The run then ends by itself.",
    "failed": "Remove the cause, then clear the task in Airflow.",
    "rejected_file": "Put a good file of the same name in the inbox, or delete this one from inbox/rejected.",
    "broken": "Mend the file and line that are named. Until then the index is not run.",
    "refused": "Undo the edit, give it a date under `changes`, or restate.",
    "correction": "Propose the action `restate` from that day. Rejecting that sets the correction aside.",
    "challenge": "Answer it with `indexmill challenge answer`.",
}


@dataclass(frozen=True)
class Link:
    words: str
    url: str
    is_airflows: bool = False


@dataclass(frozen=True)
class Item:
    """Something that needs a person."""

    index_id: str | None
    line: Line
    cure: str | None
    link: Link


@dataclass(frozen=True)
class Row:
    index: IndexStatus
    published: DayFigures | None
    held: DayFigures | None
    link: Link

    @property
    def next_event(self) -> Line | None:
        return next((line for line in self.index.lines if line.status == "event"), None)


@dataclass(frozen=True)
class Queued:
    check: FailedCheck
    is_held: bool
    override: Proposal | None
    """One for this bond and day that waits, or is approved."""
    can_be_chosen: bool


def readable_indices(workspace: Workspace, visitor: Visitor, now: datetime) -> list[IndexStatus]:
    return [
        index for index in workspace_status(workspace, now, None, _MEMORY) if visitor.may_read(index.index_id)
    ]


def read_ahead(workspace: Workspace, now: datetime) -> None:
    """Fill the server's memory, so that the next visitor finds the page ready."""
    _rows(workspace, workspace_status(workspace, now, None, _MEMORY))


def morning_page(workspace: Workspace, visitor: Visitor, now: datetime) -> str:
    indices = readable_indices(workspace, visitor, now)
    rows = _rows(workspace, indices)
    rows.sort(key=lambda row: min(STATES.index(row.index.state), STATES.index("waiting")))
    queue = _queue(workspace, visitor, rows)
    counts = Counter(row.index.state for row in rows)
    return render(
        "morning.html",
        root="",
        source=source_of(workspace),
        visitor=visitor,
        now=now.isoformat(),
        rows=rows,
        counts={state: counts[state] for state in STATES if counts[state]},
        items=_items([row.index for row in rows] + [index for index in indices if not index.index_id]),
        queue=queue[:MOST_QUEUED],
        queue_length=len(queue),
    )


def _rows(workspace: Workspace, indices: list[IndexStatus]) -> list[Row]:
    with on_one_connection(workspace) as opened:
        return [_row(opened, index) for index in indices if index.index_id]


def _row(workspace: Workspace, index: IndexStatus) -> Row:
    try:
        figures = published_figures(workspace, index), held_figures(workspace, index)
    except (IndexmillError, OSError, ValueError) as error:
        # One index's damaged file must hide nothing of the others.
        figures = None, None
        index.lines.insert(0, Line("broken", None, f"Its results cannot be read: {error}"))
    return Row(index, *figures, _link(index, index.deciding_line))


def _items(indices: list[IndexStatus]) -> list[Item]:
    items, listed = [], set()
    for index in indices:
        is_stopped = any(line.status in ("held", "failed") for line in index.lines)
        for line in index.lines:
            # A late day that is held has one cure, and a batch has one decision.
            if line.status in QUIET or (line.status == "late" and is_stopped) or line.number in listed:
                continue
            listed |= {line.number} if line.number else set()
            items.append(Item(index.index_id, line, _CURES.get(line.status), _link(index, line)))
    return sorted(items, key=lambda item: item.line.status == "late")


def _link(index: IndexStatus, line: Line) -> Link:
    """Addresses are relative to the page, which is one folder below Airflow's own."""
    index_id = index.index_id
    if line.status == "held":
        return Link("Look and decide", f"_desk/held/{index_id}")
    if line.status == "proposal":
        return Link("Look and decide", f"_desk/proposal/{line.number}")
    if line.status == "challenge":
        return Link("Explain the day", f"{index_id}/index.html#{line.day}")
    if line.status in ("correction", "refused"):
        return Link("Propose a restatement", "../dags/indexmill.propose", is_airflows=True)
    if line.log_url and line.log_url.startswith(("http://", "https://")):
        return Link("Open the log", line.log_url, is_airflows=True)
    if index_id is None or line.status == "broken":
        cure = line.status if line.status in ("rejected_file", "broken") else "transfer_failed"
        return Link("How to cure it", f"_desk/cures#{cure}")
    dag_id = group_dag_id(index.group) if index.group else index_dag_id(index_id)
    return Link("Open its runs", f"../dags/{dag_id}", is_airflows=True)


def _queue(workspace: Workspace, visitor: Visitor, rows: list[Row]) -> list[Queued]:
    """A line for each bond with a failed check on its index's held day, or else on the last published one."""
    overrides = {
        (proposal.rulebook_id, asked["bond_id"], asked["date"]): proposal
        for proposal in proposals(workspace)
        if proposal.state != "rejected" and (asked := proposal.facts.get("override"))
    }
    queue = []
    for row in rows:
        figures = row.held or row.published
        if not figures or not figures.failed or row.index.state == "retired":
            continue
        may_propose = visitor.may_propose(str(row.index.index_id))
        for check in {check.bond_id: check for check in reversed(figures.failed)}.values():
            override = overrides.get((check.rulebook_id, check.bond_id, str(check.day)))
            queue.append(Queued(check, row.held is not None, override, may_propose and not override))
    return sorted(queue, key=lambda queued: queued.check.urgency, reverse=True)

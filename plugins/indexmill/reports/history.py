"""What the ledger says of a rulebook: its publications, and every decision and departure."""

from collections import defaultdict
from dataclasses import dataclass
from heapq import nlargest
from typing import Any

from sqlalchemy import select

from indexmill.reports.formats import day, words
from indexmill.reports.published import Published
from indexmill.results.proposal_summaries import in_brief
from indexmill.results.publication.editions import RECORD_KIND
from indexmill.store.challenges import open_challenges
from indexmill.store.holds import open_hold
from indexmill.store.ledger import Record
from indexmill.store.proposals import Proposal, awaiting_approval, proposals
from indexmill.store.runs import Span, publication_history
from indexmill.store.schema import ledger, loads
from indexmill.store.workspace import Workspace

MAX_RECORDS = 200
_ROUTINE = ("run", "verdict", "publication", RECORD_KIND)
_MAX_FACT_LENGTH, _MAX_ITEMS = 300, 6


@dataclass(frozen=True)
class Source:
    """What every page says of the workspace."""

    head: Record | None
    is_synthetic: bool


@dataclass(frozen=True)
class Publication:
    span: Span
    record: Record
    restated_by: Span | None


@dataclass(frozen=True)
class History:
    """Each list is newest first, and holds only the latest of each kind."""

    publications: list[Publication]
    publication_count: int
    events: list[tuple[Record, str]]
    event_count: int


def source_of(workspace: Workspace) -> Source:
    with workspace.catalog.read() as connection:
        head = connection.execute(select(ledger).order_by(ledger.c.seq.desc()).limit(1)).first()
        synthetic = connection.scalar(select(loads.c.id).where(loads.c.name.ilike("%synthetic%")).limit(1))
    return Source(Record(**head._asdict()) if head else None, synthetic is not None)


def history_of(published: Published) -> History:
    everything = publication_history(published.workspace, published.id)
    restatements = [span for span in everything if span.kind == "restatement"]
    spans = [s for s in everything if s.last_day >= published.first and s.first_day <= published.last]
    # However many nights have passed since, a restatement stays on the page.
    shown = [s for i, s in enumerate(reversed(spans)) if i < MAX_RECORDS or s.kind == "restatement"]
    is_event = (ledger.c.rulebook_id == published.id) & ledger.c.kind.not_in(_ROUTINE)
    with published.workspace.catalog.read() as connection:
        by_kind: dict[str, list[int]] = defaultdict(list)
        for row in connection.execute(select(ledger.c.kind, ledger.c.seq).where(is_event)):
            by_kind[row.kind].append(row.seq)
        events = sorted(
            (seq for seqs in by_kind.values() for seq in nlargest(MAX_RECORDS, seqs)), reverse=True
        )
        wanted = ledger.c.seq.in_([span.seq for span in shown] + events)
        records = {r.seq: Record(**r._asdict()) for r in connection.execute(select(ledger).where(wanted))}
    proposed = {proposal.id: proposal for proposal in proposals(published.workspace, published.id)}
    return History(
        [Publication(span, records[span.seq], _replacement(span, restatements)) for span in shown],
        len(spans),
        [(records[seq], _summary(records[seq], proposed.get(seq))) for seq in events],
        sum(map(len, by_kind.values())),
    )


def alerts_of(published: Published) -> list[str]:
    """What waits for a person."""
    workspace, alerts = published.workspace, []
    if hold := open_hold(workspace, published.id):
        alerts.append(f"{day(hold.day)} is held, and not yet published: {'; '.join(hold.reasons)}.")
    if waiting := awaiting_approval(workspace, published.id):
        alerts.append(f"Awaiting approval: {', '.join(f'{p.kind} {p.id}' for p in waiting)}.")
    if challenges := open_challenges(workspace, published.id):
        alerts.append(f"Awaiting an answer: {', '.join(f'challenge {c.id}' for c in challenges)}.")
    return alerts


def _summary(record: Record, proposal: Proposal | None) -> str:
    """A record's facts in one line. `audit log` has the rest."""
    if proposal:
        return f"Proposal {proposal.id}, {proposal.state}: {in_brief(proposal)}"
    facts = record.facts
    if record.kind == "concern":
        items = [f"{day(when)}: {_plain(reasons)}" for when, reasons in facts["days"].items()]
    elif record.kind == "correction":
        items = [f"{c['file_name']} reaches back to {day(c['first_day'])}" for c in facts["corrections"]]
    else:
        items = [record.subject, *(f"{words(k)}: {text}" for k, v in facts.items() if (text := _plain(v)))]
    more = [f"and {len(items) - _MAX_ITEMS} more"] if len(items) > _MAX_ITEMS else []
    return " · ".join(items[:_MAX_ITEMS] + more)


def log_link(record: Record) -> str | None:
    url = str(record.facts.get("context", {}).get("log_url"))
    return url if url.startswith(("http://", "https://")) else None


def _plain(value: Any) -> str:
    if isinstance(value, list):
        value = "; ".join(item for item in value if isinstance(item, str))
    text = "" if value is None or isinstance(value, dict) else str(value)
    return text if len(text) <= _MAX_FACT_LENGTH else f"{text[:_MAX_FACT_LENGTH]}…"


def _replacement(span: Span, restatements: list[Span]) -> Span | None:
    later = [other for other in restatements if other.seq > span.seq and other.first_day <= span.last_day]
    return min(later, key=lambda other: other.first_day, default=None)

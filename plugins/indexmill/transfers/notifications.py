"""Telling subscribers of each publication and restatement, with the level and its move."""

import hashlib
from datetime import timedelta
from typing import Any

from indexmill.engine.return_types import counts_points
from indexmill.store import ledger
from indexmill.store.results import read_published
from indexmill.store.runs import Span, publication_history
from indexmill.store.workspace import Workspace
from indexmill.transfers import channels
from indexmill.transfers.attempts import Attempt, attempting
from indexmill.transfers.delivery import for_each_index
from indexmill.transfers.entitlements import require_known, require_published, rulebook_ids
from indexmill.transfers.parcels import settled_subjects
from indexmill.transfers.settings import Subscriber

NOTIFIED = "notification"
_LONGEST_CLOSURE = timedelta(days=31)

Levels = dict[tuple[str, str], dict[Any, float]]
"""By index and return type, then by day."""


def notice_name(span: Span) -> str:
    return "restated" if span.kind == "restatement" else "published"


def owed_notices(workspace: Workspace, subscriber: Subscriber, rulebook_id: str) -> list[Span]:
    sent = settled_subjects(workspace, NOTIFIED, rulebook_id, f"{subscriber.subject}:")
    return [
        span
        for span in publication_history(workspace, rulebook_id)
        if span.last_day >= subscriber.since
        and notice_name(span) in subscriber.notices
        and f"{subscriber.subject}:{span.run_id}" not in sent
    ]


def notify(attempt: Attempt, subscriber: Subscriber) -> None:
    workspace = attempt.workspace

    def send_index(rulebook_id: str) -> None:
        require_known(workspace, rulebook_id)
        if owed := owed_notices(workspace, subscriber, rulebook_id):
            require_published(workspace, rulebook_id, subscriber.indices)
        for span in owed:
            notice = notice_of(workspace, rulebook_id, span, subscriber.indices)
            where = channels.send(subscriber, notice, attempt.connections)
            facts = {key: notice[key] for key in ("notice", "version", "first_day", "last_day", "levels")}
            facts |= {"subscriber": subscriber.name, **where}
            facts["sha256"] = hashlib.sha256(ledger.canonical_json(notice).encode()).hexdigest()
            attempt.record(NOTIFIED, f"{subscriber.subject}:{span.run_id}", facts, rulebook_id)
            attempt.done.append(f"{rulebook_id} {notice['notice']} {span.last_day}")

    with attempting(attempt, subscriber):
        for_each_index(rulebook_ids(subscriber.indices), send_index)


def notice_of(workspace: Workspace, rulebook_id: str, span: Span, index_ids: list[str]) -> dict[str, Any]:
    """From what stood once it was published, so a notice that is sent late says the same."""
    is_restated = span.kind == "restatement"
    first = (span.first_day if is_restated else span.last_day) - _LONGEST_CLOSURE

    def levels_as_of(seq: int) -> Levels:
        table = read_published(workspace, rulebook_id, "levels", first, span.last_day, as_of=seq)
        found: Levels = {}
        for row in table.to_pylist() if table else []:
            if row["index_id"] in index_ids and row["level"] is not None:
                found.setdefault((row["index_id"], row["return_type"]), {})[row["date"]] = row["level"]
        return found

    now, before = levels_as_of(span.seq), levels_as_of(span.seq - 1) if is_restated else {}
    rows = []
    for key, by_day in now.items():
        if span.last_day in by_day:
            *earlier, level = by_day.values()
            previous = earlier[-1] if earlier else None
            row = {"index_id": key[0], "return_type": key[1], "level": level, "previous_level": previous}
            row["move"] = None if previous is None else level - previous
            is_ratio = not counts_points(key[1])
            row["move_percent"] = (level / previous - 1) * 100 if previous and is_ratio else None
            if is_restated:
                was = before.get(key, {})
                row["replaced_level"] = was.get(span.last_day)
                row["days_changed"] = sum(was.get(day) != by_day.get(day) for day in {*was, *by_day})
            rows.append(row)
    notice = {
        "notice": notice_name(span),
        "id": span.run_id,
        "rulebook": rulebook_id,
        "version": span.version,
        "first_day": str(span.first_day),
        "last_day": str(span.last_day),
        "published_at": span.at,
        "levels": rows,
    }
    return notice | {"text": _as_text(notice)}


def _as_text(notice: dict[str, Any]) -> str:
    """A heading, which is a mail's subject, then a line for each level."""
    first, last = notice["first_day"], notice["last_day"]
    days = f"from {first} to {last}" if notice["notice"] == "restated" and first != last else f"for {last}"
    lines = [
        f"{notice['rulebook']} {notice['notice']} {days}",
        "",
        f"Levels on {last}, version {notice['version']}:",
    ]
    for row in notice["levels"]:
        line = f"{row['index_id']} {row['return_type']}: {row['level']:.6f}"
        if row["move"] is not None:
            share = "" if row["move_percent"] is None else f", {row['move_percent']:+.4f}%"
            line += f" ({row['move']:+.6f}{share} on the day)"
        if "days_changed" in row:
            was = "none" if row["replaced_level"] is None else f"{row['replaced_level']:.6f}"
            line += f", in place of {was}; days changed: {row['days_changed']}"
        lines.append(line)
    return "\n".join(lines)

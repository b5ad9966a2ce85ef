"""Each ledger record in a few words."""

from collections.abc import Callable
from typing import Any

from indexmill.results.proposal_summaries import described
from indexmill.store.ledger import Record

# The log must still print a record that has been tampered with.
_UNREADABLE = (LookupError, TypeError, ValueError)


def _days(facts: dict[str, Any]) -> str:
    return f"{facts['first_day']} to {facts['last_day']}"


def _decision(facts: dict[str, Any]) -> str:
    return f"of the held day {facts['day']}" if "day" in facts else ""


_BY_KIND: dict[str, Callable[[dict[str, Any]], str]] = {
    "load": lambda f: f"{f['load']['name']}, rows stored: {sum(file['row_count'] for file in f['files'])}",
    "withdrawal": lambda f: f"{f['load']['name']}, as load {f['load']['id']}, rows: {f['rows']}",
    "run": lambda f: f"{f['run']['kind']} of {_days(f['run'])}, up to load {f['run']['through_load']}",
    "run_failed": lambda f: f"at {f['stage']}: {f['error']}",
    "verdict": lambda f: ", ".join(f"{n} {action}" for action, n in f.items() if action != "context"),
    "concern": lambda f: f"doubtful days: {len(f['days'])}, from {min(f['days'])}",
    "correction": lambda f: "; ".join(f"{c['file_name']} from {c['first_day']}" for c in f["corrections"]),
    "hold": lambda f: "; ".join(f["reasons"]),
    "publication": lambda f: f"version {f['version']} of {_days(f)}",
    "files": lambda f: f"{len(f['files'])} files",
    "override": lambda f: described(f["override"]),
    "restatement": lambda f: _days(f["run"]),
    "approval": _decision,
    "rejection": _decision,
    "notice": lambda f: f"of restatement {f['proposal']}",
    "challenge": lambda f: f"raised by {f['raised_by']}" if f["raised_by"] else "",
    "challenge_answer": lambda f: f["outcome"],
    "export": _days,
    "pack": _days,
    "collection": lambda f: f"{f['name']} from {f['source']}" + (", a correction" if f["corrects"] else ""),
    "delivery": lambda f: f"{len(f['sent'])} files of {f['folder']} to {f['destination']}",
    "notification": lambda f: f"{f['notice']} {f['last_day']} to {f['subscriber']}",
    "transfer_refused": lambda f: f"{f['name']}: {f['error']}",
    "transfer_failed": lambda f: f"attempt {f['attempt']}: {f['error']}",
    "transfer_resumed": lambda f: f"after {f['attempts']} failed attempts",
}


def summary(record: Record) -> str:
    try:
        return _BY_KIND[record.kind](record.facts)
    except _UNREADABLE:
        return "unreadable: run `indexmill audit verify`"


def log_url(record: Record) -> str | None:
    """Of the Airflow task that made it."""
    try:
        return record.facts["context"]["log_url"]
    except _UNREADABLE:
        return None

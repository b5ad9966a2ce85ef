"""Which sets of files an index's publications call for, and which the ledger has."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from sqlalchemy import select

from indexmill.store import ledger, schema
from indexmill.store.runs import Run, Span, publication_history, timeline
from indexmill.store.workspace import Workspace

FOLDER = "publications"
RECORD_KIND = "files"
_HISTORY = "history"


@dataclass(frozen=True)
class Edition:
    """One folder of files: those of a day, or with no day the levels of the whole publication."""

    span: Span
    day: date | None = None

    @property
    def name(self) -> str:
        """Its folder, and its subject in the ledger."""
        return f"{self.day or f'{_HISTORY}_{self.span.first_day}_{self.span.last_day}'}_v{self.span.version}"


def recorded_files(workspace: Workspace, rulebook_id: str, edition: Edition) -> dict[Path, str]:
    """Its files with their hashes, the checksums last. None until it is issued."""
    # By subject alone, or SQLite would read every record of the kind.
    with workspace.catalog.read() as connection:
        records = ledger.records(connection, rulebook_id=rulebook_id, subject=edition.name)
    return {
        workspace.home / file["path"]: file["sha256"]
        for record in records
        if record.kind == RECORD_KIND
        for file in record.facts["files"]
    }


def day_files(workspace: Workspace, rulebook_id: str, day: date) -> list[Path]:
    """The files of the day's standing version, if they have been issued."""
    spans = (span for span in timeline(workspace, rulebook_id) if span.first_day <= day <= span.last_day)
    return [path for span in spans for path in recorded_files(workspace, rulebook_id, Edition(span, day))]


def owes_files(workspace: Workspace, newest: Run) -> bool:
    """Quicker than `owed_editions`. They are issued in order, so the newest run's last day speaks for all."""
    published = schema.publications.c
    query = select(published.version, published.at, published.seq).where(published.run_id == newest.id)
    with workspace.catalog.read() as connection:
        row = connection.execute(query).one()._asdict()
    span = Span(newest.id, newest.kind, newest.first_day, newest.last_day, newest.through_load, **row)
    return not recorded_files(workspace, newest.rulebook_id, Edition(span, span.last_day))


def _issued_names(workspace: Workspace, rulebook_id: str) -> set[str]:
    record = schema.ledger.c
    query = select(record.subject).where(record.kind == RECORD_KIND, record.rulebook_id == rulebook_id)
    with workspace.catalog.read() as connection:
        return set(connection.scalars(query))


def owed_editions(workspace: Workspace, rulebook_id: str) -> list[Edition]:
    """Those that are due and not in the ledger, oldest publication first.

    Once an index has had a night its users expect each day, so a backfill that catches up owes them all.
    """
    issued = _issued_names(workspace, rulebook_id)
    with_files = {date.fromisoformat(name[:10]) for name in issued if not name.startswith(_HISTORY)}
    history = publication_history(workspace, rulebook_id)
    owed, is_live = [], False
    for position, span in enumerate(history):
        with_files.add(span.last_day)
        is_live |= span.kind == "production"
        if is_live and span.kind == "backfill" and Edition(span, span.last_day).name not in issued:
            with_files.update(_days_with_levels(workspace, rulebook_id, span))
        owed += [e for e in _due(history, position, with_files) if e.name not in issued]
    return owed


def _days_with_levels(workspace: Workspace, rulebook_id: str, span: Span) -> set[date]:
    # Imported here, since `status` reads this module and must start quickly.
    from indexmill.store.results import read_published

    days = span.first_day, span.last_day
    levels = read_published(workspace, rulebook_id, "levels", *days, as_of=span.seq, columns=["date"])
    return set(levels["date"].to_pylist()) if levels else set()


def _due(history: list[Span], position: int, with_files: set[date]) -> Iterator[Edition]:
    """With the last day last, which `owes_files` relies on."""
    span = history[position]
    if span.kind != "production":
        yield Edition(span)
        # Days that have been restated since are owed only in their newer version.
        replaced_from = min((later.first_day for later in history[position + 1 :]), default=date.max)
        end = min(span.last_day, replaced_from)
        yield from (Edition(span, day) for day in sorted(with_files) if span.first_day <= day < end)
    yield Edition(span, span.last_day)

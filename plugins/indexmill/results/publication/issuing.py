"""Writing the editions that are owed or asked for, and recording each in the ledger."""

from collections.abc import Iterator
from datetime import date
from functools import partial
from pathlib import Path

import pyarrow as pa

from indexmill.core.csv_text import write_csv
from indexmill.core.progress import Progress
from indexmill.pipeline.runs.staging import exclusively
from indexmill.results.publication.contents import Contents
from indexmill.results.publication.editions import (
    FOLDER,
    RECORD_KIND,
    Edition,
    owed_editions,
    owes_files,
    recorded_files,
)
from indexmill.results.publication.folders import for_the_ledger, issue_folder
from indexmill.results.publication.notice import issue_notices
from indexmill.store import ledger
from indexmill.store.runs import last_published, timeline
from indexmill.store.workspace import Workspace


def issue(
    workspace: Workspace, rulebook_id: str, days: tuple[date, date] | None, progress: Progress
) -> list[Path]:
    newest = last_published(workspace, rulebook_id)
    if newest is None or not (days or owes_files(workspace, newest)):
        return []
    # A lock of its own: a run calls this while it holds the rulebook's.
    with exclusively(workspace, f"{rulebook_id}.files"):
        editions = owed_editions(workspace, rulebook_id)
        if days:
            editions += _asked_for(workspace, rulebook_id, *days)
        editions = list({edition.name: edition for edition in editions}.values())
        # Notices first: once the newest day has its files, nothing is owed.
        written = issue_notices(workspace, rulebook_id)
        contents = None
        for done, edition in enumerate(editions):
            progress(f"{rulebook_id}: write files", done, len(editions))
            if contents is None or edition.span.run_id != editions[done - 1].span.run_id:
                contents = Contents(workspace, edition.span)
            written += _issue_edition(workspace, rulebook_id, edition, contents)
        return written


def _asked_for(workspace: Workspace, rulebook_id: str, first: date, last: date) -> Iterator[Edition]:
    for span in timeline(workspace, rulebook_id):
        if span.first_day <= last and span.last_day >= first:
            yield from (Edition(span, day) for day in Contents(workspace, span).days(first, last))


def _issue_edition(
    workspace: Workspace, rulebook_id: str, edition: Edition, contents: Contents
) -> list[Path]:
    """Give the files that are new to the folder or to the ledger."""
    relative = Path(FOLDER, rulebook_id, edition.name)
    folder, recorded = workspace.home / relative, recorded_files(workspace, rulebook_id, edition)
    lost = [path for path in recorded if not path.exists()]
    if recorded and not lost:
        return []
    tables = contents.of_day(edition.day) if edition.day else contents.of_history()
    writers = {f"{rulebook_id}_{kind}_{edition.name}.csv": partial(_write, t) for kind, t in tables.items()}
    hashes = issue_folder(folder, writers, {path.name: sha256 for path, sha256 in recorded.items()})
    if recorded:
        return lost
    span = edition.span
    details = {"run_id": span.run_id, "version": span.version, "files": for_the_ledger(relative, hashes)}
    with workspace.catalog.write() as connection:
        ledger.append(
            connection, workspace.actor, RECORD_KIND, edition.name, details, rulebook_id=rulebook_id
        )
    return [folder / name for name in hashes]


def _write(table: pa.Table, path: Path) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        write_csv(table, file)

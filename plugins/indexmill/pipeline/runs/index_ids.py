"""Which indices a workspace has, and which of them a name means."""

from pathlib import Path

from sqlalchemy import select

from indexmill.store import ledger, schema
from indexmill.store.workspace import Workspace


def find_index_id(workspace: Workspace, name: str | Path) -> str:
    """An index that is on record needs no rulebook, which may since have been broken or removed."""
    with workspace.catalog.read() as connection:
        if ledger.has_index(connection, str(name)):
            return str(name)
    # Reading a rulebook imports its family, which printing a level does not need.
    from indexmill.pipeline.runs.rulebooks import find_rulebook

    return find_rulebook(workspace, name).id


def index_ids(workspace: Workspace) -> list[str]:
    """Each index that has a rulebook in the workspace, even a broken one, or has been run there."""
    from indexmill.rulebooks.loading import SHIPPED_FOLDER, files_by_id, rulebook_files

    record = schema.ledger.c
    query = select(record.rulebook_id, record.kind).where(
        record.kind.in_(("publication", "run_failed", "hold"))
    )
    shipped = {path.stem for path in rulebook_files(SHIPPED_FOLDER)}
    with workspace.catalog.read() as connection:
        # A trial that failed, from a file kept elsewhere, would otherwise need a person for ever.
        on_record = {
            row.rulebook_id
            for row in connection.execute(query.distinct())
            if row.kind != "run_failed" or row.rulebook_id in shipped
        }
    return sorted(on_record | files_by_id(workspace.rulebooks_folder).keys())

"""Which index a name means, for whatever only reads the records."""

from pathlib import Path

from indexmill.store import ledger
from indexmill.store.workspace import Workspace


def find_index_id(workspace: Workspace, name: str | Path) -> str:
    """An index that is on record needs no rulebook, which may since have been broken or removed."""
    with workspace.catalog.read() as connection:
        if ledger.has_index(connection, str(name)):
            return str(name)
    # Reading a rulebook imports its family, which printing a level does not need.
    from indexmill.pipeline.runs.rulebooks import find_rulebook

    return find_rulebook(workspace, name).id

"""Which index a command about the records means."""

from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from indexmill.store.workspace import Workspace

OnlyRulebook = Annotated[str | None, typer.Option("--rulebook", help="Only this rulebook's.")]


def index_id(workspace: "Workspace", name: str) -> str:
    """An index that is on record needs no rulebook, which may since have been broken or removed."""
    from indexmill.store import ledger

    with workspace.catalog.read() as connection:
        if ledger.has_index(connection, name):
            return name
    from indexmill.pipeline.runs.rulebooks import find_rulebook

    return find_rulebook(workspace, name).id

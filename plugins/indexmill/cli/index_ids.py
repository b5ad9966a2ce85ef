"""Which index a command about the records means."""

from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from indexmill.store.workspace import Workspace

OnlyRulebook = Annotated[str | None, typer.Option("--rulebook", help="Only this rulebook's.")]


def index_id(workspace: "Workspace", name: str) -> str:
    from indexmill.pipeline.runs.index_ids import find_index_id

    return find_index_id(workspace, name)

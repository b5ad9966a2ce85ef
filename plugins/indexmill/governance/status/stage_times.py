"""How long each task of an index's latest night took. It is no record, so it is kept in the cache."""

from contextlib import suppress

from indexmill.core.files import written_aside
from indexmill.store.workspace import Workspace

_FOLDER = "cache/stage_seconds"


def note_stage_time(workspace: Workspace, rulebook_id: str, stage: str, seconds: float) -> None:
    path = workspace.home / _FOLDER / rulebook_id / stage
    with suppress(OSError), written_aside(path) as aside:
        aside.write_text(f"{seconds:.3f}")


def stage_times(workspace: Workspace, rulebook_id: str) -> dict[str, float]:
    found = {}
    for path in sorted((workspace.home / _FOLDER / rulebook_id).glob("[!.]*")):
        with suppress(OSError, ValueError):
            found[path.name] = float(path.read_text())
    return found

"""What was last seen of a source's files. Losing it costs only a wait, since the ledger has what counts."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path

from indexmill.core.files import written_aside
from indexmill.store.workspace import Workspace
from indexmill.transfers.settings import Source


@dataclass
class Sighting:
    stamp: list[str | None]
    """The versions of the file and of its checksum."""
    since: float
    """When it was first seen with that stamp."""
    sha256: str | None = None
    """Once it has been read whole."""
    fault: str | None = None
    """What was wrong with it when it was read."""
    refusal: str | None = None
    """The refusal that is on record and still stands."""


def holding_folder(workspace: Workspace, source: Source) -> Path:
    """On the inbox's own disk, so that a file enters it by one rename."""
    return workspace.home / "inbox" / ".collecting" / source.name


def _path(workspace: Workspace, source: Source) -> Path:
    return holding_folder(workspace, source) / ".sightings.json"


def read_sightings(workspace: Workspace, source: Source) -> dict[str, Sighting]:
    try:
        stored = json.loads(_path(workspace, source).read_bytes())
        return {name: Sighting(**fields) for name, fields in stored.items()}
    except (FileNotFoundError, ValueError, TypeError):
        return {}


def write_sightings(workspace: Workspace, source: Source, sightings: dict[str, Sighting]) -> None:
    if sightings != read_sightings(workspace, source):
        with written_aside(_path(workspace, source)) as aside:
            aside.write_text(json.dumps({name: asdict(seen) for name, seen in sightings.items()}))

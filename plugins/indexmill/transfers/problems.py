"""The transfers that need a person. It reads the workspace, and contacts nobody."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, timedelta

from indexmill.core.errors import InvalidInput
from indexmill.store.workspace import Workspace

_USUAL_DELAY = timedelta(minutes=15)


@dataclass(frozen=True)
class Problem:
    status: str
    day: date | None
    detail: str


def transfer_problems(workspace: Workspace, now: datetime, only: str | None = None) -> list[Problem]:
    """With `only`, a rulebook's id, the clients of other indices are left out."""
    if not (workspace.home / "transfers.yml").exists():
        return []
    try:
        return list(_problems(workspace, now, only))
    except InvalidInput as error:
        return [Problem("broken", None, f"Nothing is collected or delivered. {error}")]


def _problems(workspace: Workspace, now: datetime, only: str | None) -> Iterator[Problem]:
    # Imported here, because `status` must start quickly where there are no transfers.
    from indexmill.transfers.attempts import FAILED, standing_failure
    from indexmill.transfers.entitlements import require_known, rulebook_ids
    from indexmill.transfers.parties import owed_to
    from indexmill.transfers.settings import Source, read_transfers
    from indexmill.transfers.sightings import read_sightings
    from indexmill.transfers.survey import printable

    for party in read_transfers(workspace).parties:
        names = rulebook_ids(getattr(party, "indices", ()))
        if only and names and only not in names:
            continue
        owed = [each for each in owed_to(workspace, party) if only in (None, each.rulebook_id)]
        first = min(owed, key=lambda each: each.since, default=None)
        backlog = f" Owed: {len(owed)}, from {first.rulebook_id} {first.day}." if first else ""
        if failure := standing_failure(workspace, party):
            yield Problem(FAILED, first.day if first else None, f"The {party}: {failure}{backlog}")
        elif first and now - first.since > _USUAL_DELAY:
            cure = "Unpause its DAG, or run `indexmill deliver`."
            yield Problem("delivery_owed", first.day, f"Nothing is serving the {party}.{backlog} {cure}")
        for name in [] if failure else names:
            try:
                require_known(workspace, name)
            except InvalidInput as error:
                yield Problem("broken", None, f"The {party}: {error}")
        if isinstance(party, Source):
            for name, sighting in read_sightings(workspace, party).items():
                if sighting.refusal:
                    yield Problem(
                        "file_refused", None, f"{printable(name)} at {party.name}: {sighting.refusal}"
                    )

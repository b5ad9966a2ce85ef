"""Sources, destinations and subscribers alike: what each is owed, when it is due, and serving them all."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from datetime import date, datetime

from indexmill.store.workspace import Workspace
from indexmill.transfers.attempts import Attempt, standing_failure
from indexmill.transfers.collection import collect, has_files_to_collect
from indexmill.transfers.credentials import Connections
from indexmill.transfers.delivery import deliver
from indexmill.transfers.entitlements import rulebook_ids
from indexmill.transfers.notifications import notice_name, notify, owed_notices
from indexmill.transfers.parcels import owed_parcels
from indexmill.transfers.settings import Destination, Party, Source, Subscriber


@dataclass(frozen=True)
class Owed:
    rulebook_id: str
    day: date
    what: str
    since: datetime


def owed_to(workspace: Workspace, party: Party) -> list[Owed]:
    if isinstance(party, Destination):
        return [
            Owed(
                name,
                parcel.last_day,
                f"{parcel.folder}: {', '.join(parcel.kinds.values())}",
                parcel.issued_at,
            )
            for name in rulebook_ids(party.indices)
            for parcel in owed_parcels(workspace, party, name)
        ]
    if isinstance(party, Subscriber):
        return [
            Owed(name, span.last_day, f"the notice `{notice_name(span)}`", datetime.fromisoformat(span.at))
            for name in rulebook_ids(party.indices)
            for span in owed_notices(workspace, party, name)
        ]
    return []


def is_due(workspace: Workspace, party: Party, now: datetime, connections: Connections) -> bool:
    """Whether an attempt has anything to do. A party that is failing is left alone until its next retry."""
    if failure := standing_failure(workspace, party):
        return now >= failure.retry_at
    if isinstance(party, Source):
        return has_files_to_collect(workspace, party, connections)
    return bool(owed_to(workspace, party))


def serve(attempt: Attempt, party: Party) -> Attempt:
    if isinstance(party, Source):
        collect(attempt, party)
    elif isinstance(party, Destination):
        deliver(attempt, party)
    elif isinstance(party, Subscriber):
        notify(attempt, party)
    return attempt


def serve_all(workspace: Workspace, parties: Sequence[Party]) -> list[Attempt]:
    """Each on a thread of its own, so that one that hangs delays no other."""
    with ThreadPoolExecutor(max(len(parties), 1)) as threads:
        return list(threads.map(lambda party: serve(Attempt(workspace), party), parties))

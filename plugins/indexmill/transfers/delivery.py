"""Sending a client what it is owed, and recording each folder once its manifest is there."""

from collections.abc import Callable, Iterable
from contextlib import ExitStack
from datetime import UTC, datetime
from pathlib import Path

from indexmill.core.errors import IndexmillError, Refused
from indexmill.core.files import scratch_folder, sha256_of
from indexmill.results.publication.folders import CHECKSUMS
from indexmill.store.catalog import CatalogError
from indexmill.transfers.attempts import Attempt, attempting
from indexmill.transfers.credentials import Outage
from indexmill.transfers.entitlements import require_known, require_published, rulebook_ids
from indexmill.transfers.parcels import DELIVERED, Parcel, delivery_subject, owed_parcels, packed
from indexmill.transfers.remotes import connected
from indexmill.transfers.remotes.remote import Remote
from indexmill.transfers.settings import Destination


def deliver(attempt: Attempt, destination: Destination) -> None:
    workspace = attempt.workspace
    with attempting(attempt, destination), ExitStack() as stack:
        owed = {
            name: owed_parcels(workspace, destination, name) for name in rulebook_ids(destination.indices)
        }
        if any(owed.values()):
            remote = stack.enter_context(connected(destination, workspace.home, attempt.connections))

        def send_index(rulebook_id: str) -> None:
            require_known(workspace, rulebook_id)
            if owed[rulebook_id]:
                require_published(workspace, rulebook_id, destination.indices)
            for parcel in owed[rulebook_id]:
                with scratch_folder() as scratch:
                    _send(
                        attempt, destination, remote, parcel, packed(workspace, destination, parcel, scratch)
                    )

        for_each_index(owed, send_index)


def for_each_index(rulebook_ids: Iterable[str], send: Callable[[str], None]) -> None:
    """An outage stops them all. A fault of one index, such as a lost file, keeps back no other."""
    faults = []
    for rulebook_id in rulebook_ids:
        try:
            send(rulebook_id)
        except (Outage, CatalogError):
            raise
        except IndexmillError as error:
            faults.append(str(error))
    if faults:
        raise IndexmillError(" ".join(dict.fromkeys(faults)))


def _send(
    attempt: Attempt, destination: Destination, remote: Remote, parcel: Parcel, files: dict[str, Path]
) -> None:
    found_since = _already_there_since(remote, parcel, files[CHECKSUMS].read_bytes())
    if found_since is None:
        for name, path in files.items():
            remote.put(path, f"{parcel}/{name}")
    facts = {
        "destination": destination.name,
        "url": destination.url,
        "folder": parcel.folder,
        "issued": parcel.record.seq,
        "version": parcel.record.facts["version"],
        "first_day": max(parcel.first_day, destination.since or parcel.first_day),
        "last_day": parcel.last_day,
        "sent": [{"name": n, "sha256": sha256_of(p), "bytes": p.stat().st_size} for n, p in files.items()],
        "found_since": found_since,
    }
    attempt.record(DELIVERED, delivery_subject(destination, parcel.record.subject), facts, parcel.rulebook_id)
    attempt.done.append(str(parcel))


def _already_there_since(remote: Remote, parcel: Parcel, manifest: bytes) -> str | None:
    """After a crash between upload and record, sending it again could set off the client's job twice."""
    name = f"{parcel}/{CHECKSUMS}"
    entry = remote.entry(name)
    theirs = remote.small_file(name, len(manifest) + 1) if entry else None
    if entry is None or theirs is None:
        return None
    if theirs != manifest:
        raise Refused(
            f"{parcel} is at the destination already with other contents, and a delivered file is never "
            "replaced. Find out whether the client has used it, and move that folder away."
        )
    return datetime.fromtimestamp(entry.modified, UTC).isoformat()

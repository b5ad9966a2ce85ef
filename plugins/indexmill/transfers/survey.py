"""Judging a source's listing: which files are ready to collect, which must wait, and which are refused."""

import os
import time
from dataclasses import dataclass, field
from datetime import UTC, datetime
from fnmatch import fnmatchcase

from indexmill.inputs.unpacking import is_data_file
from indexmill.store import ledger
from indexmill.transfers.remotes.remote import Entry, Remote
from indexmill.transfers.settings import Source
from indexmill.transfers.sightings import Sighting

_MAX_NAME_BYTES = 230
"""The inbox leaves a longer name alone."""


@dataclass
class Survey:
    sightings: dict[str, Sighting] = field(default_factory=dict)
    ready: list[Entry] = field(default_factory=list)
    """Oldest first."""
    waiting: dict[str, str] = field(default_factory=dict)
    refused: dict[str, str] = field(default_factory=dict)

    @property
    def new_refusals(self) -> dict[str, str]:
        return {name: cause for name, cause in self.refused.items() if self.sightings[name].refusal != cause}


def printable(name: str) -> str:
    """A server's name for a file, fit for a log and for the ledger."""
    return name if name.isprintable() else ascii(name)


def survey(
    source: Source, remote: Remote, seen: dict[str, Sighting], collected: dict[str, ledger.Record]
) -> Survey:
    """`collected` has the last record of each name."""
    entries, now, found = remote.entries(), time.time(), Survey()
    companions = {source.companion_of(name) for name in entries if is_data_file(name)}
    for entry in sorted(entries.values(), key=lambda entry: (entry.modified, entry.name)):
        name = entry.name
        if name in companions or not _is_wanted(source, entry):
            continue
        companion = entries.get(source.companion_of(name) or "")
        stamp = [
            entry.version,
            companion.version if companion and source.complete_when == "checksum" else None,
        ]
        sighting = seen.get(name)
        on_record = collected[name].facts if name in collected else {}
        # The ledger must agree, since a restored one can be older than the sightings.
        is_read = sighting and on_record and sighting.sha256 == on_record["sha256"]
        if sighting and is_read and _is_same(stamp, sighting.stamp):
            found.sightings[name] = sighting
            continue
        if _is_same(stamp, on_record.get("stamp")):
            continue
        if sighting is None or sighting.stamp != stamp:
            sighting = Sighting(stamp, now)
        found.sightings[name], age = sighting, now - sighting.since
        if (cause := _never_acceptable(source, entry)) or (
            (cause := sighting.fault or _lack(source, entry, companion))
            and age >= 60 * source.overdue_minutes
        ):
            found.refused[name] = cause
        elif cause:
            found.waiting[name] = cause
        elif (
            source.complete_when == "unchanged"
            and remote.shows_partial_files
            and age < source.unchanged_seconds
        ):
            found.waiting[name] = (
                f"It has not yet been seen unchanged for {source.unchanged_seconds} seconds."
            )
        else:
            found.ready.append(entry)
        if name not in found.refused:
            sighting.refusal = None
    return found


def _is_wanted(source: Source, entry: Entry) -> bool:
    is_old = source.since and datetime.fromtimestamp(entry.modified, UTC).date() < source.since
    # A sender's own unfinished files are hidden. A name that climbs is not, so that it is reported.
    is_hidden = entry.name.startswith(".") and not entry.name.startswith("..")
    matches = any(fnmatchcase(entry.name.lower(), pattern.lower()) for pattern in source.files)
    return matches and not is_old and not is_hidden


def _is_same(stamp: list[str | None], known: list[str | None] | None) -> bool:
    """A vendor may tidy a checksum away and leave its file."""
    return known is not None and stamp[0] == known[0] and stamp[1] in (None, known[1])


def _never_acceptable(source: Source, entry: Entry) -> str | None:
    name = entry.name
    if not name.isprintable() or name.startswith(".") or set(name) & set("/\\?"):
        return "Its name is not a plain file name. Ask the vendor to rename it."
    if len(os.fsencode(source.prefix + name)) > _MAX_NAME_BYTES:
        return f"Its name is longer than {_MAX_NAME_BYTES} bytes. Ask the vendor to rename it."
    if entry.is_link:
        return "It is a link or a device, not a file. Match the file itself in `files`."
    if entry.size > source.max_megabytes * 2**20:
        return f"It is larger than `max_megabytes`, {source.max_megabytes:g}. If it is sound, raise that."
    return None


def _lack(source: Source, entry: Entry, companion: Entry | None) -> str | None:
    """What an upload that is under way may yet put right."""
    expected = source.companion_of(entry.name)
    if not is_data_file(source.prefix + entry.name):
        return "The inbox loads no file of such a name. Leave it out of `files`."
    if expected and companion is None:
        return f"Its {source.complete_when}, {expected}, has not come."
    if companion and source.complete_when == "marker" and companion.modified < entry.modified:
        return f"Its marker, {expected}, is older than it is. Ask the vendor to write the marker again."
    if not entry.size:
        return "It is empty."
    return None

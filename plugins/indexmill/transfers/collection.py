"""Collecting a source's files into the inbox, each version once.

A file is fetched into a holding folder, then recorded, then renamed into the inbox. After a crash, a held
file that is on record is moved on, and any other is fetched again.
"""

import hashlib
import logging
import re
import shutil
import time
from datetime import UTC, datetime
from pathlib import Path

from indexmill.core.files import PARTIAL_SUFFIX, flush, make_folder, remove_partials, sha256_of
from indexmill.store import ledger
from indexmill.store.locks import workspace_lock
from indexmill.store.workspace import Workspace
from indexmill.transfers.attempts import Attempt, alone_with, attempting
from indexmill.transfers.credentials import Connections, Outage
from indexmill.transfers.remotes import connected
from indexmill.transfers.remotes.remote import Entry, Remote
from indexmill.transfers.settings import Source
from indexmill.transfers.sightings import Sighting, holding_folder, read_sightings, write_sightings
from indexmill.transfers.survey import printable, survey

log = logging.getLogger(__name__)

COLLECTED, REFUSED = "collection", "transfer_refused"
_SPARE_BYTES = 64 * 2**20
"""Left free, so that the catalog can still be written."""
_CHECKSUM_BYTES = 4096
_ALGORITHMS = {32: "md5", 40: "sha1", 64: "sha256", 128: "sha512"}
"""By the length of their digests."""
_CLOCK_GRAIN_SECONDS = 2


def collect(attempt: Attempt, source: Source) -> None:
    with attempting(attempt, source):
        _Collection(attempt, source).run()


def has_files_to_collect(workspace: Workspace, source: Source, connections: Connections) -> bool:
    """It only lists the source, so it is light enough for whatever waits."""
    with alone_with(workspace, source):
        collection = _Collection(Attempt(workspace, connections), source)
        with connected(source, workspace.home, connections) as remote:
            found = survey(source, remote, read_sightings(workspace, source), collection.last_records())
        write_sightings(workspace, source, found.sightings)
        return bool(found.ready or found.new_refusals) or any(map(collection.may_enter, collection.held()))


class _Collection:
    def __init__(self, attempt: Attempt, source: Source) -> None:
        self._attempt, self._source, self._workspace = attempt, source, attempt.workspace
        self._holding, self._inbox = holding_folder(self._workspace, source), self._workspace.home / "inbox"
        with self._workspace.catalog.read() as connection:
            records = ledger.records(connection, [COLLECTED], subject=self._source.subject)
        self._history: dict[str, list[ledger.Record]] = {}
        for record in records:
            self._history.setdefault(record.facts["name"], []).append(record)

    def last_records(self) -> dict[str, ledger.Record]:
        return {name: records[-1] for name, records in self._history.items()}

    def _hashes(self, name: str) -> list[str]:
        return [record.facts["sha256"] for record in self._history.get(name, [])]

    def held(self) -> list[Path]:
        return sorted(self._holding.glob("[!.]*"))

    def run(self) -> None:
        make_folder(self._holding)
        remove_partials(self._holding)
        for path in self.held():
            if self._hashes(path.name)[-1:] == [sha256_of(path)]:
                self._hand_over(path)
            else:
                path.unlink()
        workspace, source = self._workspace, self._source
        with connected(source, workspace.home, self._attempt.connections) as remote:
            found = survey(source, remote, read_sightings(workspace, source), self.last_records())
            try:
                for name, cause in found.new_refusals.items():
                    self._refuse(name, cause)
                    found.sightings[name].refusal = cause
                self._attempt.faults += [f"{printable(n)} is refused. {c}" for n, c in found.refused.items()]
                self._attempt.waiting += [f"{name} waits. {cause}" for name, cause in found.waiting.items()]
                self._take_all(remote, found.ready, found.sightings)
            finally:
                write_sightings(workspace, source, found.sightings)

    def _refuse(self, name: str, cause: str) -> None:
        name = printable(name)
        if self._attempt.alert:
            self._attempt.alert("file_refused", f"{name} was not collected from {self._source.name}. {cause}")
        self._attempt.record(REFUSED, self._source.subject, {"name": name, "error": cause})

    def _take_all(self, remote: Remote, entries: list[Entry], sightings: dict[str, Sighting]) -> None:
        """One file that cannot be read keeps back no other."""
        first_fault = None
        for entry in entries:
            try:
                self._take(remote, entry, sightings[entry.name])
            except Outage as error:
                first_fault = first_fault or error
                try:
                    remote.entry(entry.name)
                except Outage:
                    break
        if first_fault:
            raise first_fault

    def _take(self, remote: Remote, entry: Entry, sighting: Sighting) -> None:
        name, partial = entry.name, self._holding / f".download{PARTIAL_SUFFIX}"
        # SFTP gives times in whole seconds, so a file this new could change again and look the same.
        is_settled = abs(time.time() - entry.modified) > _CLOCK_GRAIN_SECONDS
        try:
            if not self._download(remote, entry, partial):
                self._attempt.waiting.append(f"{name} waits. It changed while it was read.")
                return
            if fault := self._checksum_fault(remote, name, partial):
                sighting.fault = fault if is_settled else None
                self._attempt.waiting.append(f"{name} waits. {fault}")
                return
            sha256 = sha256_of(partial)
            if self._hashes(name)[-1:] != [sha256]:
                flush(partial)
                partial.replace(self._holding / name)
                flush(self._holding)
                self._record(entry, sha256, sighting.stamp if is_settled else None)
                self._hand_over(self._holding / name)
            sighting.sha256 = sha256 if is_settled else None
        finally:
            partial.unlink(missing_ok=True)

    def _download(self, remote: Remote, entry: Entry, path: Path) -> bool:
        """Whether the file stayed as it was listed."""
        if entry.size + _SPARE_BYTES > shutil.disk_usage(self._holding).free:
            raise Outage(f"The workspace's disk has no room for {entry.name}, of {entry.size:,} bytes.")
        with path.open("wb") as file:
            file.writelines(remote.chunks(entry.name, entry.size))
        after, size = remote.entry(entry.name), path.stat().st_size
        if after and after.version != entry.version:
            return False
        if size != entry.size:
            raise Outage(f"Only {size:,} of the {entry.size:,} bytes of {entry.name} came.")
        return True

    def _checksum_fault(self, remote: Remote, name: str, path: Path) -> str | None:
        if self._source.complete_when != "checksum":
            return None
        companion = str(self._source.companion_of(name))
        if (content := remote.small_file(companion, _CHECKSUM_BYTES)) is None:
            raise Outage(f"{companion} is listed, but has gone or may not be read.")
        # Without its zero bytes, PowerShell's UTF-16 reads as ASCII.
        words = re.findall(r"[0-9a-z]+", content.replace(b"\0", b"").decode("ascii", "replace").lower())
        digests = {word for word in words if len(word) in _ALGORITHMS and re.fullmatch(r"[0-9a-f]+", word)}
        if not digests:
            return f"{companion} holds no MD5, SHA-1, SHA-256 or SHA-512 digest."
        for algorithm in {_ALGORITHMS[len(digest)] for digest in digests}:
            with path.open("rb") as file:
                if hashlib.file_digest(file, algorithm).hexdigest() in digests:
                    return None
        return f"It does not match {companion}: it is incomplete or damaged."

    def _record(self, entry: Entry, sha256: str, stamp: list[str | None] | None) -> None:
        source, earlier = self._source, self._history.setdefault(entry.name, [])
        if sha256 in self._hashes(entry.name):
            log.warning(
                "%s has gone back to an earlier version, which the inbox will take for a repeat. To put its "
                "values back in force, use `indexmill load --again` on it.",
                entry.name,
            )
        facts = {
            "source": source.name,
            "url": source.url,
            "name": entry.name,
            "inbox_name": source.prefix + entry.name,
            "sha256": sha256,
            "bytes": entry.size,
            "modified": datetime.fromtimestamp(entry.modified, UTC).isoformat(),
            "stamp": stamp,
            "corrects": earlier[-1].seq if earlier else None,
        }
        earlier.append(self._attempt.record(COLLECTED, source.subject, facts))

    def may_enter(self, held: Path) -> bool:
        """A correction replaces its own earlier version that is still unloaded, and no other file."""
        try:
            return sha256_of(self._inbox / f"{self._source.prefix}{held.name}") in self._hashes(held.name)
        except FileNotFoundError:
            return True

    def _hand_over(self, held: Path) -> None:
        target = self._inbox / f"{self._source.prefix}{held.name}"
        with workspace_lock(self._workspace, self._holding.parent / ".lock"):
            if not self.may_enter(held):
                self._attempt.waiting.append(f"{held.name} waits. Another file of its name is in the inbox.")
                return
            held.replace(target)
        flush(self._inbox)
        flush(self._holding)
        is_correction = len(self._history[held.name]) > 1
        self._attempt.done.append(f"{target.name}{', a correction' if is_correction else ''}")

"""What a client is owed: each folder of issued files that the ledger has no delivery of.

Nothing is queued, so no crash can lose what is owed.
"""

import re
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path, PurePosixPath

from sqlalchemy import select

from indexmill.core.files import sha256_of, unchanged
from indexmill.results.publication.editions import RECORD_KIND
from indexmill.results.publication.folders import CHECKSUMS
from indexmill.store import ledger, schema
from indexmill.store.runs import publication_history
from indexmill.store.workspace import Workspace
from indexmill.transfers.entitlements import Entitlement
from indexmill.transfers.settings import Destination

DELIVERED = "delivery"
_NOTICE, _NOTICE_TEXT, _IMPACT = "notice", "notice.txt", "impact.csv"
_DAYS = re.compile(r"\d{4}-\d\d-\d\d")
_RECORDS_PER_QUERY = 500


@dataclass(frozen=True)
class Parcel:
    """One issued folder, as far as a client is entitled to it."""

    rulebook_id: str
    folder: str
    """Its name under the index's own folder, here and at the client's."""
    record: ledger.Record
    """The one that issued it."""
    first_day: date
    last_day: date
    kinds: dict[str, str]
    """By the name of each file that is owed."""

    @property
    def issued_at(self) -> datetime:
        return datetime.fromisoformat(self.record.at)

    def __str__(self) -> str:
        return f"{self.rulebook_id}/{self.folder}"


def delivery_subject(destination: Destination, issued_subject: str) -> str:
    return f"{destination.subject}:{issued_subject}"


def settled_subjects(workspace: Workspace, kind: str, rulebook_id: str, prefix: str) -> set[str]:
    """Without reading the records, of which there is one for each client, index and day."""
    column = schema.ledger.c
    query = select(column.subject).where(
        column.kind == kind,
        column.rulebook_id == rulebook_id,
        column.subject.startswith(prefix, autoescape=True),
    )
    with workspace.catalog.read() as connection:
        return set(connection.scalars(query))


def owed_parcels(workspace: Workspace, destination: Destination, rulebook_id: str) -> list[Parcel]:
    """In the order of issue, which puts a restatement's notice before its files."""
    column, since = schema.ledger.c, destination.since or date.min
    delivered = settled_subjects(workspace, DELIVERED, rulebook_id, delivery_subject(destination, ""))
    issued = select(column.seq, column.kind, column.subject).where(
        column.kind.in_((RECORD_KIND, _NOTICE)), column.rulebook_id == rulebook_id
    )
    with workspace.catalog.read() as connection:
        owed = sorted(
            row.seq
            for row in connection.execute(issued)
            if delivery_subject(destination, row.subject) not in delivered
            and (row.kind == _NOTICE or _DAYS.findall(row.subject)[-1] >= since.isoformat())
        )
        records = [
            ledger.Record(**row._asdict())
            for at in range(0, len(owed), _RECORDS_PER_QUERY)
            for row in connection.execute(
                select(schema.ledger)
                .where(column.seq.in_(owed[at : at + _RECORDS_PER_QUERY]))
                .order_by(column.seq)
            )
        ]
    entitlement = Entitlement(destination, rulebook_id)
    parcels = (_parcel(workspace, record, entitlement) for record in records)
    return [parcel for parcel in parcels if parcel.kinds and parcel.last_day >= since]


def _parcel(workspace: Workspace, record: ledger.Record, entitlement: Entitlement) -> Parcel:
    rulebook_id, paths = str(record.rulebook_id), [PurePosixPath(f["path"]) for f in record.facts["files"]]
    folder = paths[0].parent.name
    if record.kind == _NOTICE:
        (span,) = (
            span for span in publication_history(workspace, rulebook_id) if span.run_id == record.subject
        )
        days = [span.first_day, span.last_day]
        kinds = {_NOTICE_TEXT: _NOTICE} | ({_IMPACT: "levels"} if entitlement.includes("levels") else {})
    else:
        days = [date.fromisoformat(day) for day in _DAYS.findall(folder)]
        named = {
            path.name: path.name.removeprefix(f"{rulebook_id}_").partition(f"_{folder}")[0] for path in paths
        }
        kinds = {name: kind for name, kind in named.items() if entitlement.includes(kind)}
    return Parcel(rulebook_id, folder, record, days[0], days[-1], kinds)


def packed(workspace: Workspace, destination: Destination, parcel: Parcel, scratch: Path) -> dict[str, Path]:
    """The files to send, by name. The last is a manifest of just these."""
    entitlement, files = Entitlement(destination, parcel.rulebook_id), {}
    for file in parcel.record.facts["files"]:
        name = PurePosixPath(file["path"]).name
        if kind := parcel.kinds.get(name):
            issued = unchanged(workspace.home / file["path"], file["sha256"])
            if kind == _NOTICE:
                files[name] = entitlement.cut_notice(issued, scratch / name)
            else:
                files[name] = entitlement.cut_table(kind, issued, parcel.first_day, scratch / name)
    manifest = scratch / CHECKSUMS
    manifest.write_text("".join(f"{sha256_of(path)}  {name}\n" for name, path in sorted(files.items())))
    return files | {CHECKSUMS: manifest}

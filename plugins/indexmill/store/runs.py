"""Runs, what they pin, and their publication."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from datetime import date
from functools import cached_property
from typing import Any

from sqlalchemy import Connection, insert, select

from indexmill.errors import Refused
from indexmill.store import ledger
from indexmill.store.ledger import canonical_json
from indexmill.store.schema import documents, publications, run_files, runs
from indexmill.store.workspace import Workspace

_DOCUMENTS = ("rulebook", "calendars", "overrides", "code")


class Overtaken(Refused):
    """Another run published these days first."""


@dataclass(frozen=True)
class Run:
    """Everything that decides the results of some days."""

    rulebook_id: str
    kind: str
    """`backfill`, or `production` for a single night."""
    first_day: date
    last_day: date
    parent_id: str | None
    """The run whose closing state this one starts from."""
    through_load: int
    """It sees the loads up to this one."""
    rulebook: dict[str, Any]
    calendars: dict[str, Any]
    overrides: list[Any]
    code: dict[str, Any]

    @cached_property
    def pins(self) -> dict[str, Any]:
        """Its row in the catalog, with each document's hash in its place."""
        values = {name: getattr(self, name) for name in self.__dataclass_fields__}
        return values | {name: _sha256(values[name]) for name in _DOCUMENTS}

    @cached_property
    def id(self) -> str:
        """The same pins give the same id, which is how an interrupted run finds its finished steps."""
        return f"{self.last_day}-{_sha256(self.pins)[:12]}"


@dataclass(frozen=True)
class RunFile:
    path: str
    dataset: str
    first_date: date
    last_date: date
    row_count: int
    sha256: str


def last_published(workspace: Workspace, rulebook_id: str) -> Run | None:
    with workspace.catalog.read() as connection:
        run_id = _head(connection, rulebook_id)
    return stored_run(workspace, run_id) if run_id else None


def stored_run(workspace: Workspace, run_id: str) -> Run:
    with workspace.catalog.read() as connection:
        values = connection.execute(select(runs).where(runs.c.id == run_id)).one()._asdict()
        del values["id"]
        for name in _DOCUMENTS:
            body = connection.execute(select(documents.c.body).where(documents.c.sha256 == values[name]))
            values[name] = json.loads(body.scalar_one())
    return Run(**values)


def published_run_ids(
    workspace: Workspace, rulebook_id: str, first: date | None, last: date | None
) -> list[str]:
    """The runs that published any of these days, oldest first."""
    query = (
        select(runs.c.id)
        .join(publications)
        .order_by(publications.c.seq)
        .where(
            runs.c.rulebook_id == rulebook_id,
            runs.c.last_day >= (first or date.min),
            runs.c.first_day <= (last or date.max),
        )
    )
    with workspace.catalog.read() as connection:
        return [row.id for row in connection.execute(query)]


def is_published(workspace: Workspace, run_id: str) -> bool:
    with workspace.catalog.read() as connection:
        return (
            connection.scalar(select(publications.c.seq).where(publications.c.run_id == run_id)) is not None
        )


def load_arrivals(workspace: Workspace, run: Run) -> list[tuple[int, date]]:
    """For this run and each before it, oldest first: the last load that it saw, and its first day."""
    earlier = (
        select(runs.c.through_load, runs.c.first_day)
        .join(publications)
        .where(publications.c.rulebook_id == run.rulebook_id, runs.c.last_day < run.first_day)
        .order_by(publications.c.seq)
    )
    with workspace.catalog.read() as connection:
        return [
            *((row.through_load, row.first_day) for row in connection.execute(earlier)),
            (run.through_load, run.first_day),
        ]


def require_next(workspace: Workspace, run: Run) -> None:
    with workspace.catalog.read() as connection:
        _require_next(connection, run)


def record_publication(
    workspace: Workspace, run: Run, files: Sequence[RunFile], verdicts: Mapping[str, int]
) -> None:
    """Make the run count, in one transaction. Its files are already in place."""
    row, file_rows = {"id": run.id, **run.pins}, [{**asdict(file), "run_id": run.id} for file in files]
    with workspace.catalog.write() as connection:
        _require_next(connection, run)
        for name in _DOCUMENTS:
            if not connection.scalar(select(documents.c.sha256).where(documents.c.sha256 == row[name])):
                connection.execute(
                    insert(documents).values(sha256=row[name], body=canonical_json(getattr(run, name)))
                )
        connection.execute(insert(runs).values(row))
        connection.execute(insert(run_files), file_rows)
        facts: dict[str, Mapping[str, object]] = {
            "run": {"run": row, "files": file_rows},
            "verdict": verdicts,
            "publication": {"first_day": run.first_day, "last_day": run.last_day, "version": 1},
        }
        for kind, details in facts.items():
            record = ledger.append(
                connection, workspace.actor, kind, run.id, details, rulebook_id=run.rulebook_id
            )
        connection.execute(
            insert(publications).values(
                seq=record.seq, run_id=run.id, rulebook_id=run.rulebook_id, version=1, at=record.at
            )
        )


def _require_next(connection: Connection, run: Run) -> None:
    if _head(connection, run.rulebook_id) != run.parent_id:
        raise Overtaken(f"Another run published {run.rulebook_id} from {run.first_day} first. Start again.")


def _head(connection: Connection, rulebook_id: str) -> str | None:
    of_rulebook = select(publications.c.run_id).where(publications.c.rulebook_id == rulebook_id)
    return connection.scalar(of_rulebook.order_by(publications.c.seq.desc()).limit(1))


def _sha256(document: object) -> str:
    return hashlib.sha256(canonical_json(document).encode()).hexdigest()

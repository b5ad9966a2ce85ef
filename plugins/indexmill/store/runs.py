"""Runs, what they pin, and which of them speaks for each published day."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime, timedelta
from functools import cached_property, lru_cache
from typing import Any, TypeAlias

from sqlalchemy import Connection, select

from indexmill.core.version import is_before
from indexmill.store.ledger import canonical_json
from indexmill.store.schema import documents, publications, runs
from indexmill.store.workspace import Workspace

DOCUMENTS = ("rulebook", "calendars", "overrides", "code")
OPTIONAL_PINS = ("replaces_id", "upstream_id")
_WORKSPACE_FILES = "workspace_files"
_shared_json = lru_cache(maxsize=8)(json.loads)
"""For the calendars, which are a century of holidays and the same in most runs."""

Moment: TypeAlias = datetime | int | None
"""A time, or the `seq` of a ledger record; None is now."""


@dataclass(frozen=True)
class Run:
    """Everything that decides the results of some days."""

    rulebook_id: str
    kind: str
    """`backfill`, `production` for a single night, or `restatement`."""
    first_day: date
    last_day: date
    parent_id: str | None
    """The run that calculated the day before."""
    through_load: int
    """It sees the loads up to this one."""
    rulebook: dict[str, Any]
    calendars: dict[str, Any]
    overrides: list[dict[str, Any]]
    code: dict[str, Any]
    replaces_id: str | None = None
    """For a restatement, the newest run when it was proposed."""
    upstream_id: str | None = None
    """For a derived index, the newest run of the index that it reads."""
    workspace_files: dict[str, str] = field(default_factory=dict)
    """The text of the user's own logic, such as dbt models, by path from the workspace's top."""

    @cached_property
    def documents(self) -> dict[str, Any]:
        """The pins that are stored by hash. The user's files are code too, and are stored with ours."""
        own = {_WORKSPACE_FILES: self.workspace_files} if self.workspace_files else {}
        return {name: getattr(self, name) for name in DOCUMENTS} | {"code": self.code | own}

    @cached_property
    def pins(self) -> dict[str, Any]:
        """Its row in the catalog, with each document's hash in its place."""
        values = {name: getattr(self, name) for name in self.__dataclass_fields__ if name != _WORKSPACE_FILES}
        # An unset optional pin is left out, so that runs stored before it existed keep their ids.
        values = {name: value for name, value in values.items() if value or name not in OPTIONAL_PINS}
        return values | {name: document_sha256(document) for name, document in self.documents.items()}

    @cached_property
    def id(self) -> str:
        """The same pins give the same id, which is how an interrupted run finds its finished steps."""
        return f"{self.last_day}-{document_sha256(self.pins)[:12]}"

    @property
    def is_first_edition(self) -> bool:
        """Whether it pinned the checks of release 0.1.0, and its way of reading terms and names."""
        return is_before(self.code["indexmill"], "0.2.0")

    @property
    def follows_id(self) -> str | None:
        """The run that must still be the newest when this one is published."""
        return self.replaces_id or self.parent_id


@dataclass(frozen=True)
class RunFile:
    path: str
    dataset: str
    first_date: date
    last_date: date
    row_count: int
    sha256: str


@dataclass(frozen=True)
class Span:
    """Days that one run published."""

    run_id: str
    kind: str
    first_day: date
    last_day: date
    through_load: int
    version: int
    at: str
    seq: int


def last_published(workspace: Workspace, rulebook_id: str) -> Run | None:
    def look_up() -> Run | None:
        with workspace.catalog.read() as connection:
            run_id = newest_run_id(connection, rulebook_id)
        return stored_run(workspace, run_id) if run_id else None

    return workspace.catalog.recall(("last published", rulebook_id), look_up)


def newest_run_id(connection: Connection, rulebook_id: str) -> str | None:
    of_rulebook = select(publications.c.run_id).where(publications.c.rulebook_id == rulebook_id)
    return connection.scalar(of_rulebook.order_by(publications.c.seq.desc()).limit(1))


def stored_run(workspace: Workspace, run_id: str) -> Run:
    with workspace.catalog.read() as connection:
        row = connection.execute(select(runs).where(runs.c.id == run_id)).one()
    return run_from_pins(workspace, row._asdict())


def run_from_pins(workspace: Workspace, pins: Mapping[str, Any]) -> Run:
    values = {name: value for name, value in pins.items() if name != "id"}
    with workspace.catalog.read() as connection:
        for name in DOCUMENTS:
            body = connection.execute(select(documents.c.body).where(documents.c.sha256 == values[name]))
            values[name] = (_shared_json if name == "calendars" else json.loads)(body.scalar_one())
    values[_WORKSPACE_FILES] = values["code"].pop(_WORKSPACE_FILES, {})
    return Run(**values | {name: date.fromisoformat(str(values[name])) for name in ("first_day", "last_day")})


def publication_history(workspace: Workspace, rulebook_id: str, as_of: Moment = None) -> list[Span]:
    """Every publication, replaced ones too, oldest first."""
    of_run = (runs.c[name] for name in ("id", "kind", "first_day", "last_day", "through_load"))
    query = (
        select(*of_run, publications.c.version, publications.c.at, publications.c.seq)
        .join(publications)
        .where(publications.c.rulebook_id == rulebook_id)
        .order_by(publications.c.seq)
    )
    with workspace.catalog.read() as connection:
        rows: Sequence[Any] = connection.execute(query).all()
    spans = [Span(*row) for row in rows]
    if isinstance(as_of, datetime):
        return [span for span in spans if datetime.fromisoformat(span.at) <= as_of]
    return spans if as_of is None else [span for span in spans if span.seq <= as_of]


def timeline(workspace: Workspace, rulebook_id: str, as_of: Moment = None) -> list[Span]:
    """The publications that stand, each cut short where a restatement took over."""
    in_force: list[Span] = []
    for span in publication_history(workspace, rulebook_id, as_of):
        while in_force and in_force[-1].first_day >= span.first_day:
            in_force.pop()
        if in_force and in_force[-1].last_day >= span.first_day:
            in_force[-1] = replace(in_force[-1], last_day=span.first_day - timedelta(days=1))
        in_force.append(span)
    return in_force


def pinned_rulebooks(workspace: Workspace, rulebook_id: str) -> dict[str, str]:
    """By run, the hash of its rulebook."""
    query = select(runs.c.id, runs.c.rulebook).where(runs.c.rulebook_id == rulebook_id)
    with workspace.catalog.read() as connection:
        return {row.id: row.rulebook for row in connection.execute(query)}


def publication_seq(workspace: Workspace, run_id: str | None) -> int | None:
    """The ledger record that published a run, if one has."""
    with workspace.catalog.read() as connection:
        return connection.scalar(select(publications.c.seq).where(publications.c.run_id == run_id))


def is_published(workspace: Workspace, run_id: str) -> bool:
    return publication_seq(workspace, run_id) is not None


def document_sha256(document: object) -> str:
    return hashlib.sha256(canonical_json(document).encode()).hexdigest()

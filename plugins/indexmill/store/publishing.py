"""The transaction that makes a run count."""

from collections.abc import Callable, Sequence
from dataclasses import asdict
from typing import Any

from sqlalchemy import Connection, func, insert, select

from indexmill.core.errors import Refused
from indexmill.store import ledger
from indexmill.store.ledger import canonical_json
from indexmill.store.runs import Run, RunFile, newest_run_id
from indexmill.store.schema import documents, publications, run_files, runs
from indexmill.store.workspace import Workspace


class Overtaken(Refused):
    """Another run published these days first."""


def require_next(workspace: Workspace, run: Run) -> None:
    with workspace.catalog.read() as connection:
        _require_next(connection, run)


def store_documents(connection: Connection, run: Run) -> None:
    for name, document in run.documents.items():
        sha256 = run.pins[name]
        if not connection.scalar(select(documents.c.sha256).where(documents.c.sha256 == sha256)):
            connection.execute(insert(documents).values(sha256=sha256, body=canonical_json(document)))


def record_publication(
    workspace: Workspace,
    run: Run,
    files: Sequence[RunFile],
    findings: Sequence[tuple[str, dict[str, object]]],
    first: Callable[[Connection], object] = lambda connection: None,
) -> None:
    """Its files are already in place. `findings` are ledger records, by kind.

    `first` does what must stand or fall with the publication, such as recording its approval.
    """
    row, file_rows = {"id": run.id, **run.pins}, [{**asdict(file), "run_id": run.id} for file in files]
    with workspace.catalog.write() as connection:
        _require_next(connection, run)
        if run.kind == "backfill":
            _require_no_rejected_day(connection, run, dict(findings).get("concern", {}))
        first(connection)
        version = _version(connection, run)
        store_documents(connection, run)
        connection.execute(insert(runs).values(row))
        connection.execute(insert(run_files), file_rows)
        records: list[tuple[str, dict[str, object]]] = [
            ("run", {"run": row, "files": file_rows}),
            *findings,
            ("publication", {"first_day": run.first_day, "last_day": run.last_day, "version": version}),
        ]
        for kind, facts in records:
            record = ledger.append(
                connection, workspace.actor, kind, run.id, facts, rulebook_id=run.rulebook_id
            )
        connection.execute(
            insert(publications).values(
                seq=record.seq, run_id=run.id, rulebook_id=run.rulebook_id, version=version, at=record.at
            )
        )


def _version(connection: Connection, run: Run) -> int:
    """One more than any earlier version of its days."""
    if run.replaces_id is None:
        return 1
    query = (
        select(func.max(publications.c.version))
        .join(runs)
        .where(publications.c.rulebook_id == run.rulebook_id, runs.c.last_day >= run.first_day)
    )
    return connection.execute(query).scalar_one() + 1


def _require_next(connection: Connection, run: Run) -> None:
    if newest_run_id(connection, run.rulebook_id) != run.follows_id:
        raise Overtaken(f"Another run published {run.rulebook_id} from {run.first_day} first. Start again.")


def _require_no_rejected_day(connection: Connection, run: Run, concern: dict[str, Any]) -> None:
    """A backfill only records a doubtful day, but it does not overrule a person who has refused that day."""
    for record in ledger.records(connection, ["rejection"], rulebook_id=run.rulebook_id):
        day = record.facts.get("day")
        if reasons := concern.get("days", {}).get(day):
            raise Refused(
                f"{record.actor} rejected {day}, and it is still doubtful: {'; '.join(reasons)}.\n"
                f"Load a correction, or `indexmill run {run.rulebook_id} --date {day} --reason TEXT`."
            )

"""What each stage of a run did, in words and figures, for its log. Only what the run stored is read."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
from sqlalchemy import func, select

from indexmill.core.files import sha256_of
from indexmill.core.text_tables import aligned, figure, one_line
from indexmill.pipeline.runs.inputs import pinned_methodology
from indexmill.results.headline import close_of, rows_on
from indexmill.results.proposal_summaries import described
from indexmill.results.publication import day_files
from indexmill.store import ledger
from indexmill.store.results import closing_state, read_published
from indexmill.store.runs import Run, stored_run
from indexmill.store.schema import input_files, loads
from indexmill.store.workspace import Workspace

Rows = list[dict[str, Any]]

_MOST_ROWS = 50
_ROUNDING = 1e-9
_LONGEST_CLOSURE = timedelta(days=14)


def input_tables(run: Run) -> list[str]:
    family = pinned_methodology(run).on(run.first_day)
    return sorted({*family.tables, family.quote_table})


def loaded_files(workspace: Workspace, run: Run) -> Iterator[str]:
    """What the run pins, and each file of its tables that it is the first to see."""
    seen = stored_run(workspace, run.parent_id).through_load if run.parent_id else 0
    stored = input_files.c
    days = func.min(stored.first_date), func.max(stored.last_date)
    query = (
        select(loads.c.id, loads.c.name, stored.table_name, func.sum(stored.row_count), *days, loads.c.sha256)
        .join(input_files)
        .where(loads.c.id > seen, loads.c.id <= run.through_load, stored.table_name.in_(input_tables(run)))
        .group_by(loads.c.id, loads.c.name, stored.table_name, loads.c.sha256)
        .order_by(loads.c.id)
    )
    with workspace.catalog.read() as connection:
        rows = [tuple(row) for row in connection.execute(query)]
    yield f"Run {run.id} calculates {run.first_day} to {run.last_day}, on the loads up to {run.through_load}."
    yield from (f"Its {name} has the SHA-256 {run.pins[name]}." for name in ("rulebook", "code"))
    for entry in run.overrides:
        if (entry["until"] or "9999") >= str(run.first_day):
            people = one_line(f"by {entry['author']}, approved by {entry['approver']}")
            yield f"Override {entry['id']}, {people}: {described(entry)}."
    yield f"Files loaded into its tables since the run before: {len(rows)}."
    yield from aligned(("load", "file", "table", "rows", "from", "to", "SHA-256"), rows)


@dataclass(frozen=True)
class Verdict:
    """Great Expectations' on one expectation, over all of a run's chunks of days."""

    name: str
    expectation: str
    description: str
    is_passed: bool
    tested: int
    unexpected: int
    worst_rows: list[str]


def summed_verdicts(validations: Rows) -> list[Verdict]:
    by_name: dict[str, Rows] = {}
    for row in validations:
        by_name.setdefault(f"{row['suite']}.{row['check']}", []).append(row)
    return [
        Verdict(
            name,
            rows[0]["expectation"],
            # The first release stored neither a description nor the worst rows.
            " ".join(dict.fromkeys(row.get("description") or row["expectation"] for row in rows)),
            all(row["success"] for row in rows),
            sum(row["element_count"] or 0 for row in rows),
            sum(row["unexpected_count"] or 0 for row in rows),
            [row["worst_rows"] for row in rows if row.get("worst_rows")],
        )
        for name, rows in by_name.items()
    ]


def expectations(validations: Rows) -> Iterator[str]:
    verdicts = summed_verdicts(validations)
    yield f"Expectations validated: {len(verdicts)}. Failed: {sum(not each.is_passed for each in verdicts)}."
    rows = [
        (v.name, "passed" if v.is_passed else "FAILED", v.tested, v.unexpected, v.description)
        for v in verdicts
    ]
    yield from aligned(("expectation", "verdict", "rows", "unexpected", "what it expects"), rows)
    yield from _shortened(
        [f"Worst rows of {v.name}: {one_line(rows)}" for v in verdicts for rows in v.worst_rows]
    )


def dbt_nodes(results: Rows) -> Iterator[str]:
    if not results:
        yield "No list is due on these days, so dbt was not called."
        return
    counts = Counter(f"{row['kind']} {row['status']}" for row in results)
    yield f"dbt: {', '.join(f'{name}: {count}' for name, count in sorted(counts.items()))}."
    columns = ("date", "kind", "node", "status", "rows")
    yield from aligned(columns, ([row[name] for name in columns] for row in results))


def list_changes(workspace: Workspace, run: Run, members: pa.Table | None) -> Iterator[str]:
    """Each of the headline's lists against the one in force: joiners, leavers, and the caps that bound."""
    if not members:
        return
    held = _headline_rows(closing_state(workspace, run.parent_id, "select").get("members"), run)
    before, lists = {row["bond_id"]: row for row in held}, dict[Any, dict[str, Any]]()
    for row in _headline_rows(members, run):
        lists.setdefault((row["date"], row["event"], row["rebalance_date"]), {})[row["bond_id"]] = row
    for (day, event, rebalance), listed in lists.items():
        joiners, leavers = sorted(listed.keys() - before.keys()), sorted(before.keys() - listed.keys())
        capped = [b for b, row in listed.items() if _is_capped(row)]
        yield (
            f"The {event} list of {day}, for {rebalance}. Members: {len(listed)}, joiners: {len(joiners)}, "
            f"leavers: {len(leavers)}, held down by a cap: {len(capped)}."
        )
        rows = [
            *(("joins", bond, "", _percent(listed[bond]["weight"])) for bond in joiners),
            *(("leaves", bond, _percent(before[bond]["weight"]), "") for bond in leavers),
            *(
                ("capped", b, _percent(listed[b]["uncapped_weight"]), _percent(listed[b]["weight"]))
                for b in capped
            ),
        ]
        yield from _shortened(aligned(("change", "bond", "weight from", "to"), rows))
        before = listed if day == rebalance else before


def _headline_rows(members: pa.Table | None, run: Run) -> Rows:
    return members.filter(pc.field("index_id") == run.rulebook_id).to_pylist() if members else []


def _is_capped(member: dict[str, Any]) -> bool:
    return (member["weight"] or 0) < (member.get("uncapped_weight") or 0) * (1 - _ROUNDING)


def _percent(weight: float | None) -> str:
    return figure(weight, ".3%")


def level_moves(workspace: Workspace, run: Run, levels: pa.Table) -> Iterator[str]:
    """Every level of the run's last day, against the day before."""
    eve = run.last_day - timedelta(days=1)
    earlier = read_published(workspace, run.rulebook_id, "levels", eve - _LONGEST_CLOSURE, eve)
    before = {(r["index_id"], r["return_type"]): r["level"] for r in (earlier.to_pylist() if earlier else [])}
    rows = []
    for row in rows_on(levels, run.last_day).to_pylist():
        previous = before.get((row["index_id"], row["return_type"]))
        move = figure(None if previous is None else row["level"] - previous, "+z.6f")
        rows.append((row["index_id"], row["return_type"], repr(row["level"]), move))
    yield f"Levels of {run.last_day}: {len(rows)}."
    yield from _shortened(aligned(("index", "return type", "level", "move, points"), rows))


def publication(workspace: Workspace, run: Run) -> Iterator[str]:
    """A published run's ledger records, and the files of its last day."""
    with workspace.catalog.read() as connection:
        records = ledger.records(connection, subject=run.id)
    yield f"{run.rulebook_id} is published for {run.last_day}, by run {run.id}."
    yield f"Level: {close_of(workspace, run.rulebook_id, run.last_day)}"
    rows = [(record.seq, record.kind, record.actor, record.hash, record.reason) for record in records]
    yield from aligned(("ledger record", "kind", "by", "hash", "reason"), rows)
    files = [path for path in day_files(workspace, run.rulebook_id, run.last_day) if path.exists()]
    yield f"Files issued: {len(files)}."
    yield from aligned(("file", "SHA-256"), ((p.relative_to(workspace.home), sha256_of(p)) for p in files))


def whole_run(workspace: Workspace, run: Run) -> list[Callable[[], Iterator[str]]]:
    """The sections for a run that was calculated and published in one step."""

    def read(dataset: str) -> pa.Table | None:
        return read_published(workspace, run.rulebook_id, dataset, run.first_day, run.last_day)

    def rows(dataset: str) -> Rows:
        return table.to_pylist() if (table := read(dataset)) else []

    return [
        lambda: loaded_files(workspace, run),
        lambda: expectations(rows("validations")),
        lambda: dbt_nodes(rows("dbt_results")),
        lambda: list_changes(workspace, run, read("members") if run.kind == "production" else None),
        lambda: level_moves(workspace, run, read("levels")),
        lambda: publication(workspace, run),
    ]


def _shortened(lines: list[str]) -> list[str]:
    more = len(lines[_MOST_ROWS:])
    return [*lines[:_MOST_ROWS], f"... and {more} more. `indexmill show` has them all."] if more else lines

"""What arrived after its day was published, and would change that day in a restatement."""

from dataclasses import dataclass
from datetime import date, timedelta
from functools import cache

import pyarrow as pa
import pyarrow.parquet as pq
from sqlalchemy import select

from indexmill.engine.methodology import Methodology
from indexmill.engine.overrides import in_force
from indexmill.pipeline.runs.calendars import current_calendars
from indexmill.pipeline.runs.pinned_overrides import acting_day, overrides_to_pin
from indexmill.pipeline.runs.visibility import NEVER_RESTATED
from indexmill.rulebooks.model import Rulebook
from indexmill.store import ledger
from indexmill.store.proposals import proposals
from indexmill.store.runs import (
    Run,
    Span,
    last_published,
    publication_history,
    publication_seq,
    run_from_pins,
    stored_run,
    timeline,
)
from indexmill.store.schema import input_files, loads
from indexmill.store.withdrawals import Withdrawals
from indexmill.store.workspace import Workspace

OVERRIDES, UPSTREAM = "overrides", "levels"
"""The `table` of a correction that is no load."""
_KNOWN_AHEAD = ("amounts", "events", "call_schedule")
"""Their rows can be known before the day that they are dated."""


@dataclass(frozen=True)
class Correction:
    load_id: int
    """For an override, its number; for a restatement of the underlying index, that publication's."""
    file_name: str
    table: str
    row_count: int
    first_day: date
    last_day: date

    @property
    def source(self) -> str:
        if self.table in (OVERRIDES, UPSTREAM):
            return self.file_name
        rows = f"{self.row_count} row{'' if self.row_count == 1 else 's'}"
        return f"{self.file_name} (load {self.load_id}, {rows} of {self.table})"


def pending_corrections(workspace: Workspace, rulebook: Rulebook) -> list[Correction]:
    """Those that still need a decision. A second person sets some aside by rejecting their restatement."""
    found = unrestated_corrections(workspace, rulebook)
    rejected = [
        run_from_pins(workspace, proposal.facts["run"])
        for proposal in (proposals(workspace, rulebook.id) if found else [])
        if proposal.kind == "restatement" and proposal.state == "rejected"
        if proposal.decision and not proposal.is_by(proposal.decision.actor)
    ]
    return [
        each
        for each in found
        if not any(run.first_day <= each.first_day and sees(workspace, run, each) for run in rejected)
    ]


def sees(workspace: Workspace, run: Run, correction: Correction) -> bool:
    """Whether it is among what the run has pinned."""
    if correction.table == OVERRIDES:
        return any(entry["id"] == correction.load_id for entry in run.overrides)
    if correction.table == UPSTREAM:
        return correction.load_id <= (publication_seq(workspace, run.upstream_id) or 0)
    return correction.load_id <= run.through_load


def unrestated_corrections(workspace: Workspace, rulebook: Rulebook) -> list[Correction]:
    """Those that no restatement has brought in."""
    newest = last_published(workspace, rulebook.id)
    if newest is None:
        return []
    calendars, last_day = current_calendars(workspace), newest.last_day
    methodology = Methodology(rulebook, calendars)
    # Thousands of runs take a while to list, and most indices have no correction.
    spans = cache(lambda: timeline(workspace, rulebook.id))
    with workspace.catalog.read() as connection:
        records = ledger.records(connection, ["correction"], rulebook_id=rulebook.id)
    loaded = [
        Correction(**facts | {"first_day": date.fromisoformat(facts["first_day"]), "last_day": last_day})
        for record in records
        for facts in record.facts["corrections"]
    ]
    # With the overrides, since an event-driven rebalance reads amounts and ratings too.
    loaded += new_corrections(workspace, Methodology(rulebook, calendars, in_force(newest.overrides)))
    found = [each for each in loaded if _publisher_of(spans(), each.first_day).through_load < each.load_id]
    found += _late_overrides(workspace, methodology, newest)
    for upstream in methodology.versions[0].upstreams:
        found += _restated_upstream(workspace, upstream, spans())
    return found


def new_corrections(
    workspace: Workspace, methodology: Methodology, through_load: int | None = None
) -> list[Correction]:
    """In the loads that no published run has seen. Each run records these, so none is examined twice."""
    family = methodology.versions[0]
    newest = last_published(workspace, family.rulebook.id)
    if newest is None:
        return []
    withdrawals = Withdrawals(workspace, through_load)
    # Taking back rows that a run has seen corrects its days too.
    unseen = [w for w in withdrawals.each if w.load_id <= newest.through_load < w.id]
    files = input_files.c
    is_new = (files.load_id > newest.through_load) & files.table_name.not_in(NEVER_RESTATED)
    query = (
        select(files.load_id, loads.c.name, files.table_name, files.path)
        .join(loads)
        .where(
            is_new | files.load_id.in_([each.load_id for each in unseen]),
            files.table_name.in_({*family.tables, family.quote_table}),
            (files.first_date <= newest.last_day) | files.table_name.in_(_KNOWN_AHEAD),
        )
        .order_by(files.load_id)
    )
    if through_load is not None:
        query = query.where(files.load_id <= through_load)
    paths: dict[tuple[int, str, str], list[str]] = {}
    with workspace.catalog.read() as connection:
        for row in connection.execute(query):
            paths.setdefault((row.load_id, row.name, row.table_name), []).append(row.path)
    if not paths:
        return []
    from indexmill.pipeline.runs.late_rows import LateRows

    late, found = LateRows(workspace, methodology, newest.last_day), []
    for (load_id, name, table), stored in paths.items():
        rows = pa.concat_tables(pq.ParquetFile(workspace.home / path).read() for path in stored)
        changes = [
            (each.id, f"withdrawal from {name}", each.rows_among(rows))
            for each in unseen
            if each.load_id == load_id
        ]
        for number, file_name, changed in changes or [(load_id, name, withdrawals.kept(rows, load_id))]:
            if len(days := late.days_touched(table, number, changed)):
                found.append(
                    Correction(number, file_name, table, len(days), days.min().item(), newest.last_day)
                )
    return found


def _publisher_of(spans: list[Span], day: date) -> Span:
    return next(span for span in spans if span.last_day >= day)


def _late_overrides(workspace: Workspace, methodology: Methodology, newest: Run) -> list[Correction]:
    next_day = newest.last_day + timedelta(days=1)
    pinned = overrides_to_pin(workspace, methodology, newest, next_day)
    as_due = [entry | {"acts_on": str(acting_day(methodology, entry))} for entry in pinned]
    # One that is withdrawn before it ever acted leaves nothing to restate, and nor does its withdrawal.
    with_effect = {
        override.id for override in in_force(pinned) + in_force(as_due) if override.first < next_day
    }
    return [
        Correction(entry["id"], f"override {entry['id']}", OVERRIDES, 1, due, newest.last_day)
        for entry in pinned
        if (entry["withdraws"] or entry["id"]) in with_effect
        if str(due := acting_day(methodology, entry)) < entry["acts_on"]
    ]


def _restated_upstream(workspace: Workspace, upstream: str, spans: list[Span]) -> list[Correction]:
    last_day, found = spans[-1].last_day, []
    for span in publication_history(workspace, upstream):
        if span.kind == "restatement" and (day := max(span.first_day, spans[0].first_day)) <= last_day:
            seen = stored_run(workspace, _publisher_of(spans, day).run_id).upstream_id
            if (publication_seq(workspace, seen) or 0) < span.seq:
                found.append(Correction(span.seq, f"restatement of {upstream}", UPSTREAM, 1, day, last_day))
    return found

"""Gathering every index's lines, so that a fault in one hides nothing of the others."""

from collections.abc import Callable
from dataclasses import replace
from datetime import datetime
from functools import cache
from typing import TypeVar

from sqlalchemy import func, select

from indexmill.core.errors import IndexmillError
from indexmill.engine.methodology import Methodology
from indexmill.governance.status import schedule, waiting
from indexmill.governance.status.lines import IndexStatus, Line
from indexmill.governance.status.quick_reads import Memory, listed_once, on_one_connection, version_of
from indexmill.inputs.inbox import Inbox
from indexmill.pipeline.runs.calendars import current_calendars
from indexmill.pipeline.runs.index_ids import find_index_id, index_ids
from indexmill.pipeline.runs.rulebooks import find_rulebook
from indexmill.rulebooks.dag_ids import group_members
from indexmill.rulebooks.loading import rulebook_files
from indexmill.store import schema
from indexmill.store.catalog import CatalogError
from indexmill.store.inputs import latest_load
from indexmill.store.runs import last_published
from indexmill.store.workspace import Workspace
from indexmill.transfers.problems import transfer_problems

T = TypeVar("T")


def workspace_status(
    workspace: Workspace, now: datetime, only: str | None = None, memory: Memory | None = None
) -> list[IndexStatus]:
    """Every index that has a rulebook in the workspace or has been run there, or `only` one.

    With a `memory`, an index is looked at afresh only as far as something has changed for it.
    """
    with on_one_connection(workspace) as opened:
        report, known = _Report(opened, now, memory or Memory()), index_ids(opened)
        if only is None:
            indices = [report.of_index(index_id, index_id) for index_id in known]
            indices = _with_groups(indices)
        else:
            name, only = only, only if only in known else find_index_id(opened, only)
            indices = [report.of_index(only, only if only in known else name)]
    shared = [Line("rejected_file", None, f"{r.name}: {r.error}") for r in Inbox(workspace).rejections()]
    shared += [Line(each.status, each.day, each.detail) for each in transfer_problems(workspace, now, only)]
    return [IndexStatus(None, None, shared), *indices] if shared else indices


def _with_groups(indices: list[IndexStatus]) -> list[IndexStatus]:
    members = group_members({i.rulebook.id: i.rulebook.operations for i in indices if i.rulebook})
    groups = {name: group for group, names in members.items() for name in names}
    return [replace(index, group=groups.get(str(index.index_id))) for index in indices]


class _Report:
    def __init__(self, workspace: Workspace, now: datetime, memory: Memory) -> None:
        self._workspace, self._now, self._memory = workspace, now, memory
        self._calendars, self._inbox = cache(lambda: current_calendars(workspace)), listed_once(workspace)
        record = schema.ledger.c
        by_index = select(record.rulebook_id, func.max(record.seq)).group_by(record.rulebook_id)
        restated = select(func.max(schema.publications.c.seq)).where(schema.publications.c.version > 1)
        # These are read first, so that nothing is remembered under a later version than its own.
        with workspace.catalog.read() as connection:
            self._last_records = {row[0]: row[1] for row in connection.execute(by_index)}
            self._inputs_version = latest_load(workspace), connection.scalar(restated)
        # All of them, since one rulebook can extend another.
        self._rulebooks_version = version_of(rulebook_files(workspace.rulebooks_folder))
        self._calendars_version = version_of([workspace.calendar_edits_file])

    def of_index(self, index_id: str, name: str) -> IndexStatus:
        workspace, now = self._workspace, self._now
        version = self._last_records.get(index_id)

        def recall(part: str, work_out: Callable[[], T], *more: object) -> T:
            return self._memory.recall((workspace.home, index_id, part), (version, *more), work_out)

        newest = recall("newest", lambda: last_published(workspace, index_id))
        on_record = recall(
            "on record",
            lambda: [
                *waiting.stopped_runs(workspace, index_id, newest),
                *waiting.decisions(workspace, index_id),
            ],
        )
        rulebook = None
        try:
            rules = recall(
                "rules",
                lambda: Methodology(find_rulebook(workspace, name), self._calendars()),
                self._rulebooks_version,
                self._calendars_version,
            )
            rulebook, today = rules.rulebook, rules.rulebook.operations.day_at(now)
            # So that an edit of one rulebook leaves what is known of the other indices.
            own = rulebook, self._calendars_version
            is_held = any(line.status == "held" for line in on_record)
            lines = [
                schedule.next_day(workspace, self._inbox, rules, newest, now, is_held=is_held),
                *recall("edits", lambda: list(waiting.refused_edits(workspace, rules, newest)), own),
                *on_record,
                *recall(
                    "late",
                    lambda: list(waiting.corrections(workspace, rules.rulebook)),
                    own,
                    self._inputs_version,
                ),
                *recall("events", lambda: list(schedule.next_events(rules, newest, now)), own, today),
            ]
        except CatalogError:
            raise
        except (IndexmillError, OSError) as error:
            lines = [Line("broken", None, str(error)), *on_record]
        last_day, run_id = (newest.last_day, newest.id) if newest else (None, None)
        return IndexStatus(index_id, last_day, lines, run_id, rulebook)

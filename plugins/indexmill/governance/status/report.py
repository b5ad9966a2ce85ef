"""Gathering every index's lines, so that a fault in one hides nothing of the others."""

import re
from contextlib import suppress
from datetime import datetime
from functools import cache

from sqlalchemy import select

from indexmill.core.errors import IndexmillError, InvalidInput
from indexmill.engine.methodology import Methodology
from indexmill.governance.status import schedule, waiting
from indexmill.governance.status.lines import IndexStatus, Line
from indexmill.inputs.inbox import Inbox
from indexmill.pipeline.runs.calendars import current_calendars
from indexmill.pipeline.runs.index_ids import find_index_id
from indexmill.pipeline.runs.rulebooks import find_rulebook
from indexmill.rulebooks.loading import SHIPPED_FOLDER, rulebook_files
from indexmill.rulebooks.model import ID_PATTERN
from indexmill.rulebooks.yaml_file import read_yaml
from indexmill.store import schema
from indexmill.store.catalog import CatalogError
from indexmill.store.runs import last_published
from indexmill.store.workspace import Workspace
from indexmill.transfers.problems import transfer_problems


def workspace_status(workspace: Workspace, now: datetime, only: str | None = None) -> list[IndexStatus]:
    """Every index that has a rulebook in the workspace or has been run there, or `only` one."""
    report, names = _Report(workspace, now), _rulebook_names(workspace)
    if only is not None:
        name, only = only, only if only in names else find_index_id(workspace, only)
        names = {only: names.get(only, name)}
    indices = [report.of_index(index_id, name) for index_id, name in sorted(names.items())]
    shared = [Line("rejected_file", None, f"{r.name}: {r.error}") for r in Inbox(workspace).rejections()]
    shared += [Line(each.status, each.day, each.detail) for each in transfer_problems(workspace, now, only)]
    return [IndexStatus(None, None, shared), *indices] if shared else indices


def _rulebook_names(workspace: Workspace) -> dict[str, str]:
    """By each id, the name under which to look for its rulebook."""
    record = schema.ledger.c
    query = select(record.rulebook_id, record.kind).where(
        record.kind.in_(("publication", "run_failed", "hold"))
    )
    shipped = {path.stem for path in rulebook_files(SHIPPED_FOLDER)}
    with workspace.catalog.read() as connection:
        # A trial that failed, from a file kept elsewhere, would otherwise need a person for ever.
        names: dict[str, str] = {
            row.rulebook_id: row.rulebook_id
            for row in connection.execute(query.distinct())
            if row.kind != "run_failed" or row.rulebook_id in shipped
        }
    for path in rulebook_files(workspace.rulebooks_folder):
        claimed = None
        with suppress(InvalidInput):
            claimed = read_yaml(path).get("id")
        if isinstance(claimed, str) and re.fullmatch(ID_PATTERN, claimed):
            names[claimed] = claimed
        else:
            names[path.stem] = str(path)
    return names


class _Report:
    def __init__(self, workspace: Workspace, now: datetime) -> None:
        self._workspace, self._now = workspace, now
        self._calendars = cache(lambda: current_calendars(workspace))

    def of_index(self, index_id: str, name: str) -> IndexStatus:
        newest = last_published(self._workspace, index_id)
        on_record = [
            *waiting.stopped_runs(self._workspace, index_id, newest),
            *waiting.decisions(self._workspace, index_id),
        ]
        rulebook = None
        try:
            rulebook = find_rulebook(self._workspace, name)
            methodology = Methodology(rulebook, self._calendars())
            lines = [
                schedule.next_day(self._workspace, methodology, newest, self._now),
                *waiting.refused_edits(self._workspace, methodology, newest),
                *on_record,
                *waiting.corrections(self._workspace, methodology.rulebook),
                *schedule.next_events(methodology, newest, self._now),
            ]
        except CatalogError:
            raise
        except (IndexmillError, OSError) as error:
            lines = [Line("broken", None, str(error)), *on_record]
        last_day, run_id = (newest.last_day, newest.id) if newest else (None, None)
        return IndexStatus(index_id, last_day, lines, run_id, rulebook)

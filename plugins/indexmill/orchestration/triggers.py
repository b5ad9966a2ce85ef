"""Waiting in Airflow's triggerer, where it takes no worker."""

import asyncio
import logging
import math
import time
from collections.abc import AsyncIterator
from typing import Any

from airflow.triggers.base import BaseTrigger, TriggerEvent
from sqlalchemy import func, select

from indexmill.core.errors import IndexmillError
from indexmill.inputs.inbox import Inbox
from indexmill.store.schema import ledger, loads, publications
from indexmill.store.workspace import Workspace

log = logging.getLogger(__name__)

_POLL_SECONDS = 3
_LONGEST_SLEEP_SECONDS = 900


def fingerprint(workspace: Workspace, rulebook_ids: list[str], watch_inputs: bool) -> str:
    """A cheap reading that changes with anything that could end a wait."""
    theirs = publications.c.rulebook_id.in_(rulebook_ids)
    queries = [select(func.max(publications.c.seq)).where(theirs)]
    paths = [workspace.calendar_edits_file]
    if watch_inputs:
        queries.append(select(func.max(loads.c.id)))
        is_approval = (ledger.c.kind == "approval") & ledger.c.rulebook_id.in_(rulebook_ids)
        queries.append(select(func.max(ledger.c.seq)).where(is_approval))
        paths += Inbox(workspace).outcome_folders
    with workspace.catalog.read() as connection:
        latest = [connection.scalar(query) for query in queries]
    return repr([*latest, *(path.exists() and path.stat().st_mtime_ns for path in paths)])


class WorkspaceChanged(BaseTrigger):
    """Wakes its task to look again: on a change, on a file that is ready to load, or after a while."""

    def __init__(
        self, home: str, rulebook_ids: list[str], watch_inputs: bool, seen: str, until: float | None = None
    ) -> None:
        """`until` is a time, in seconds since 1970, at which to wake in any case."""
        super().__init__()
        self.until = until
        self.home, self.rulebook_ids, self.watch_inputs, self.seen = home, rulebook_ids, watch_inputs, seen

    def serialize(self) -> tuple[str, dict[str, Any]]:
        names = ("home", "rulebook_ids", "watch_inputs", "seen", "until")
        return f"{__name__}.{type(self).__name__}", {name: getattr(self, name) for name in names}

    async def run(self) -> AsyncIterator[TriggerEvent]:
        wake_at = min(time.time() + _LONGEST_SLEEP_SECONDS, self.until or math.inf)
        while time.time() < wake_at and not await asyncio.to_thread(self._has_changed):
            await asyncio.sleep(_POLL_SECONDS)
        yield TriggerEvent(True)

    def _has_changed(self) -> bool:
        try:
            workspace = Workspace(self.home)
            if self.watch_inputs and any(Inbox(workspace).arrivals().values()):
                return True
            return fingerprint(workspace, self.rulebook_ids, self.watch_inputs) != self.seen
        except (IndexmillError, OSError) as error:
            # A short outage must not use up the task's retries. A long one is met when the task wakes.
            log.warning("The workspace could not be read: %s", error)
            return False

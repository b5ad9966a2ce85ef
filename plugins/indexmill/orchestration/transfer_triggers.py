"""Waiting in Airflow's triggerer for a transfer to fall due."""

import asyncio
import logging
from collections.abc import AsyncIterator
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime
from typing import Any

from airflow.sdk import BaseHook
from airflow.sdk.exceptions import AirflowNotFoundException
from airflow.triggers.base import BaseTrigger, TriggerEvent
from sqlalchemy import func, select

from indexmill.core.errors import IndexmillError, InvalidInput
from indexmill.store.catalog import CatalogError
from indexmill.store.schema import ledger
from indexmill.store.workspace import Workspace
from indexmill.transfers.attempts import standing_failure
from indexmill.transfers.credentials import Credentials
from indexmill.transfers.settings import Source, read_transfers

log = logging.getLogger(__name__)

_POLL_SECONDS = 5


def airflow_connection(connection_id: str) -> Credentials:
    """From wherever Airflow keeps it: the environment, a secrets back end or its database."""
    try:
        found = BaseHook.get_connection(connection_id)
    except AirflowNotFoundException:
        raise InvalidInput(f"Airflow has no connection {connection_id}. Add it under Admin.") from None
    return Credentials(found.login, found.password, found.host, found.port, found.extra_dejson)


class TransferDue(BaseTrigger):
    """Wakes its task when a source has a file ready, a client is owed something, or a retry is due."""

    def __init__(self, home: str, subject: str) -> None:
        super().__init__()
        self.home, self.subject = home, subject
        self._pause = _POLL_SECONDS
        self._idle_at: object = None

    def serialize(self) -> tuple[str, dict[str, Any]]:
        return f"{__name__}.{type(self).__name__}", {"home": self.home, "subject": self.subject}

    async def run(self) -> AsyncIterator[TriggerEvent]:
        # A thread of its own: in the shared pool, servers that hang would keep the nights' triggers waiting.
        thread = ThreadPoolExecutor(1)
        try:
            while True:
                await asyncio.sleep(self._pause)
                if await asyncio.get_running_loop().run_in_executor(thread, self._is_due):
                    break
        finally:
            thread.shutdown(wait=False)
        yield TriggerEvent(True)

    def _is_due(self) -> bool:
        # Here, on the thread: Airflow imports a trigger's module on the loop that all triggers share.
        from indexmill.transfers.parties import is_due

        try:
            workspace = Workspace(self.home)
            party = read_transfers(workspace).party(self.subject)
            with workspace.catalog.read() as connection:
                state = (party, connection.scalar(select(func.max(ledger.c.seq))))
            is_failing = party is not None and standing_failure(workspace, party) is not None
        except (IndexmillError, OSError) as error:
            # A broken transfers.yml and a lost catalog each have an alert of their own.
            log.warning("The workspace could not be read: %s", error)
            self._pause = 60
            return False
        if party is None:
            return True
        is_source = isinstance(party, Source)
        self._pause = party.poll_seconds if isinstance(party, Source) and not is_failing else _POLL_SECONDS
        if state == self._idle_at and not is_source and not is_failing:
            return False
        try:
            if is_due(workspace, party, datetime.now(UTC), airflow_connection):
                return True
        except CatalogError:
            return False
        except (IndexmillError, OSError):
            # The task meets the same fault, and puts it on record.
            return True
        self._idle_at = state
        return False

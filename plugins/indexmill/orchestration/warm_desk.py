"""Keeping the morning page ready, so that the first visitor does not wait for every index to be read."""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from datetime import UTC, datetime
from typing import Any

log = logging.getLogger(__name__)

_PAUSE_SECONDS = 60


class WarmDesk:
    """An ASGI middleware. While the server lives, it reads what has changed once a minute."""

    def __init__(self, app: Callable[..., Awaitable[None]], pause: float = _PAUSE_SECONDS) -> None:
        self._app, self._pause = app, pause

    async def __call__(self, scope: dict[str, Any], receive: Any, send: Any) -> None:
        reading = asyncio.create_task(self._keep_reading()) if scope["type"] == "lifespan" else None
        try:
            await self._app(scope, receive, send)
        finally:
            if reading:
                reading.cancel()

    async def _keep_reading(self) -> None:
        while True:
            await asyncio.sleep(self._pause)
            try:
                await asyncio.to_thread(_read)
            except Exception as error:
                # A visitor meets the same fault, and is told of it.
                log.warning("The morning page could not be prepared: %s", error)


def _read() -> None:
    from indexmill.orchestration.discovery import airflow_workspace
    from indexmill.reports.desk.morning import read_ahead

    read_ahead(airflow_workspace(), datetime.now(UTC))

"""Making the API server's writing requests take turns, where Airflow's database is SQLite.

Airflow logs a user's action from its event loop, and a request commits only when that loop is free. Two
requests at once can therefore deadlock: one holds SQLite's only write lock, and the other waits for it on the
loop. The whole server then stands still until the wait times out.
"""

import asyncio
from collections.abc import Awaitable, Callable
from typing import Any

_READS = ("GET", "HEAD", "OPTIONS")


class OneWriterAtATime:
    """An ASGI middleware."""

    def __init__(self, app: Callable[..., Awaitable[None]], except_under: str) -> None:
        """Requests whose path has `except_under` write nothing to Airflow's database, and may be slow."""
        self._app, self._except_under, self._turn = app, except_under, asyncio.Lock()

    async def __call__(self, scope: dict[str, Any], receive: Any, send: Any) -> None:
        if scope["type"] != "http" or scope["method"] in _READS or self._except_under in scope["path"]:
            await self._app(scope, receive, send)
            return
        async with self._turn:
            await self._app(scope, receive, send)

"""Letting a task of ours put new figures on its form under Required Actions.

Airflow keeps a task's first form through every retry and clearing, and ignores the text of later ones. An
approver would then see one set of figures and approve another. It also wipes the answer at each new try, and
its scheduler can end a try that is answered just as it pauses, which would lose that answer.
"""

import asyncio
import json
import re
from collections.abc import Awaitable, Callable
from typing import Any
from uuid import UUID

FIGURES, KEEPS_ANSWER = "figures", "keeps_answer"
"""The parameter that identifies a form's figures, and the mark in its schema that keeps the last answer."""
_ANSWER = ("responded_by", "responded_at", "chosen_options", "params_input")
_NEW_FORM = re.compile(r"/execution/hitlDetails/([0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12})$")
_CREATED = 201


class FreshForms:
    """An ASGI middleware. It acts only once Airflow has authenticated the task and accepted its form."""

    def __init__(self, app: Callable[..., Awaitable[None]]) -> None:
        self._app = app

    async def __call__(self, scope: dict[str, Any], receive: Any, send: Any) -> None:
        if scope.get("method") != "POST" or not (match := _NEW_FORM.search(scope["path"])):
            await self._app(scope, receive, send)
            return
        sent, task_id = bytearray(), UUID(match[1])
        earlier = await asyncio.to_thread(_answer_on, task_id)

        async def overhear() -> Any:
            message = await receive()
            sent.extend(message.get("body", b""))
            return message

        async def answer(message: dict[str, Any]) -> None:
            if message.get("status") == _CREATED:
                await asyncio.to_thread(_store, task_id, json.loads(sent), earlier)
            await send(message)

        await self._app(scope, overhear, answer)


def _answer_on(task_instance_id: UUID) -> dict[str, Any]:
    from airflow.models.hitl import HITLDetail
    from airflow.utils.session import create_session

    with create_session(scoped=False) as session:
        stored = session.get(HITLDetail, task_instance_id)
        return {name: getattr(stored, name) for name in _ANSWER} if stored and stored.responded_at else {}


def _store(task_instance_id: UUID, form: dict[str, Any], answer: dict[str, Any]) -> None:
    from airflow.models.hitl import HITLDetail
    from airflow.utils.session import create_session

    with create_session(scoped=False) as session:
        stored = session.get(HITLDetail, task_instance_id)
        if stored and stored.task_instance.dag_id.startswith(("indexmill_", "indexmill.")):
            stored.subject, stored.body, stored.params = form["subject"], form["body"], form["params"]
            if form["params"].get(FIGURES, {}).get("schema", {}).get(KEEPS_ANSWER):
                for name, value in answer.items():
                    setattr(stored, name, value)

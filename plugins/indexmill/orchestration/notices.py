"""Telling people: by email and webhook, through Airflow's notifiers."""

import asyncio
import html
import json
import logging
import os
import urllib.request
from dataclasses import asdict, dataclass
from datetime import date, datetime
from typing import Any
from urllib.parse import quote

from airflow.sdk import BaseNotifier, conf

from indexmill.orchestration.days import day_of
from indexmill.rulebooks.operations import Operations
from indexmill.store.workspace import Workspace

log = logging.getLogger(__name__)

EMAIL_VARIABLE = "INDEXMILL_NOTIFY_EMAIL"
WEBHOOK_VARIABLE = "INDEXMILL_NOTIFY_WEBHOOK"
MOST_SEPARATE_NOTICES = 10
"""More of one kind at once are sent as one."""
_TIMEOUT_SECONDS = 30


@dataclass(frozen=True)
class Notice:
    alert: str
    """Its name in the runbook."""
    rulebook: str | None
    date: date | None
    detail: str
    url: str

    @property
    def subject(self) -> str:
        return " ".join(str(part) for part in ("[indexmill]", self.alert, self.rulebook, self.date) if part)


class WebhookNotifier(BaseNotifier):
    """Posts a notice as JSON. Chat services show its `text`."""

    def __init__(self, url: str, notice: Notice) -> None:
        super().__init__()
        self._url, self._notice = url, notice

    def notify(self, context: Any) -> None:
        notice = self._notice
        body = asdict(notice) | {"text": f"{notice.subject}\n{notice.detail}\n{notice.url}"}
        headers = {"Content-Type": "application/json"}
        request = urllib.request.Request(self._url, json.dumps(body, default=str).encode(), headers)
        urllib.request.urlopen(request, timeout=_TIMEOUT_SECONDS).close()


def send(notice: Notice) -> bool:
    """Whether every channel took it. One that is down stops neither the others nor the night."""
    log.warning("%s: %s", notice.subject, notice.detail)
    is_sent = True
    for notifier in _notifiers(notice):
        try:
            # Calling the notifier instead would run the text, which quotes users' files, as a template.
            notifier.notify({})
        except Exception as error:
            log.error("%s could not send %s: %s", type(notifier).__name__, notice.alert, error)
            is_sent = False
    return is_sent


def _notifiers(notice: Notice) -> list[BaseNotifier]:
    notifiers = []
    if addresses := os.environ.get(EMAIL_VARIABLE, "").replace(",", " ").split():
        from airflow.providers.smtp.notifications.smtp import SmtpNotifier

        link = html.escape(notice.url)
        body = f'<pre style="white-space: pre-wrap">{html.escape(notice.detail)}</pre>'
        content = f'{body}<p><a href="{link}">{link}</a></p>'
        notifiers.append(SmtpNotifier(to=addresses, subject=notice.subject, html_content=content))
    if url := os.environ.get(WEBHOOK_VARIABLE):
        notifiers.append(WebhookNotifier(url, notice))
    return notifiers


def airflow_url(path: str) -> str:
    return f"{conf.get('api', 'base_url', fallback='http://localhost:8080').rstrip('/')}/{path}"


def page_url(path: str = "") -> str:
    """Of the morning page, or of one behind it."""
    return airflow_url(f"indexmill/{path}")


def notice_from(context: Any, alert: str, detail: str) -> Notice:
    """A notice about the task that is running, with the link to its log."""
    indexed = getattr(context["task"], "index", None)
    rulebook_id, day = (indexed.id, indexed.day(context)) if indexed else (None, None)
    return Notice(alert, rulebook_id, day, detail, context["ti"].log_url)


class FailureNotifier(BaseNotifier):
    """For a task that has used its retries."""

    def notify(self, context: Any) -> None:
        task = context["ti"]
        cause = context.get("exception") or "Its process was lost, or it was marked as failed."
        send(notice_from(context, "task_failed", f"{task.dag_id}: `{task.task_id}` failed.\n{cause}"))


async def deadline_missed(rulebook_id: str, operations: dict[str, Any], context: Any) -> None:
    """Airflow calls this in the triggerer, so the alert goes out even when every worker is down."""
    times = Operations.model_validate(operations)
    await asyncio.to_thread(_send_unless_published, [rulebook_id], times, context["dag_run"])


async def group_deadline_missed(rulebook_ids: list[str], operations: dict[str, Any], context: Any) -> None:
    times = Operations.model_validate(operations)
    await asyncio.to_thread(_send_unless_published, rulebook_ids, times, context["dag_run"])


def _send_unless_published(rulebook_ids: list[str], times: Operations, run: dict[str, Any]) -> None:
    instant = datetime.fromisoformat(run["logical_date"])
    day = day_of(times, (run["conf"] or {}).get("date"), run["run_type"], instant)
    late = {name: cause for name in rulebook_ids if (cause := _why_late(name, day))}
    url = airflow_url(f"dags/{run['dag_id']}/runs/{quote(run['dag_run_id'])}")
    due = f"due by {times.deadline:%H:%M} in {times.timezone}"
    if len(late) > MOST_SEPARATE_NOTICES:
        detail = f"{len(late)} indices were {due}, and are not published: {', '.join(late)}."
        send(Notice("deadline_missed", None, day, detail, url))
        return
    for name, cause in late.items():
        send(Notice("deadline_missed", name, day, f"It was {due}, and is not published.\n{cause}", url))


def _why_late(rulebook_id: str, day: date) -> str | None:
    from indexmill.orchestration.nights import why_not_published

    try:
        return why_not_published(Workspace(), rulebook_id, day)
    except Exception as error:
        # A workspace that cannot be read is the more reason to tell someone.
        return str(error)

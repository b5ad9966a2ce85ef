from datetime import UTC, datetime, timedelta
from unittest.mock import Mock

from indexmill.store.workspace import Workspace
from indexmill.transfers.attempts import Attempt, standing_failure
from indexmill.transfers.parties import is_due, serve
from indexmill.transfers.settings import read_transfers
from tests.transfers.support import declare, records


def dead_destination(mill, **settings):
    declare(mill, destinations={"acme": {"url": "unmounted", "indices": {"small": "levels"}} | settings})
    workspace, alerts = Workspace(mill.home), []
    acme = read_transfers(workspace).destinations["acme"]

    def attempt():
        serve(Attempt(workspace, alert=lambda name, detail: alerts.append(name)), acme)
        return standing_failure(workspace, acme)

    return attempt, alerts, lambda now: is_due(workspace, acme, now, None)


def test_retries_back_off_and_alert_once_and_again_after_six_hours(published, monkeypatch):
    attempt, alerts, due = dead_destination(published)
    steps = []
    for _ in range(7):
        failure = attempt()
        steps.append(((failure.retry_at - failure.at).total_seconds(), len(alerts)))
        assert due(failure.retry_at) and not due(failure.retry_at - timedelta(seconds=1))
    assert steps == [(30, 0), (60, 0), (120, 1), (240, 1), (480, 1), (900, 1), (900, 1)]

    clock = Mock(wraps=datetime, now=lambda zone: datetime.now(zone) + timedelta(hours=6))
    monkeypatch.setattr("indexmill.transfers.attempts.datetime", clock)
    attempt()
    (published.home / "unmounted").mkdir()
    assert attempt() is None and not due(datetime.now(UTC))
    assert alerts == ["transfer_failed", "transfer_failed", "transfer_resumed"]
    assert len(records(published, "delivery")) == 3


def test_a_fault_that_needs_a_person_alerts_at_once(published):
    attempt, alerts, _ = dead_destination(published, indices={"smal": "levels"})
    attempt()
    assert alerts == ["transfer_failed"]


def test_cron_waits_for_the_next_retry_and_a_person_need_not(published, monkeypatch):
    monkeypatch.setattr("indexmill.transfers.attempts._FIRST_DELAY", timedelta(minutes=15))
    dead_destination(published)
    published.refusal("deliver", "--when-due")
    (published.home / "unmounted").mkdir()
    assert "The next is due at" in published.refusal("deliver", "--when-due")
    assert len(records(published, "transfer_failed")) == 1
    assert published("deliver").out.count("acme:") == 3

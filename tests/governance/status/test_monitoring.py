"""Reminders, metrics, and indices that are retired or have no deadline."""

from datetime import UTC, datetime, timedelta

import pytest
from prometheus_client.parser import text_string_to_metric_families

from indexmill.governance.status.metrics import metrics_text
from indexmill.governance.status.reminders import due_reminders
from indexmill.governance.status.report import workspace_status
from indexmill.store.workspace import Workspace
from tests.runner.conftest import mill, published_to_january  # noqa: F401
from tests.runner.support import VALUE_BEFORE, hold, operate

# ruff: noqa: F811

DEADLINE = datetime.fromisoformat("2024-02-01T23:00+01:00")


def reminded(mill, now):
    with due_reminders(Workspace(mill.home), now) as due:
        return [each.detail for each in due]


def samples(mill, now):
    workspace = Workspace(mill.home)
    families = text_string_to_metric_families(metrics_text(workspace, workspace_status(workspace, now), now))
    return {
        (s.name, *(v for k, v in s.labels.items() if k != "index")): s.value
        for f in families
        for s in f.samples
    }


def test_a_late_day_is_recalled_once_in_each_period(mill):
    operate(mill, "remind_after_minutes: 30")
    sent = [len(reminded(mill, DEADLINE + timedelta(minutes=m))) for m in (-5, 29, 30, 45, 61, 62)]
    assert sent == [0, 0, 1, 0, 1, 0]
    with pytest.raises(OSError), due_reminders(Workspace(mill.home), DEADLINE + timedelta(hours=2)):
        raise OSError("The mail server is down.")
    assert "prices_20240201.csv has not arrived" in reminded(mill, DEADLINE + timedelta(hours=2))[0]


def test_a_held_day_is_recalled_and_measured(mill):
    operate(mill, "has_deadline: false")
    hold(mill, A=100.5)
    now = datetime.now(UTC)
    assert reminded(mill, now) == [] and "Held because" in reminded(mill, now + timedelta(hours=1))[0]
    found = samples(mill, now)
    assert (found["indexmill_index_state", "held"], found["indexmill_index_state", "late"]) == (1, 0)
    assert found["indexmill_fallback_weight_ratio",] == pytest.approx(1 - 120.6 / VALUE_BEFORE, abs=0.005)


def test_lateness_is_counted_from_the_deadline(mill):
    assert samples(mill, DEADLINE - timedelta(seconds=1))["indexmill_late_seconds",] == 0
    found = samples(mill, DEADLINE + timedelta(seconds=90))
    assert (found["indexmill_late_seconds",], found["indexmill_attention_items", "late"]) == (90, 1)


@pytest.mark.parametrize(
    ("setting", "status"), [("retired_after: 2024-01-31", "retired"), ("has_deadline: false", "due")]
)
def test_an_index_that_is_retired_or_has_no_deadline_is_never_late(mill, setting, status):
    assert mill.attempt("status", "--check").status == 1
    operate(mill, setting)
    assert mill.table("status", "--check").status[0] == status
    assert reminded(mill, datetime.now(UTC)) == []

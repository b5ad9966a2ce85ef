import os
import time

import pytest

from indexmill.core.errors import InvalidInput
from indexmill.orchestration.housekeeping import KEEP_VARIABLE, days_to_keep, prune_logs, turn_over


def test_only_runs_with_no_recent_log_are_pruned(tmp_path):
    ages = {
        "ours/old/a": 31,
        "ours/old/b": 40,
        "ours/cleared/a": 40,
        "ours/cleared/b": 29,
        "theirs/old/a": 40,
    }
    for name, days in ages.items():
        (path := tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        path.touch()
        os.utime(path, (time.time() - days * 86_400,) * 2)
    assert prune_logs(tmp_path, "ours/*", 0) == 0
    assert prune_logs(tmp_path, "ours/*", 30) == 1
    assert {str(path.relative_to(tmp_path)) for path in tmp_path.glob("*/*")} == {
        "ours/cleared",
        "theirs/old",
    }


def test_a_wrong_setting_is_refused(monkeypatch):
    monkeypatch.setenv(KEEP_VARIABLE, "-1")
    with pytest.raises(InvalidInput, match="whole number of days"):
        days_to_keep()


def test_a_service_writes_on_after_its_log_is_turned_over(tmp_path):
    path = tmp_path / "scheduler.log"
    with path.open("ab", buffering=0) as service:
        for text in (b"12345", b"6", b"new"):
            service.write(text)
            turn_over(path, largest=5)
    assert (path.read_text(), (tmp_path / "scheduler.previous.log").read_text()) == ("new", "123456")

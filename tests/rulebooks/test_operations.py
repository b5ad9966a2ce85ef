from datetime import UTC, date, datetime

import pytest

from indexmill.core.errors import InvalidInput
from indexmill.rulebooks.loading import load_rulebook


def operations(tmp_path, line):
    path = tmp_path / "own.yml"
    path.write_text(f"id: own\nextends: veqtor\noperations:\n  {line}\n")
    return load_rulebook(path).operations


def test_a_deadline_before_the_run_is_on_the_next_morning(tmp_path):
    day = date(2025, 1, 6)
    assert operations(tmp_path, "deadline: 07:00").deadline_time(day) == datetime(2025, 1, 7, 12, tzinfo=UTC)
    assert operations(tmp_path, "deadline: 17:30").deadline_time(day) == datetime(
        2025, 1, 6, 22, 30, tzinfo=UTC
    )


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("run_at: 18", "a time of day"),
        ("run_at: 18:00+02:00", "a time of day"),
        ("run_at: 25:00", "run_at"),
        ("deadline: 16:15", "must differ"),
        ("timezone: Eastern", "time zone's name"),
        ("wait_for: [prices.csv]", "must name the day"),
        ("wait_for: [vendor/prices_%d.csv]", "a file's name"),
        ("optional_files: [ratings_%H.csv]", "date codes"),
        ("reconcile: {tolerance_bps: 2}", "give levels"),
        ("reconcile: {levels: inbox/official.csv}", "out of the inbox"),
    ],
)
def test_wrong_settings_are_refused_with_their_line(tmp_path, line, cause):
    with pytest.raises(InvalidInput, match=f"own.yml, line [34].*{cause}"):
        operations(tmp_path, line)

import json
import shutil
import subprocess
import sys
from datetime import datetime

import pytest

from indexmill.cli import status as command
from indexmill.core.errors import MissingData
from indexmill.inputs.inbox import SETTLE_VARIABLE, Inbox
from indexmill.pipeline.stages import sequence
from indexmill.store.workspace import Workspace
from tests.families.linkers import small_market
from tests.pipeline_support import write_tables
from tests.support import ROOT, Mill

RULEBOOK = """id: small
extends: eur_inflation_linked
base_date: 2024-01-31
operations: {timezone: Europe/Paris, run_at: "18:00", deadline: "07:00"}
"""


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    """Published to Monday 12 February, with prices to the 13th, when a bad one will hold the night."""
    folder = tmp_path_factory.mktemp("status")
    mill, prices = Mill(folder / "home"), small_market.prices()
    small_market.load(mill, folder, prices=prices[prices.date <= "2024-02-13"])
    (mill.home / "rulebooks").mkdir()
    (mill.home / "rulebooks/small.yml").write_text(RULEBOOK)
    mill("backfill", "small", "--to", "2024-02-12")
    return mill.home


@pytest.fixture
def status(mill, original, monkeypatch):
    """The rows at a moment, by status."""
    shutil.copytree(original, mill.home)

    def at(moment="2024-02-13T12:00Z", *arguments):
        monkeypatch.setattr(command, "_now", lambda: datetime.fromisoformat(moment))
        found = {}
        for row in json.loads(mill("status", *arguments, "--format", "json").out):
            found.setdefault(row["status"], []).append(row)
        return found

    return at


def only(rows, *columns):
    (row,) = rows
    return tuple(row[name] for name in columns)


def test_a_quiet_morning_shows_the_last_day_and_the_next_events(status, mill):
    status()
    assert mill("status", "--check", "--format", "csv").out.splitlines() == [
        "index_id,last_published,status,date,detail",
        "small,2024-02-12,ok,2024-02-13,Next due by 2024-02-14 07:00 Europe/Paris.",
        "small,2024-02-12,event,2024-02-16,selection",
        "small,2024-02-12,event,2024-02-29,rebalance",
    ]


@pytest.mark.parametrize(
    ("moment", "expected"),
    [
        ("2024-02-13T16:59Z", "ok"),
        ("2024-02-13T17:00Z", "due"),
        ("2024-02-14T06:00Z", "due"),
        ("2024-02-14T06:01Z", "late"),
    ],
)
def test_lateness_follows_the_indexs_own_clock(status, mill, moment, expected):
    assert set(status(moment)) == {expected, "event"}
    assert mill.attempt("status", "--check").status == (expected == "late")


def test_late_days_are_counted_on_the_calendar(status):
    day, detail = only(status("2024-02-20T05:00Z")["late"], "date", "detail")
    assert day == "2024-02-13"
    assert "4 days are late. No run has finished." in detail


def test_a_held_day_says_why_until_it_is_released_and_then_prices_are_awaited(status, mill):
    mill.refusal("run", "small", "--date", "2024-02-13")
    rows = status("2024-02-15T08:00Z")
    assert only(rows["held"], "date") == ("2024-02-13",)
    assert "on fallback prices" in rows["held"][0]["detail"]
    assert rows["late"][0]["detail"].endswith("It is held.")

    mill("run", "small", "--date", "2024-02-13", "--reason", "Confirmed.")
    rows = status("2024-02-15T08:00Z")
    assert set(rows) == {"late", "event"}
    assert rows["late"][0]["detail"].endswith("No `prices` are loaded for it.")


def test_a_failed_run_shows_until_its_day_is_published(status, mill, monkeypatch):
    def fail(context):
        raise MissingData("HICPXT has no value for 2023-12.")

    with monkeypatch.context() as patched:
        patched.setitem(sequence.CALCULATING, "select", fail)
        mill.refusal("run", "small", "--date", "2024-02-13")
    day, detail = only(status()["failed"], "date", "detail")
    assert day == "2024-02-13"
    assert "`select`" in detail and "HICPXT has no value" in detail
    mill("backfill", "small", "--to", "2024-02-13")
    assert "failed" not in status()


def test_files_that_could_not_be_written_are_owed(status, mill):
    blocker = mill.home / "publications/small/2024-02-13_v1"
    blocker.touch()
    refusal = mill.refusal("backfill", "small", "--to", "2024-02-13")
    assert "is published to 2024-02-13" in refusal and "published nothing" not in refusal
    assert only(status()["files_owed"], "date") == ("2024-02-13",)
    blocker.unlink()
    mill("files", "small")
    assert "files_owed" not in status()


def test_files_in_the_inbox_waiting_and_rejected(status, mill, monkeypatch):
    monkeypatch.setenv(SETTLE_VARIABLE, "0")
    inbox = Inbox(Workspace(mill.home))
    write_tables(inbox.folder, prices=[{"date": "2024-02-14", "bond_id": "A", "bid": "par"}])
    assert "wait in the inbox: prices.csv." in status("2024-02-13T18:00Z")["due"][0]["detail"]
    inbox.sweep(lambda rejection: None)
    index_id, detail = only(status()["rejected_file"], "index_id", "detail")
    assert index_id is None
    assert detail.startswith("prices.csv") and "par" in detail


def test_a_file_that_the_rulebook_waits_for_is_named(status, mill):
    (mill.home / "rulebooks/small.yml").write_text(RULEBOOK.replace("}", ", wait_for: [px_%Y%m%d.csv]}"))
    assert status("2024-02-14T08:00Z")["late"][0]["detail"].endswith("px_20240213.csv has not arrived.")


def test_a_correction_and_then_its_restatement_wait_for_someone(status, mill, tmp_path):
    mill("load", write_tables(tmp_path, prices_fix=[{"date": "2024-02-07", "bond_id": "A", "bid": 100.5}]))
    (detail,) = only(status()["correction"], "detail")
    assert detail.startswith("prices_fix.csv")
    assert detail.endswith("1 row of prices) would touch 2024-02-07 to 2024-02-12.")

    mill.as_user("ann")("restate", "small", "--from", "2024-02-07", "--reason", "A wrong price.")
    day, detail = only(status()["proposal"], "date", "detail")
    assert day == "2024-02-07"
    assert detail.endswith("by ann: A wrong price.")
    mill.as_user("bob")("approve", mill.table("proposals").proposal[0])
    assert set(status()) == {"ok", "event"}


def test_overrides_and_challenges_wait_for_an_answer(status, mill):
    about = ("small", "--bond", "A", "--date", "2024-02-12", "--reason")
    mill("override", "roll-price", *about, "Stale.")
    mill("challenge", "record", *about, "Too\nlow.")
    rows = status()
    assert only(rows["proposal"], "date") == ("2024-02-12",)
    assert rows["proposal"][0]["detail"].startswith("Override")
    assert rows["challenge"][0]["detail"].endswith("about A: Too low.")


@pytest.mark.parametrize(
    ("text", "index_id", "words"),
    [
        ("id: [", "other", "line 1"),
        ("extends: veqtor\n", "other", "needs an `id`"),
        ("id: typo\nextends: veqtor\nbase_valeu: 1\n", "typo", "did you mean base_value"),
        ("id: a/b\nextends: veqtor\n", "other", "line 1"),
    ],
)
def test_a_broken_rulebook_is_a_row_beside_the_others(status, mill, text, index_id, words):
    (mill.home / "rulebooks/other.yml").write_text(text)
    rows = status()
    assert only(rows["broken"], "index_id") == (index_id,)
    assert words in rows["broken"][0]["detail"]
    assert only(rows["ok"], "index_id") == ("small",)
    assert "broken" not in status("2024-02-13T12:00Z", "small")


@pytest.mark.parametrize(
    ("name", "text", "expected", "words"),
    [
        ("rulebooks/small.yml", "id: [", "broken", "small.yml"),
        ("rulebooks/twin.yml", RULEBOOK, "broken", "both have the id"),
        ("calendars.yml", "targt: {}", "broken", "unknown key"),
        ("rulebooks/small.yml", RULEBOOK + "base_value: 7\n", "refused", "base_value"),
        ("calendars.yml", "target: {closed: {2024-02-06: Strike}}", "refused", "2024-02-06"),
        ("calendars.yml", "target: {closed: {2024-02-13: Strike}}", "ok", "2024-02-15 07:00"),
    ],
)
def test_an_edit_that_will_stop_tonights_run_shows_before_it(status, mill, name, text, expected, words):
    (mill.home / name).write_text(text)
    rows = status()
    last_published, detail = only(rows[expected], "last_published", "detail")
    assert last_published == "2024-02-12"
    assert words in detail
    assert ("refused" in rows) == (expected == "refused")


def test_an_index_whose_file_is_elsewhere_is_shown_and_one_not_started_is_not_late(status, mill):
    (mill.home / "rulebooks/small.yml").write_text("id: new\nextends: veqtor\n")
    rows = status()
    assert only(rows["not_started"], "index_id", "last_published") == ("new", None)
    assert only(rows["ok"], "index_id") == ("small",)
    mill("status", "--check")


def test_an_empty_workspace_and_an_unknown_rulebook(mill):
    assert mill("status", "--format", "csv").out == "index_id,last_published,status,date,detail\n"
    assert "No rulebook has the id" in mill.refusal("status", "nonesuch")
    assert "nothing has been run" in mill.refusal("status", "--check")


def test_a_trial_that_failed_from_a_file_elsewhere_needs_nobody(status, mill, tmp_path):
    (tmp_path / "trial.yml").write_text("id: trial\nextends: small\nselection: {min_amount: 9.0e+12}\n")
    assert "No bond is eligible" in mill.refusal("backfill", tmp_path / "trial.yml", "--to", "2024-01-31")
    assert set(status()) == {"ok", "event"}


def test_it_imports_nothing_slow(original):
    arguments = [sys.executable, "-X", "importtime", "-m", "indexmill", "status", "--home", original]
    done = subprocess.run(arguments, cwd=ROOT / "plugins", capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "sqlalchemy" in imported
    assert not imported & {"pandas", "duckdb", "numba", "dbt", "great_expectations", "airflow", "alembic"}

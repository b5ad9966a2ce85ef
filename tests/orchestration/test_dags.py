"""The DAGs under `dag.test()`, in an Airflow that has our three folders and no installed indexmill."""

import json
import os
import select
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

from indexmill.store import ledger
from indexmill.store.workspace import Workspace
from tests.families.linkers import small_market
from tests.orchestration.support import clean_environment, drop_prices, listening, small_workspace
from tests.support import ROOT, Mill

NIGHT = ["wait_for_files", "load", "verify", "select", "calculate", "approval", "publish"]


class StockAirflow:
    def __init__(self, folder, home, heard):
        self.heard, self.folder = heard, folder
        for name in ("dags", "plugins", "dbt_project"):
            shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("target"))
        (folder / "libraries").mkdir()
        for path in Path(sysconfig.get_path("purelib")).iterdir():
            if "indexmill" not in path.name:
                (folder / "libraries" / path.name).symlink_to(path)
        settings = heard.settings | {
            "PYTHONPATH": str(folder / "libraries"),
            "AIRFLOW_HOME": str(folder),
            "AIRFLOW__CORE__LOAD_EXAMPLES": "false",
            "AIRFLOW__API__BASE_URL": "http://127.0.0.1:8080",
            "INDEXMILL_HOME": str(home),
            "INDEXMILL_INBOX_SETTLE_SECONDS": "0",
            "INDEXMILL_RETRY_SECONDS": "0",
        }
        ours, theirs = os.pipe()
        with (folder / "driver.log").open("w") as log:
            self.process = subprocess.Popen(
                [sys.executable, "-S", "-P", Path(__file__).with_name("driver.py"), str(theirs)],
                env=clean_environment() | settings,
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                pass_fds=[theirs],
                text=True,
            )
        os.close(theirs)
        self._answers = os.fdopen(ours)

    def ask(self, *request):
        print(json.dumps(request), file=self.process.stdin, flush=True)
        answer = select.select([self._answers], [], [], 900)[0] and self._answers.readline()
        assert answer, (self.folder / "driver.log").read_text()[-2000:]
        return json.loads(answer)

    def run(self, dag_id, late_file=None, **conf):
        self.heard.posts.clear()
        self.heard.mails.clear()
        return self.ask("run", dag_id, conf, late_file and str(late_file))

    def stop(self):
        self.process.kill()
        self.process.communicate()
        self._answers.close()


@pytest.fixture(scope="module")
def mill(tmp_path_factory):
    mill = Mill(tmp_path_factory.mktemp("home"))
    small_workspace(mill, tmp_path_factory.mktemp("market"), "2024-01-31")
    (mill.home / "rulebooks/broken.yml").write_text("id: broken\nextends: nothing\n")
    for name in ("one", "two"):
        (mill.home / f"rulebooks/{name}.yml").write_text(f"id: {name}\nextends: small\n")
    with (mill.home / "rulebooks/two.yml").open("a") as file:
        file.write("operations:\n  reconcile:\n    levels: official\n")
    return mill


@pytest.fixture(scope="module")
def airflow(mill, tmp_path_factory):
    with listening() as heard:
        stock = StockAirflow(tmp_path_factory.mktemp("airflow"), mill.home, heard)
        yield stock
        stock.stop()


@pytest.fixture(scope="module")
def parsed(airflow):
    return airflow.ask("parse")


@pytest.fixture(scope="module")
def night(airflow, mill, parsed):
    """2 February, with the day before missed and another index's bad file in the inbox."""
    drop_prices(mill.home, "2024-02-01")
    drop_prices(mill.home, "2024-02-02")
    (mill.home / "inbox/prices_{{ 7*7 }}<b>.csv").write_text("date,bond_id,bid\n2024-02-01,Z,wrong\n")
    done = airflow.run("indexmill_small", date="2024-02-02")
    return done | {"posts": list(airflow.heard.posts), "mails": list(airflow.heard.mails)}


def states(run):
    return {name: state for name, (state, _) in run["tasks"].items()}


def test_the_mounted_folders_are_what_runs(airflow, parsed):
    assert Path(parsed["source"]).is_relative_to(airflow.folder / "plugins")


def test_each_rulebook_has_its_night_and_its_review_events(parsed):
    events = {
        "us_ig_floating_rate": {"cutoff", "announcement", "rebalance"},
        "eur_liquid_covered": {"preview", "membership", "rating_update", "rebalance"},
        "us_non_agency_rmbs": {"cutoff", "announcement", "membership", "rebalance"},
        "eur_inflation_linked": {"selection", "rebalance"},
        "small": {"selection", "rebalance"},
        "veqtor": set(),
    }
    for name, expected in events.items():
        night = parsed["dags"][f"indexmill_{name}"]
        assert list(night["tasks"]) == NIGHT and night["has_deadline"]
        assert {d.split(".")[1] for d in parsed["dags"] if d.startswith(f"indexmill_{name}.")} == expected


def test_every_dag_has_an_owner_retries_a_notice_and_notes_on_rerunning(parsed):
    for dag in parsed["dags"].values():
        assert "Rerunning is safe" in dag["notes"]
        assert all(
            t["owner"] == "indexmill" and t["retries"] and t["notifies"] for t in dag["tasks"].values()
        )


def test_a_broken_rulebook_is_an_import_error_and_a_notice(airflow, parsed):
    assert "broken.yml, line 2" in parsed["errors"] and "indexmill_broken" not in parsed["dags"]
    assert airflow.run("indexmill.watch")["state"] == "failed"
    assert "broken.yml, line 2" in airflow.heard.alerts("task_failed")[0]["text"]


def test_the_schedule_starts_after_the_backfill_and_unused_indices_are_paused(parsed):
    assert parsed["dags"]["indexmill_small"]["next_run"] == "2024-02-01T16:15:00+00:00"
    assert parsed["dags"]["indexmill_small.rebalance"]["next_run"] == "2024-02-29T16:15:00+00:00"
    assert parsed["dags"]["indexmill_veqtor"]["starts_paused"]
    assert not parsed["dags"]["indexmill_small"]["starts_paused"]


def test_a_night_gives_the_bits_of_the_command_line(night, mill, tmp_path):
    assert states(night) == dict.fromkeys(NIGHT, "success") | {"approval": "skipped"}
    other = Mill(tmp_path / "other")
    other("backfill", small_market.load(other, tmp_path), "--to", "2024-02-02")
    arguments = ("levels", "small", "--to", "2024-02-02", "--format", "csv")
    assert mill(*arguments).out == other(*arguments).out


def test_publication_updates_the_asset_and_the_ledger_links_to_the_log(night, mill):
    facts = night["assets"]["indexmill://small/levels"]
    assert facts["date"] == "2024-02-02"
    with Workspace(mill.home).catalog.read() as connection:
        (record,) = ledger.records(connection, ["publication"], subject=facts["run_id"])
    where = record.facts["context"]
    assert (where["dag_id"], where["dag_run_id"]) == ("indexmill_small", night["id"])
    assert where["log_url"].startswith("http://127.0.0.1:8080/dags/indexmill_small/runs/")


def test_a_rejected_file_is_told_by_mail_and_webhook_and_its_name_stays_text(night):
    (post,), (mail,) = night["posts"], night["mails"]
    assert post["alert"] == "file_rejected" and "prices_{{ 7*7 }}<b>.csv, line 2" in post["text"]
    assert (mail["Subject"], mail["To"]) == (
        "[indexmill] file_rejected",
        "desk@example.org, night@example.org",
    )
    assert "prices_{{ 7*7 }}&lt;b&gt;.csv" in mail.get_body().get_content()


def test_a_night_makes_no_new_version_of_its_dags(airflow, parsed, night):
    assert airflow.ask("parse")["dags"]["indexmill_small"] == parsed["dags"]["indexmill_small"]


def test_a_published_day_is_not_calculated_again(airflow, night):
    again = airflow.run("indexmill_small", date="2024-02-02")
    assert states(again) == dict.fromkeys(NIGHT, "skipped") | dict.fromkeys(NIGHT[::6], "success")
    assert again["assets"] == night["assets"]


@pytest.mark.parametrize(
    ("day", "cause"),
    [("2024-02-03", "not calculated on 2024-02-03"), ("2024-06-03", "Backfill to 2024-05-31")],
)
def test_what_no_retry_can_cure_fails_at_once_with_a_notice(airflow, night, day, cause):
    failed = airflow.run("indexmill_small", date=day)
    assert failed["state"] == "failed" and failed["tasks"]["wait_for_files"] == ["failed", 1]
    (notice,) = airflow.heard.alerts("task_failed")
    assert (notice["rulebook"], notice["date"]) == ("small", day) and cause in notice["text"]
    assert airflow.heard.mails[0]["Subject"] == f"[indexmill] task_failed small {day}"


@pytest.fixture(scope="module")
def backfill(airflow, mill, night):
    small_market.prices().to_csv(mill.home / "inbox/prices_history.csv", index=False)
    return airflow.run("indexmill.backfill", rulebooks=["one", "two"], to="2024-03-01")


def test_a_backfill_takes_each_rulebook_in_one_pass(backfill, mill):
    assert states(backfill) == dict.fromkeys(["load", "backfill[0]", "backfill[1]"], "success")
    for name in ("one", "two"):
        assert backfill["assets"][f"indexmill://{name}/levels"]["date"] == "2024-03-01"
        with Workspace(mill.home).catalog.read() as connection:
            assert len(ledger.records(connection, ["publication"], rulebook_id=name)) == 1


def test_a_backfill_of_an_unknown_rulebook_is_refused(airflow):
    assert airflow.run("indexmill.backfill", rulebooks=["broken"], to="2024-03-01")["state"] == "failed"
    assert "No sound rulebook has the id 'broken'" in airflow.heard.alerts("task_failed")[0]["text"]


def test_a_review_event_confirms_delivers_and_announces_its_list(airflow, backfill, mill):
    """B has matured and C is new. The final list is the one selected, although A's rating fell since."""
    facts = airflow.run("indexmill_one.rebalance", date="2024-02-29")["assets"]["indexmill://one/lists"]
    assert (facts["members"], facts["joiners"], facts["leavers"]) == (2, 1, 1)
    assert (facts["previous_list"], facts["changed_since"]) == ("2024-02-16", [])
    assert list((mill.home / facts["folder"]).glob("one_rebalance_2024-02-29*.csv"))
    assert facts["folder"] in airflow.heard.alerts("list_announced")[0]["text"]


def test_a_retry_takes_in_the_file_that_came_late(airflow, night, mill, tmp_path):
    """A derived index has its upstream's levels, but not yet the rate that funds it."""
    (mill.home / "rulebooks/new.yml").write_text(
        "id: new\nfamily: derived\nbase_date: 2024-01-31\nbase_value: 100\ncalendar: target\n"
        "underlying: {index: small}\nexcess_return: {cash: {series: CASH}}\n"
    )
    mill("backfill", "new", "--to", "2024-01-31")
    (tmp_path / "series.csv").write_text("series,date,value\nCASH,2024-01-31,3.9\n")
    done = airflow.run("indexmill_new", late_file=tmp_path / "series.csv", date="2024-02-01")
    assert done["tasks"]["calculate"] == ["success", 2]
    assert done["assets"]["indexmill://new/levels"]["date"] == "2024-02-01" and airflow.heard.posts == []


def test_a_day_is_reconciled_if_the_rulebook_asks(airflow, backfill, mill):
    (mill.home / "official").mkdir()
    levels = mill.table("levels", "two").query("index_id == 'two'")
    levels.loc[levels.date == "2024-02-02", "level"] *= 1.001
    levels.to_csv(mill.home / "official/levels.csv", index=False)
    assert airflow.run("indexmill_two.reconcile", date="2024-02-01")["state"] == "success"
    assert airflow.run("indexmill_two.reconcile", date="2024-02-02")["tasks"]["reconcile"] == ["failed", 1]
    assert "bp" in airflow.heard.alerts("task_failed")[0]["detail"]


def test_a_calendar_edit_moves_the_next_run(airflow, backfill, mill):
    assert airflow.ask("parse")["dags"]["indexmill_one"]["next_run"] == "2024-03-04T16:15:00+00:00"
    (mill.home / "calendars.yml").write_text("target:\n  closed:\n    2024-03-04: Outage\n")
    try:
        assert airflow.ask("parse")["dags"]["indexmill_one"]["next_run"] == "2024-03-05T16:15:00+00:00"
    finally:
        (mill.home / "calendars.yml").unlink()


@pytest.fixture(scope="module")
def group(airflow, backfill, mill):
    """A is halved on 13 February, which holds `held` and so its derived index. `apart` has other times."""
    fee = (
        "family: derived\nbase_date: 2024-02-08\nbase_value: 100\ncalendar: target\ndecrement: {percent: 1}\n"
    )
    times = "operations: {group: euro, timezone: Europe/Paris, run_at: '17:15', wait_for: []}\n"
    rulebooks = {
        "held": f"extends: small\n{times}",
        "lax": f"extends: small\nverification: {{max_fallback_weight_percent: 100}}\n{times}",
        "a_fee": f"{fee}underlying: {{index: lax}}\n{times}",
        "b_fee": f"{fee}underlying: {{index: held}}\n{times}",
        "apart": f"extends: small\n{times.replace('17:15', '19:00')}",
    }
    for name, text in rulebooks.items():
        (mill.home / f"rulebooks/{name}.yml").write_text(f"id: {name}\n{text}")
    for name in ("held", "lax", "a_fee", "b_fee"):
        mill("backfill", name, "--to", "2024-02-09")
    return airflow.ask("parse")


def test_a_group_has_the_schedule_and_its_indices_have_none(group):
    dags = group["dags"]
    assert list(dags["indexmill.group.euro"]["tasks"]) == ["publish", "publish_late"]
    assert dags["indexmill.group.euro"]["next_run"] == "2024-02-12T16:15:00+00:00"
    assert dags["indexmill.group.euro"]["has_deadline"]
    assert [dags[f"indexmill_{name}"]["next_run"] for name in ("held", "a_fee")] == [None, None]
    assert dags["indexmill_apart"]["next_run"] and "apart runs by itself, from 19:00" in group["errors"]


def test_a_group_publishes_in_one_task_and_hands_a_held_day_to_its_own_dag(airflow, group, mill):
    good = airflow.run("indexmill.group.euro", date="2024-02-12")
    assert states(good) == {"publish": "success", "publish_late": "skipped"} and len(good["assets"]) == 4
    assert airflow.ask("queued") == [] and airflow.heard.posts == []
    assert 'stage_duration_seconds{index="lax",stage="group"}' in mill("metrics").out

    bad = airflow.run("indexmill.group.euro", date="2024-02-13")
    assert bad["state"] == "success"
    assert {uri: facts["date"] for uri, facts in bad["assets"].items()} == {
        f"indexmill://{name}/levels": "2024-02-13" for name in ("lax", "a_fee")
    }
    assert [mill.table("levels", name).date.max() for name in ("held", "b_fee")] == ["2024-02-12"] * 2
    airflow.run("indexmill.group.euro", date="2024-02-14")
    assert mill.table("levels", "a_fee").date.max() == "2024-02-14"
    assert airflow.ask("queued") == [["indexmill_held", {"date": "2024-02-13"}]]

    mill("run", "held", "--date", "2024-02-13", "--reason", "The price is wrong, and the fallback right.")
    airflow.run("indexmill.group.euro", date="2024-02-13")
    assert mill.table("levels", "b_fee").date.max() == "2024-02-13"

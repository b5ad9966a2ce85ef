"""`indexmill up`: a real scheduler carries a workspace through late, held and missed nights."""

import json
import re
import shutil
import signal
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import httpx
import psutil
import pytest
from playwright.sync_api import expect, sync_playwright

from indexmill.core.files import sha256_of
from indexmill.store import ledger
from indexmill.store.proposals import proposals
from indexmill.store.runs import last_published
from indexmill.store.workspace import Workspace
from tests.orchestration.support import clean_environment, drop_prices, listening, small_workspace
from tests.postgresql import free_ports
from tests.support import ROOT, Mill, give_up

PATIENCE_SECONDS = 900


class Up:
    def __init__(self, mill, heard):
        self.mill, self.heard, (self.port,) = mill, heard, free_ports(1)
        self.url = f"http://127.0.0.1:{self.port}"
        self.lineage_file = mill.home.parent / "lineage.jsonl"
        lineage = {"type": "file", "log_file_path": str(self.lineage_file), "append": True}
        settings = heard.settings | {
            "PYTHONPATH": str(ROOT / "plugins"),
            "INDEXMILL_INBOX_SETTLE_SECONDS": "1",
            "INDEXMILL_RETRY_SECONDS": "1",
            "INDEXMILL_RECHECK_SECONDS": "45",
            "AIRFLOW__CORE__DAGS_ARE_PAUSED_AT_CREATION": "false",
            "AIRFLOW__DAG_PROCESSOR__MIN_FILE_PROCESS_INTERVAL": "120",
            "AIRFLOW__OPENLINEAGE__TRANSPORT": json.dumps(lineage),
            "AIRFLOW__OPENLINEAGE__EXECUTION_TIMEOUT": str(PATIENCE_SECONDS),
            # Reporting costs a process each time that a task starts, and these wake often.
            "AIRFLOW__OPENLINEAGE__EMISSION_POLICY": json.dumps(
                [
                    {"scope": {"operator": f"indexmill.orchestration.{name}"}, "controls": {"emit": False}}
                    for name in (
                        "approval.Approval",
                        "night_tasks.WaitForFiles",
                        "review_tasks.WaitForPublication",
                        "judgement_dags.Decision",
                    )
                ]
            ),
            # Another Airflow's, which it must not take.
            "AIRFLOW__API__PORT": "0",
        }
        options = ["--home", mill.home, "--port", str(self.port), "--user", "ann", "--user", "bob"]
        self.process = subprocess.Popen(
            [sys.executable, "-m", "indexmill", "up", *options],
            env=clean_environment() | settings,
            stdout=subprocess.PIPE,
            text=True,
        )

    def sign_in(self):
        assert self.process.stdout.readline() == f"Airflow is ready at {self.url}\n"
        self.password = re.fullmatch(r"Sign in as ann, password (\S{20,})\n", self.process.stdout.readline())[
            1
        ]
        self.api = httpx.Client(base_url=f"{self.url}/api/v2", timeout=120, trust_env=False)
        self.api.headers.update(self.headers_of("ann"))

    def headers_of(self, user):
        password = json.loads((self.mill.home / "airflow/passwords.json").read_text())[user]
        answer = self.api.post(f"{self.url}/auth/token", json={"username": user, "password": password})
        return {"Authorization": f"Bearer {answer.json()['access_token']}"}

    def form(self, path):
        return self.api.get(f"{path}/-1/hitlDetails").json().get("body") or ""

    def answer(self, path, option, reason, shows, user="ann", **more):
        """Answer the form, and wait for the one that `shows` a text, or with None for the task's end."""

        def is_taken():
            task = self.api.get(path).json()
            if task["state"] == "success" if shows is None else shows in self.form(path):
                return True
            # A form that has an answer refuses another, so this can be repeated.
            if task["state"] == "awaiting_input" and (shows is None or shows not in self.form(path)):
                self.api.patch(f"{path}/-1/hitlDetails", json=body, headers=headers)
            return False

        body, headers = (
            {"chosen_options": [option], "params_input": {"reason": reason, **more}},
            self.headers_of(user),
        )
        self.until(is_taken)

    def log(self, day, name):
        """The lines of a task of the night, in all its tries."""
        folder = f"airflow/logs/dag_id=indexmill_small/run_id=scheduled__{day}T*/task_id={name}"
        files = self.mill.home.glob(f"{folder}/*.log")
        return [json.loads(line) for file in files for line in file.read_text().splitlines()]

    def until(self, condition):
        end = time.monotonic() + PATIENCE_SECONDS
        while not (found := condition()):
            assert time.monotonic() < end and self.process.poll() is None, self.heard.posts
            time.sleep(1)
        return found

    def task(self, day, name, state, dag_id="indexmill_small"):
        """Wait for the state, and give the task's path in the API."""
        run_id = f"scheduled__{day}T17:15:00+01:00" if day else "by_hand"
        path = f"/dags/{dag_id}/dagRuns/{run_id}/taskInstances/{name}"
        self.until(lambda: self.api.get(path).json().get("state") == state)
        return path

    def alert(self, name, day):
        return self.until(lambda: [post for post in self.heard.alerts(name) if post["date"] == day])[0]

    def published_to(self):
        return str(last_published(Workspace(self.mill.home), "small").last_day)

    def records(self, kind):
        with Workspace(self.mill.home).catalog.read() as connection:
            return ledger.records(connection, [kind])


@pytest.fixture(scope="module")
def up(tmp_path_factory):
    mill = Mill(tmp_path_factory.mktemp("home"))
    small_workspace(mill, tmp_path_factory.mktemp("market"), "2024-02-14")
    with listening() as heard:
        started = Up(mill, heard)
        try:
            started.sign_in()
            yield started
        finally:
            started.process.terminate()
            started.process.communicate()


def approve_in_a_browser(up, link, reason):
    with sync_playwright() as playwright:
        chromium = shutil.which("chromium") or give_up("Chromium is not installed")
        page = playwright.chromium.launch(executable_path=chromium).new_page()
        page.set_default_timeout(PATIENCE_SECONDS * 1000)
        page.goto(link)
        page.locator("input[name=username]").fill("ann")
        page.locator("input[name=password]").fill(up.password)
        page.locator("button[type=submit]").click()
        page.locator("[name=element_reason]").fill(reason)
        expect(page.get_by_text("Publish small for 2024-02-16?").first).to_be_visible()
        expect(page.get_by_role("link", name="The full explanation")).to_have_attribute(
            "href", f"{up.url}/indexmill/_desk/held/small"
        )
        with page.expect_response(lambda response: response.request.method == "PATCH") as answered:
            page.get_by_role("button", name="Approve").click()
        assert answered.value.request.post_data_json["params_input"]["figures"].startswith("2024-02-16")


def test_it_listens_on_loopback_alone_and_asks_for_the_password(up):
    family = psutil.Process(up.process.pid).children(recursive=True)
    addresses = set()
    for process in family:
        with suppress(psutil.NoSuchProcess):
            addresses |= {tuple(c.laddr) for c in process.net_connections() if c.status == "LISTEN"}
    assert addresses == {("127.0.0.1", up.port)}
    assert httpx.get(f"{up.url}/api/v2/dags", trust_env=False, timeout=120).status_code == 401
    assert (up.mill.home / "airflow").stat().st_mode & 0o077 == 0
    assert json.loads((up.mill.home / "airflow/passwords.json").read_text())["ann"] == up.password
    assert "already running" in up.mill.refusal("up")


def test_late_held_and_missed_nights_are_published_in_order(up):
    home = up.mill.home
    up.task("2024-02-15", "wait_for_files", "deferred")
    assert "prices_20240215.csv has not arrived" in up.alert("deadline_missed", "2024-02-15")["text"]
    assert any(mail["Subject"] == "[indexmill] deadline_missed small 2024-02-15" for mail in up.heard.mails)

    # The only member has no price on the 15th. An answer needs a reason. Reject publishes nothing.
    drop_prices(home, "2024-02-15", without=["A"])
    approval = up.task("2024-02-15", "approval", "awaiting_input")
    form = up.until(lambda: up.form(approval))
    assert re.search(r"Level: +110\.\d{4} .* bp from", form) and re.search(r"A +100.00% .*missing", form)
    assert "100.0% of the weight is on fallback prices" in form
    up.answer(approval, "Approve", " ", shows="it needs a signed-in user and a reason")
    up.answer(approval, "Approve", "An old tab", shows="given on earlier figures", figures="another run")
    up.answer(approval, "Reject", "A is missing", shows="Rejected by ann: A is missing")
    assert "ann rejected 2024-02-15: A is missing" in up.alert("day_rejected", "2024-02-15")["text"]
    assert up.published_to() == "2024-02-14" and len(up.heard.alerts("approval_needed")) == 1

    # The corrected file is enough: the day keeps its place ahead of the next night.
    drop_prices(home, "2024-02-15")
    up.task("2024-02-15", "publish", "success")
    drop_prices(home, "2024-02-16", without=["A"])
    approval = up.task("2024-02-16", "approval", "awaiting_input")
    up.task("2024-02-16", "wait_for_publication", "deferred", "indexmill_small.selection")
    assert up.published_to() == "2024-02-15"
    approve_in_a_browser(up, up.alert("approval_needed", "2024-02-16")["url"], "The vendor confirms no trade")
    # This answers only if the browser's answer was lost, which the reason on record would then show.
    up.answer(approval, "Approve", "Asked twice", shows=None)
    up.task("2024-02-16", "publish", "success")
    (record,) = up.records("approval")
    assert (record.actor, record.reason) == ("ann", "The vendor confirms no trade")

    assert "event: selection" in up.alert("list_announced", "2024-02-16")["text"]
    up.task("2024-02-19", "wait_for_files", "deferred")
    assert up.api.get("/dags/indexmill_small/dagRuns").json()["total_entries"] == 3
    up.mill("audit", "verify")


def test_each_log_says_what_its_task_did_and_none_of_a_sound_stage_has_an_error(up):
    file = up.mill.home / "inbox/loaded/prices_20240216.csv"
    (publication,) = up.records("publication")[-1:]
    evidence = {
        "load": rf"prices_20240216.csv +prices .*{sha256_of(file)}",
        "verify": r"Expectations validated: \d+(?s:.*) passed ",
        "select": r"model +linkers_members(?s:.*)joins +C",
        "calculate": r"Level: +110\.(?s:.*)Shares of the move(?s:.*)small +total +110\.",
        "publish": rf"{publication.seq} +publication .*{publication.hash}(?s:.*)levels_2024-02-16_v1.csv",
    }
    for name, pattern in evidence.items():
        lines = up.log("2024-02-16", name)
        assert re.search(pattern, "\n".join(line["event"] for line in lines)), name
        assert [line for line in lines if line["level"] == "error"] == []
    assert 'indexmill_stage_duration_seconds{index="small",stage="select"}' in up.mill("metrics").out


def test_each_task_reports_its_datasets_to_openlineage(up):
    def flows():
        events = map(json.loads, up.lineage_file.read_text().splitlines())
        return {
            event["job"]["name"].removeprefix("indexmill_small."): [
                {dataset["name"].removeprefix(f"{up.mill.home}/") for dataset in event[side]}
                for side in ("inputs", "outputs")
            ]
            for event in events
            if event["eventType"] == "COMPLETE"
        }

    found = up.until(lambda: "publish" in (found := flows()) and found)
    expected = {
        "load": ("inbox", "inputs/prices"),
        "verify": ("inputs/prices", "results/small/verified_prices"),
        "select": ("inputs/ratings", "results/small/members"),
        "calculate": ("results/small/members", "results/small/levels"),
        "publish": ("results/small/levels", "publications/small"),
    }
    for task, (read, written) in expected.items():
        assert read in found[task][0] and written in found[task][1], task


def test_a_failed_day_is_published_by_the_next_night_before_its_own_files_come(up):
    up.task("2024-02-19", "wait_for_files", "deferred")
    run = "/dags/indexmill_small/dagRuns/scheduled__2024-02-19T17:15:00+01:00"
    up.api.patch(run, json={"state": "failed"}).raise_for_status()
    up.task("2024-02-20", "wait_for_files", "deferred")
    drop_prices(up.mill.home, "2024-02-19")
    up.until(lambda: up.published_to() == "2024-02-19")


def test_many_actions_at_once_do_not_lock_the_database(up):
    def switch(number):
        return up.api.patch("/dags/indexmill.watch", json={"is_paused": number % 2 == 0}).status_code

    with ThreadPoolExecutor(8) as threads:
        assert set(threads.map(switch, range(32))) == {200}


def test_an_override_is_proposed_by_one_signed_in_user_and_approved_by_another(up):
    asked = {"rulebook": "small", "action": "set_price", "date": "2024-02-20", "bond_id": "A", "bid": 99.5}
    body = {"dag_run_id": "by_hand", "logical_date": None, "conf": asked | {"why": "A dealer's quote"}}
    up.api.post("/dags/indexmill.propose/dagRuns", json=body).raise_for_status()
    question = up.task(None, "decide", "awaiting_input", "indexmill.propose")
    assert "set price A bid 99.5 on 2024-02-20" in up.alert("approval_needed", None)["text"]
    up.answer(question, "Approve", "My own", shows="so another person must approve it")
    up.answer(question, "Approve", "Seen the quote", shows=None, user="bob")
    (proposal,) = proposals(Workspace(up.mill.home))
    assert (proposal.author, proposal.state, proposal.decision.actor) == ("ann", "approved", "bob")


def test_an_interrupt_ends_every_process(up):
    family = psutil.Process(up.process.pid).children(recursive=True)
    up.process.send_signal(signal.SIGINT)
    assert up.process.wait(PATIENCE_SECONDS) == 0
    _, alive = psutil.wait_procs(family, timeout=10)
    assert len(family) >= 4 and [p for p in alive if p.status() != psutil.STATUS_ZOMBIE] == []


def test_a_port_in_use_and_an_odd_name_are_refused(mill):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "Choose another with --port" in mill.refusal("up", "--port", taken.getsockname()[1])
    assert "A user's name" in mill.refusal("up", "--user", "ann:admin,bob")

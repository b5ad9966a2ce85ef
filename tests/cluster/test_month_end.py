"""A real scheduler and two Celery workers carry the five families through a month end.

The fixtures are the story, in order: a backfill, a month end on which a worker is killed, and a night that
the command line runs too. No process sees another's file locks on the workspace. One index's files come from
a vendor's SFTP server, and go to a client's.
"""

import ipaddress
import json
import shutil
import time
from contextlib import contextmanager
from datetime import date

import pyarrow as pa
import pytest
from sqlalchemy import text

from indexmill.pipeline.runs.staging import exclusively
from indexmill.store import ledger
from indexmill.store.catalog import lock_key
from indexmill.store.results import published_datasets, read_published
from indexmill.store.runs import publication_history
from indexmill.store.workspace import Workspace
from tests.cluster import deliveries, parties
from tests.cluster.airflow_api import Airflow
from tests.cluster.deliveries import HISTORY, INDICES, MONTH_END, NEXT_DAY, UNDELIVERED_DAY
from tests.cluster.parties import SERVED
from tests.cluster.topology import PATIENCE_SECONDS, Cluster, output_of
from tests.orchestration.support import listening
from tests.support import Mill
from tests.transfers import servers

pytestmark = [pytest.mark.cluster, pytest.mark.usefixtures("cluster_folder")]

BACKFILL = "indexmill.backfill"
KILLED, RACED, ANNOUNCED = "demo_covered", "demo_linkers", "demo_floaters"


def night(index):
    return f"indexmill_{index}"


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("deliveries")
    deliveries.write(folder)
    return folder


@pytest.fixture(scope="module")
def reference(files, tmp_path_factory):
    """The command line's backfill of the same files, in one pass, on SQLite."""
    mill = Mill(tmp_path_factory.mktemp("reference"))
    shutil.copytree(files / "rulebooks", mill.home / "rulebooks")
    mill("load", files / HISTORY, files / MONTH_END, files / NEXT_DAY)
    for index in INDICES:
        mill("backfill", index, "--to", NEXT_DAY)
    workspace = Workspace(mill.home)
    doubtful = {day for record in recorded(workspace, "concern") for day in record.facts["days"]}
    assert not doubtful & {MONTH_END, NEXT_DAY}, "A night would be held, so choose another seed"
    return workspace


@pytest.fixture(scope="module")
def cluster_folder(tmp_path_factory):
    return tmp_path_factory.mktemp("cluster")


@pytest.fixture(scope="module")
def sshd(tmp_path_factory):
    with servers.sshd(tmp_path_factory.mktemp("sshd")) as server:
        yield server


@pytest.fixture(scope="module")
def heard():
    with listening() as listeners:
        yield listeners


@pytest.fixture(scope="module")
def cluster(cluster_folder, files, reference, sshd, heard):
    """After `reference`, which compiles the kernels once for all the workers."""
    quickly = {
        "INDEXMILL_INBOX_SETTLE_SECONDS": "1",
        "INDEXMILL_RETRY_SECONDS": "5",
        "INDEXMILL_RECHECK_SECONDS": "3600",
        "INDEXMILL_HIDE_UNUSED_RULEBOOKS": "true",
    }
    cluster = Cluster(cluster_folder, **quickly, **parties.variables(sshd, heard))
    parties.declare(cluster.workspace, sshd, cluster_folder)
    shutil.copytree(files / "rulebooks", cluster.workspace / "rulebooks")
    deliver(cluster, files / HISTORY)
    with cluster.running():
        yield cluster


@pytest.fixture(scope="module")
def airflow(cluster, sshd):
    airflow = Airflow(cluster)
    vendor = {
        "connection_id": "vendor",
        "conn_type": "generic",
        "extra": json.dumps(parties.private_key(sshd)),
    }
    airflow.call("POST", "connections", vendor)
    return airflow


@pytest.fixture(scope="module")
def people(cluster):
    return {user: Airflow(cluster, user) for user in ("ben", "olga", "vic", "uma")}


@pytest.fixture(scope="module")
def workspace(cluster):
    url = cluster.containers["scheduler"].environment["INDEXMILL_CATALOG_URL"]
    return Workspace(cluster.workspace, catalog_url=url)


@pytest.fixture(scope="module")
def backfilled(cluster, airflow):
    """The tasks that calculated the history."""
    cluster.wait_for("the DAGs", lambda: BACKFILL in airflow.dags())
    request = {"logical_date": None, "conf": {"rulebooks": INDICES, "to": HISTORY}}
    airflow.call("POST", f"dags/{BACKFILL}/dagRuns", request)
    airflow.wait_for_run(BACKFILL)
    return [task for task in airflow.tasks(BACKFILL) if task["task_id"] == "backfill"]


@pytest.fixture(scope="module")
def waiting(cluster, airflow, backfilled):
    """The task of each night that waits for the month end's files."""
    dag_ids = [*map(night, INDICES), f"{night(ANNOUNCED)}.rebalance"]

    def are_due():
        dags = airflow.dags()
        return all(
            (dags[dag_id]["next_dagrun_logical_date"] or "").startswith(MONTH_END) for dag_id in dag_ids
        )

    airflow.call("PUT", f"parseDagFile/{airflow.dags()[BACKFILL]['file_token']}")
    cluster.wait_for("the schedules to follow the backfill", are_due)
    for dag_id in dag_ids:
        airflow.unpause(dag_id)
    return [airflow.wait_for_task(night(index), MONTH_END, "wait_for_files", "deferred") for index in INDICES]


@pytest.fixture(scope="module")
def killed(cluster, airflow, workspace, files, waiting):
    """The task whose worker was killed as it wrote. The other worker does the rest of the month end alone."""
    deliver(cluster, files / MONTH_END, [KILLED])
    airflow.wait_for_task(night(KILLED), MONTH_END, "select", "success", pause=0.5)
    staging = cluster.workspace / "staging" / KILLED
    with runs_held_back(workspace, KILLED) as held:
        cluster.wait_for("the next stage to begin", held, pause=0.5)
        (task,) = [task for task in airflow.tasks(night(KILLED), MONTH_END) if task["state"] == "running"]
        before = set(staging.rglob("*"))
    deadline = time.monotonic() + PATIENCE_SECONDS
    while set(staging.rglob("*")) == before:
        assert time.monotonic() < deadline, "The stage wrote nothing"
        time.sleep(0.002)
    worker = cluster.containers[task["hostname"]]
    worker.kill()
    assert str(publication_history(workspace, KILLED)[-1].last_day) == HISTORY

    deliver(cluster, files / MONTH_END, set(INDICES) - {KILLED})
    for index in INDICES:
        airflow.wait_for_run(night(index), MONTH_END)
    worker.start()
    cluster.wait_until_ready(worker)
    return task


@pytest.fixture(scope="module")
def finished(cluster, airflow, workspace, files, killed):
    """The first night of the month. One index's run is overtaken, or not, by `indexmill run`."""
    deliver(cluster, files / NEXT_DAY)
    airflow.wait_for_task(night(RACED), NEXT_DAY, "load", "success", pause=1)
    with runs_held_back(workspace, RACED) as held:
        by_hand = cluster.containers["scheduler"].spawn(["indexmill", "run", RACED, "--date", NEXT_DAY])
        cluster.wait_for("both runs to be under way", lambda: held() == 2)
    output_of(by_hand)
    for index in INDICES:
        airflow.wait_for_run(night(index), NEXT_DAY)
    for index in INDICES:
        airflow.wait_for_task(night(index), UNDELIVERED_DAY, "wait_for_files", "deferred")


def deliver(cluster, folder, indices=INDICES):
    inbox = cluster.workspace / "inbox"
    inbox.mkdir(exist_ok=True)
    for path in sorted(folder.iterdir()):
        if any(index in path.name for index in indices):
            is_collected = SERVED in path.name and folder.name != HISTORY
            shutil.copy(path, cluster.folder / "vendor" if is_collected else inbox)


@contextmanager
def runs_held_back(workspace, index):
    """Take the index's lock, and give a function that counts the processes that wait for it."""
    waiting = "select count(*) from pg_locks where not granted and (classid::int8 << 32 | objid::int8) = :key"

    def held():
        with workspace.catalog.read() as connection:
            return connection.scalar(text(waiting), {"key": lock_key(f"staging/{index}.lock")})

    with exclusively(workspace, index):
        yield held


def recorded(workspace, *kinds, **only):
    with workspace.catalog.read() as connection:
        return ledger.records(connection, kinds, **only)


def publications(workspace, index):
    return [(span.kind, str(span.last_day)) for span in publication_history(workspace, index)]


def bits(table):
    """Each column's values, with a number as its eight bytes: 0.0 is not -0.0, and NaN is itself."""
    columns = {name: table[name].combine_chunks() for name in table.column_names}
    return {
        name: (column.view(pa.int64()) if column.type == pa.float64() else column).to_pylist()
        for name, column in columns.items()
    }


def test_each_person_signs_in_with_their_own_generated_password(airflow):
    assert airflow.sign_in("ben", airflow.passwords["ben"]).is_success
    assert airflow.sign_in("ben", airflow.passwords["ann"]).status_code == 401


def test_each_role_can_read_and_only_an_admin_sees_connections(airflow, people, backfilled):
    for person in people.values():
        assert BACKFILL in person.dags()
        assert SERVED in person.request("GET", "/indexmill/").text
        assert person.status("GET", "connections/vendor") == 403
    assert airflow.status("GET", "connections/vendor") == 200


def test_a_backfill_runs_rulebooks_side_by_side_on_both_workers(backfilled):
    assert sorted(task["rendered_map_index"] for task in backfilled) == INDICES
    one, other = ([task for task in backfilled if task["hostname"] == f"worker-{n}"] for n in (1, 2))
    assert any(
        a["start_date"] < b["end_date"] and b["start_date"] < a["end_date"] for a in one for b in other
    )


def test_more_nights_can_wait_for_files_than_the_workers_have_slots(cluster, waiting):
    workers = cluster.replicas("worker")
    assert len(waiting) > sum(
        int(each.environment["AIRFLOW__CELERY__WORKER_CONCURRENCY"]) for each in workers
    )


def test_the_other_worker_finishes_the_task_of_a_killed_one(airflow, workspace, killed):
    (task,) = [
        task for task in airflow.tasks(night(KILLED), MONTH_END) if task["task_id"] == killed["task_id"]
    ]
    assert (task["state"], task["try_number"]) == ("success", 2)
    assert task["hostname"] != killed["hostname"]
    assert publications(workspace, KILLED).count(("production", MONTH_END)) == 1


def test_two_runs_of_one_day_at_once_publish_once(workspace, finished):
    with workspace.catalog.read() as connection:
        records = ledger.records(connection, ["publication"], rulebook_id=RACED)
    assert len(records) == 3
    assert publications(workspace, RACED).count(("production", NEXT_DAY)) == 1


@pytest.mark.parametrize("index", INDICES)
def test_the_schedule_ran_each_day_once_and_in_order(airflow, workspace, finished, index):
    runs = [(run["run_type"], run["logical_date"][:10], run["state"]) for run in airflow.runs(night(index))]
    assert runs == [
        ("scheduled", MONTH_END, "success"),
        ("scheduled", NEXT_DAY, "success"),
        ("scheduled", UNDELIVERED_DAY, "running"),
    ]
    expected = [("backfill", HISTORY), ("production", MONTH_END), ("production", NEXT_DAY)]
    assert publications(workspace, index) == expected


@pytest.mark.parametrize("index", INDICES)
def test_the_results_are_the_command_lines_bit_for_bit(workspace, reference, finished, index):
    assert read_published(reference, index, "levels")["date"][-1].as_py() == date.fromisoformat(NEXT_DAY)
    assert published_datasets(workspace, index) == published_datasets(reference, index)
    # These two sum up each run's checks and models, so three runs give other rows than one.
    for dataset in sorted(set(published_datasets(reference, index)) - {"validations", "dbt_results"}):
        ours, theirs = (bits(read_published(each, index, dataset)) for each in (workspace, reference))
        assert [name for name in ours | theirs if ours.get(name) != theirs.get(name)] == [], dataset


def test_no_task_but_the_killed_one_needed_a_second_try(airflow, killed, finished):
    tasks = [task for dag_id in (BACKFILL, *map(night, INDICES)) for task in airflow.tasks(dag_id)]
    retried = [(task["dag_id"], task["task_id"]) for task in tasks if task["try_number"] > 1]
    assert retried == [(killed["dag_id"], killed["task_id"])]


def test_the_rebalance_is_announced_and_each_night_updates_its_asset(airflow, finished):
    airflow.wait_for_run(f"{night(ANNOUNCED)}.rebalance", MONTH_END)
    events = airflow.call("GET", "assets/events", limit=100)["asset_events"]
    updates = sorted((event["name"], event["extra"]["date"]) for event in events)
    levels = [(f"{index}.levels", day) for index in INDICES for day in (HISTORY, MONTH_END, NEXT_DAY)]
    assert updates == sorted([*levels, (f"{ANNOUNCED}.lists", MONTH_END)])


def test_every_file_was_loaded_once_and_the_audit_trail_is_whole(cluster, workspace, files, finished):
    delivered = sorted(path.name for path in files.glob("*/*.csv"))
    assert sorted(path.name for path in (cluster.workspace / "inbox").glob("loaded/*.csv")) == delivered
    with workspace.catalog.read() as connection:
        assert len(ledger.records(connection, ["load"])) == len(delivered)
    output_of(cluster.containers["scheduler"].spawn(["indexmill", "audit", "verify"]))
    assert not (cluster.workspace / "catalog.sqlite").exists()


def test_a_vendors_files_are_collected_and_a_client_gets_its_levels(cluster, workspace, heard, finished):
    def sent():
        return len(recorded(workspace, "delivery")) == len(recorded(workspace, "notification")) == 2

    cluster.wait_for("both days to be sent", sent)
    days = (MONTH_END, NEXT_DAY)
    assert [r.facts["name"] for r in recorded(workspace, "collection")] == [
        f"prices_{SERVED}_{day}.csv" for day in days
    ]
    got = sorted(path.relative_to(cluster.folder / "acme") for path in cluster.folder.glob("acme/**/*.csv"))
    assert [path.name for path in got] == [f"{SERVED}_levels_{day}_v1.csv" for day in days]
    for path in got:
        issued = cluster.workspace / "publications" / path
        assert (cluster.folder / "acme" / path).read_bytes() == issued.read_bytes()
    assert [post["last_day"] for post in heard.posts if post.get("notice") == "published"] == list(days)


def test_a_dead_destination_alerts_once_and_waits_without_a_worker(
    cluster, airflow, workspace, heard, finished
):
    def about_it():
        alerts = (post for post in heard.posts if "alert" in post)
        return [post for post in alerts if "destination dead" in post["detail"] or "deliver" in post["url"]]

    (alert,) = cluster.wait_for("the alert", about_it)
    assert alert["alert"] == "transfer_failed"
    assert alert["url"].startswith(f"{cluster.base_url}/dags/indexmill.deliver.dead/")
    path = "dags/indexmill.deliver.dead/dagRuns/~/taskInstances"
    cluster.wait_for("its next wait", lambda: airflow.call("GET", path, state="deferred")["task_instances"])
    assert len(recorded(workspace, "transfer_failed", subject="destination:dead")) >= 3


def test_no_key_reaches_a_log_or_the_workspace(cluster, workspace, sshd, finished):
    secret = sshd.key_file.read_text().splitlines()[3]
    paths = [*cluster.folder.glob("logs/**/*.log"), *cluster.folder.glob("containers/*/*.log")]
    paths += [path for path in cluster.workspace.rglob("*") if path.is_file()]
    assert [path for path in paths if secret.encode() in path.read_bytes()] == []
    with workspace.catalog.read() as connection:
        assert not any(secret in record.details for record in ledger.records(connection))


def test_an_operator_proposes_and_only_an_approver_decides(cluster, workspace, people, finished):
    runs = "dags/indexmill.propose/dagRuns"
    bond = read_published(workspace, RACED, "members")["bond_id"][-1].as_py()
    asked = {"rulebook": RACED, "action": "set_price", "date": UNDELIVERED_DAY, "bond_id": bond, "bid": 100}
    request = {"dag_run_id": "one", "logical_date": None, "conf": asked | {"why": "A test."}}
    assert [people[name].status("POST", runs, request) for name in ("vic", "ben", "olga")] == [403, 403, 200]

    def state():
        return people["vic"].request("GET", f"/api/v2/{task}").json().get("state")

    def answer_of(name):
        answer = {"chosen_options": ["Approve"], "params_input": {"reason": "Checked."}}
        return people[name].status("PATCH", f"{task}/-1/hitlDetails", answer)

    def is_decided():
        # Airflow loses an answer that comes before its scheduler has seen the task pause, and asks again.
        if (now := state()) == "awaiting_input":
            assert answer_of("ben") in (200, 409)
        assert now != "failed"
        return now == "success"

    task = f"{runs}/one/taskInstances/decide"
    cluster.wait_for("the question", lambda: state() in ("awaiting_input", "failed", "upstream_failed"))
    assert [answer_of(name) for name in ("vic", "olga")] == [403, 403]
    cluster.wait_for("the decision", is_decided, pause=5)
    assert [record.actor for record in recorded(workspace, "override", "approval")] == ["olga", "ben"]

    clear = "dags/indexmill.propose/clearTaskInstances", {"dry_run": True, "dag_run_id": "one"}
    assert [people[name].status("POST", *clear) for name in ("vic", "ben", "olga", "uma")] == [
        403,
        403,
        200,
        200,
    ]


def test_a_log_can_be_read_although_its_worker_was_killed(airflow, killed):
    path = "dags/{dag_id}/dagRuns/{dag_run_id}/taskInstances/{task_id}/logs/1".format(**killed)
    assert any(entry.get("timestamp") for entry in airflow.call("GET", path)["content"])


def test_the_accounts_follow_an_edit_of_env(cluster, airflow, finished):
    migrate = cluster.containers["migrate"]
    passwords = airflow.passwords | {"ben": "a new password"}
    migrate.environment["INDEXMILL_USERS"] = "ann:admin,ben:operator+approver"
    migrate.environment["INDEXMILL_PASSWORDS"] = json.dumps(passwords)
    output_of(migrate.spawn(migrate.service["command"]))
    tries = [("ben", passwords["ben"]), ("ben", airflow.passwords["ben"]), ("vic", passwords["vic"])]
    assert [airflow.sign_in(*each).status_code for each in tries] == [201, 401, 401]
    roles = airflow.request("GET", "/auth/fab/v1/users/ben").json()["roles"]
    assert sorted(role["name"] for role in roles) == ["Approver", "Operator"]


def test_nothing_was_bound_beyond_loopback(cluster, finished):
    assert {address.port for address in cluster.addresses} >= set(cluster.ports.values())
    assert [
        address for address in cluster.addresses if not ipaddress.ip_address(address.ip).is_loopback
    ] == []

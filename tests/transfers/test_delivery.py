import csv
import hashlib
import io
import os
import shutil
import signal
import socket
import threading
import time
from datetime import UTC, date, datetime, timedelta
from unittest.mock import Mock

import pytest
from hypothesis import given
from hypothesis import strategies as st

from indexmill.store.workspace import Workspace
from indexmill.transfers.attempts import Attempt
from indexmill.transfers.entitlements import Entitlement
from indexmill.transfers.problems import transfer_problems
from indexmill.transfers.remotes.remote import Remote
from indexmill.transfers.settings import Destination
from tests.crashes import faults
from tests.crashes.test_full_disk import on_a_small_disk
from tests.support import Mill
from tests.transfers import servers
from tests.transfers.support import OnDisk, declare, on_sftp, records

EVERYTHING = ["levels", "analytics", "bonds", "disclosure", "preview", "proforma", "rebalance", "components"]
DAY = "small/2024-02-08_v1"


def client(party, kinds=("levels",), **settings):
    return getattr(party, "settings", party) | {"indices": {"small": list(kinds)}} | settings


def issued(mill):
    return OnDisk(mill.home / "publications", {}).files()


def assert_manifests_hold(files):
    """Each folder that has its manifest has exactly the files listed, with those hashes."""
    for name in (name for name in files if name.endswith("/SHA256SUMS")):
        folder = name.removesuffix("SHA256SUMS")
        listed = {line[66:]: line[:64] for line in files[name].decode().splitlines()}
        there = {n.removeprefix(folder): c for n, c in files.items() if n.startswith(folder) and n != name}
        assert listed == {n: hashlib.sha256(content).hexdigest() for n, content in there.items()}


def test_a_client_entitled_to_everything_gets_the_issued_files_once(restated, party, monkeypatch):
    declare(restated, destinations={"acme": client(party, EVERYTHING)})
    assert len(restated.table("deliver", "--dry-run")) == 7 and party.files() == {}
    order, put = [], Remote.put
    monkeypatch.setattr(Remote, "put", lambda self, path, name: order.append(name) or put(self, path, name))
    restated("deliver")
    assert party.files() == issued(restated)

    last_of_folder = {name.rpartition("/")[0]: name.rpartition("/")[2] for name in order}
    assert set(last_of_folder.values()) == {"SHA256SUMS"}
    stages = ["notice" if "notice" in folder else folder[-2:] for folder in last_of_folder]
    assert stages == ["v1", "v1", "v1", "notice", "v2", "v2", "v2"]
    assert "Nothing is owed" in restated("deliver").err and len(order) == len(party.files())
    restated("audit", "verify")


def test_levels_without_constituents(restated, folder):
    declare(restated, destinations={"acme": client(folder)})
    restated("deliver")
    files = folder.files()
    assert_manifests_hold(files)
    tables = {name: content for name, content in files.items() if name.endswith(".csv")}
    assert tables == {n: c for n, c in issued(restated).items() if "_levels_" in n or "impact" in n}
    (notice,) = (content.decode() for name, content in files.items() if name.endswith("notice.txt"))
    assert "Cause:     A test." in notice and "small.mid" in notice and "now version 2" in notice
    assert "100.25" not in notice and any(b"bid 100.25" in content for content in issued(restated).values())


@pytest.mark.parametrize(
    ("settings", "only"),
    [({"indices": {"small.ig": ["levels", "analytics"]}}, "small.ig"), ({"sub_indices": False}, "small")],
)
def test_a_client_of_one_index_sees_no_other_of_its_family(restated, folder, settings, only):
    declare(restated, destinations={"acme": client(folder, **settings)})
    restated("deliver")
    files, whole = folder.files(), issued(restated)
    assert_manifests_hold(files)
    for name in (name for name in files if name.endswith(".csv")):
        header, *rows = whole[name].splitlines(keepends=True)
        assert files[name] == b"".join(
            [header, *(row for row in rows if row.split(b",")[1] == only.encode())]
        )
        assert files[name] != header
    assert not any(b"small.mid" in content or b"small.maturity" in content for content in files.values())


def test_a_client_gets_nothing_from_before_its_first_day(published, folder):
    declare(published, destinations={"acme": client(folder, since=date(2024, 2, 6))})
    published("deliver")
    tables = [content.splitlines()[1:] for name, content in folder.files().items() if name.endswith(".csv")]
    assert {row[:10] for rows in tables for row in rows} == {b"2024-02-06", b"2024-02-07", b"2024-02-08"}
    declare(published, destinations={"late": client(folder, since=date(2024, 2, 9))})
    assert published.table("deliver", "--dry-run").empty


CELLS = st.text(st.sampled_from('ab,"\n\r é'), max_size=6)


@given(st.lists(st.tuples(st.sampled_from(["x", "x.a", "x.ab", "x.a,b"]), CELLS), max_size=8))
def test_cutting_keeps_exactly_the_entitled_rows_whatever_their_text(tmp_path_factory, rows):
    def as_csv(rows):
        text = io.StringIO()
        csv.writer(text).writerows([("index_id", "name"), *rows])
        return text.getvalue().encode()

    whole = tmp_path_factory.getbasetemp() / "whole.csv"
    whole.write_bytes(as_csv(rows))
    entitlement = Entitlement(Destination(url="out", indices={"x.a": ["rebalance"], "x": ["levels"]}), "x")
    cut = entitlement.cut_table("rebalance", whole, date(2024, 1, 1), whole.with_name("part.csv"))
    assert cut.read_bytes() == as_csv(row for row in rows if row[0] == "x.a")


def test_an_auditor_learns_when_a_client_got_a_level(restated, folder):
    declare(restated, destinations={"acme": client(folder), "other": client({"url": "outbox"})})
    (restated.home / "outbox").mkdir()
    before = datetime.now(UTC)
    restated("deliver")
    got = restated.table("deliveries", "small", "--client", "acme", "--date", "2024-02-08")
    assert all(before <= datetime.fromisoformat(at) <= datetime.now(UTC) for at in got["at"])
    wanted = {
        name: content for name, content in folder.files().items() if "02-08" in name or "notice" in name
    }
    assert {f"small/{row.item}": row.sha256 for row in got.itertuples()} == {
        name: hashlib.sha256(content).hexdigest() for name, content in wanted.items()
    }


@pytest.mark.parametrize("index_id", ["smal", "small.maturity_57"])
def test_a_mistyped_index_is_reported_and_sent_no_empty_files(published, folder, index_id):
    declare(published, destinations={"acme": client(folder, indices={index_id: "levels"})})
    assert f"{index_id}, " in published.refusal("deliver")
    assert folder.files() == {}


def test_a_changed_file_is_not_sent(published, folder):
    declare(published, destinations={"acme": client(folder)})
    (published.home / f"publications/{DAY}/small_levels_2024-02-08_v1.csv").write_text("tampered")
    assert "has changed since it was stored" in published.refusal("deliver")
    assert folder.files() and not any(name.startswith(DAY) for name in folder.files())


@pytest.mark.parametrize("kind", ["folder", "sftp"])
def test_a_destination_that_is_not_there_is_not_made(published, request, kind):
    party = request.getfixturevalue(kind)
    party.folder.rmdir()
    declare(published, destinations={"acme": client(party)})
    assert f"no folder {party.folder}" in published.refusal("deliver")
    assert not party.folder.exists()


def test_a_kill_between_upload_and_record_is_recorded_later_and_not_sent_again(published, sftp, monkeypatch):
    declare(published, destinations={"acme": client(sftp, since=date(2024, 2, 8))})

    def killed():
        Attempt.record = lambda *_: os.kill(os.getpid(), signal.SIGKILL)
        return published.attempt("deliver")

    assert faults.in_child(killed) is None
    assert f"{DAY}/SHA256SUMS" in sftp.files() and records(published, "delivery") == []
    os.utime(sftp.folder / DAY / "SHA256SUMS", (0, datetime(2024, 2, 8, 18, tzinfo=UTC).timestamp()))
    monkeypatch.setattr(Remote, "put", Mock(side_effect=AssertionError))
    published("deliver")
    assert set(published.table("deliveries")["at"]) == {"2024-02-08T18:00:00+00:00"}


def test_a_folder_that_is_there_already_is_recorded_if_the_same_and_else_left_alone(published, party):
    declare(published, destinations={"acme": client(party)})
    twin, rival = (Mill(shutil.copytree(published.home, published.home.with_name(n))) for n in "ab")
    published("deliver")
    sent = party.files()
    twin("deliver")
    assert all(record.facts["found_since"] for record in records(twin, "delivery"))
    declare(rival, destinations={"acme": client(party, sub_indices=False)})
    assert "already with other contents" in rival.refusal("deliver")
    assert party.files() == sent


def test_a_kill_at_any_write_shows_the_client_only_whole_files_and_loses_none(published, tmp_path):
    declare(published, destinations={"acme": client({"url": "out"}, EVERYTHING[:2], since=date(2024, 2, 8))})
    (published.home / "out").mkdir()

    def fresh(name):
        mill = Mill(shutil.copytree(published.home, tmp_path / str(name)))
        return mill, OnDisk(mill.home / "out", {})

    mill, folder = fresh("traced")
    writes, whole = faults.writes_of(mill, ["deliver"]), folder.files()
    assert len(whole) == 3
    for number in sorted(map(writes.index, set(writes))):
        mill, folder = fresh(number)
        faults.killed_at(mill, ["deliver"], number)
        assert {n: c for n, c in folder.files().items() if "/." not in n}.items() <= whole.items()
        assert_manifests_hold(folder.files())
        mill("deliver")
        assert folder.files() == whole and len(records(mill, "delivery")) == 1


def test_an_upload_that_is_cut_halfway_shows_no_part_of_a_file(published, server):
    whole = issued(published)
    # The first file is the history. An SSH connection spends some 3,000 bytes before it.
    history = next(content for name, content in whole.items() if "levels_history" in name)
    cut_after = len(history) // 2 + (3000 if "host_key" in server.settings else 1000)
    with servers.relay(server.port, cut_after) as relay:
        declare(published, destinations={"acme": client(server.through(relay.port), EVERYTHING)})
        assert "Could not write small/history" in published.refusal("deliver") and relay.cuts
        assert [name for name in server.files() if "/." not in name] == []
        assert records(published, "delivery") == []
        relay.cut_after = None
        published("deliver")
    assert server.files() == whole


@pytest.mark.parametrize("kind", ["folder", "sftp"])
def test_a_full_destination_gets_no_manifest_and_catches_up_once_it_has_room(published, tmp_path, kind):
    disk = tmp_path / "disk"
    disk.mkdir()

    def fill_then_clear():
        with servers.sshd(tmp_path) as sshd:
            os.environ["SFTP_KEY"] = str(sshd.key_file)
            party = on_sftp(sshd, disk) if kind == "sftp" else OnDisk(disk, {"url": str(disk)})
            declare(published, destinations={"acme": client(party, EVERYTHING, since=date(2024, 2, 8))})
            with (disk / "ballast").open("wb") as ballast:
                os.posix_fallocate(ballast.fileno(), 0, shutil.disk_usage(disk).free - 4096)
            message = published.refusal("deliver")
            (disk / "ballast").unlink()
            partial = party.files()
            published("deliver")
            return message, partial, party.files()

    message, partial, whole = on_a_small_disk(disk, fill_then_clear)
    assert "destination acme" in message and ("full disk" in message or "No space" in message)
    assert "Make room in the workspace" not in message
    assert whole == {name: content for name, content in issued(published).items() if name.startswith(DAY)}
    assert len(partial) == 1 and partial.items() <= whole.items()


def test_a_drop_box_that_cannot_be_read_and_has_no_posix_rename(published, tmp_path, monkeypatch):
    (tmp_path / "box").mkdir()
    with servers.sshd(tmp_path, "-P posix-rename,read,opendir,readdir") as sshd:
        monkeypatch.setenv("SFTP_KEY", str(sshd.key_file))
        box = on_sftp(sshd, tmp_path / "box")
        declare(published, destinations={"acme": client(box, EVERYTHING)})
        twin = Mill(shutil.copytree(published.home, tmp_path / "twin"))
        published("deliver")
        twin("deliver")
    assert box.files() == issued(published)


def test_a_destination_that_hangs_delays_neither_other_clients_nor_publication(published, sftp, folder):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        dead = client(sftp.through(silent.getsockname()[1]), timeout_seconds=3600)
        declare(published, destinations={"dead": dead, "acme": client(folder)})
        seen = []

        def watch_then_hang_up():
            connection, _ = silent.accept()
            with connection:
                deadline = time.monotonic() + servers.PATIENCE_SECONDS
                while len(records(published, "delivery")) < 3 and time.monotonic() < deadline:
                    time.sleep(0.05)
                seen.extend(folder.files())

        watcher = threading.Thread(target=watch_then_hang_up)
        watcher.start()
        outcome = published.attempt("deliver")
        watcher.join()
    assert f"{DAY}/SHA256SUMS" in seen
    assert outcome.status == 1 and "destination dead" in outcome.err and outcome.out.count("acme:") == 3
    published("run", "small", "--date", "2024-02-09")
    (problem,) = transfer_problems(Workspace(published.home), datetime.now(UTC))
    assert (problem.status, problem.day) == ("transfer_failed", date(2024, 2, 7))
    assert "destination dead" in problem.detail and "Owed: 4" in problem.detail


def test_files_that_nobody_sends_become_a_problem(published, folder):
    declare(published, destinations={"acme": client(folder)})
    workspace, issued_at = (
        Workspace(published.home),
        datetime.fromisoformat(records(published, "files")[0].at),
    )
    late = issued_at + timedelta(minutes=16)
    assert transfer_problems(workspace, issued_at) == transfer_problems(workspace, late, "another") == []
    assert [problem.status for problem in transfer_problems(workspace, late)] == ["delivery_owed"]
    published("deliver")
    assert transfer_problems(workspace, late) == []

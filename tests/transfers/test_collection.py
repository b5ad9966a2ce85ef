import hashlib
import os
import random
import shutil
import time
from datetime import UTC, datetime
from unittest.mock import Mock

import paramiko
import pytest

from indexmill.inputs.inbox import SETTLE_VARIABLE, Inbox
from indexmill.store.workspace import Workspace
from indexmill.transfers.attempts import Attempt
from indexmill.transfers.parties import is_due, serve
from indexmill.transfers.remotes.remote import Remote
from indexmill.transfers.settings import read_transfers
from tests.crashes import faults
from tests.support import Mill
from tests.transfers import servers
from tests.transfers.support import declare, inbox, records

PRICES = b"date,bond_id,bid\n2024-02-09,A,100.5\n"
CORRECTED = b"date,bond_id,bid\n2024-02-09,A,100.7\n"


def source(party, **settings):
    at_once = {} if "complete_when" in settings else {"unchanged_seconds": 0}
    return getattr(party, "settings", party) | {"files": "prices*"} | at_once | settings


def load_inbox(mill, monkeypatch):
    monkeypatch.setenv(SETTLE_VARIABLE, "0")
    assert Inbox(Workspace(mill.home)).sweep(print) == []


def later(monkeypatch, seconds):
    monkeypatch.setattr("indexmill.transfers.survey.time", Mock(time=lambda: time.time() + seconds))


def test_a_file_comes_once_and_a_replaced_one_comes_again_as_a_correction(published, party, monkeypatch):
    declare(published, sources={"vendor": source(party)})
    party.put("PRICES_1.csv", PRICES, age=60)
    party.put("ratings.csv", b"not wanted")
    assert published("collect").out == "vendor: PRICES_1.csv\n"
    assert inbox(published) == {"PRICES_1.csv": PRICES}
    load_inbox(published, monkeypatch)

    party.put("PRICES_1.csv", PRICES, age=50)
    assert published("collect").out == ""
    shutil.rmtree(published.home / "inbox")
    assert published("collect").out == "" and inbox(published) == {}

    party.put("PRICES_1.csv", CORRECTED, age=40)
    assert published("collect").out == "vendor: PRICES_1.csv, a correction\n"
    assert inbox(published) == {"PRICES_1.csv": CORRECTED}
    load_inbox(published, monkeypatch)
    first, second = records(published, "collection")
    hashes = [hashlib.sha256(content).hexdigest() for content in (PRICES, CORRECTED)]
    assert [first.facts["sha256"], second.facts["sha256"]] == hashes
    assert [load.facts["load"]["sha256"] for load in records(published, "load")[-2:]] == hashes
    assert (first.facts["corrects"], second.facts["corrects"]) == (None, first.seq)
    published("audit", "verify")


def test_a_file_that_is_collected_is_not_read_again(mill, sftp, monkeypatch):
    declare(mill, sources={"vendor": source(sftp)})
    sftp.put("prices.csv", PRICES)
    mill("collect")
    monkeypatch.setattr(Remote, "chunks", Mock(side_effect=AssertionError))
    mill("collect")
    shutil.rmtree(mill.home / "inbox")
    mill("collect")


def test_a_file_that_a_restored_catalog_lacks_is_collected_again(mill, folder):
    declare(mill, sources={"vendor": source(folder)})
    mill("collect")
    backup = (mill.home / "catalog.sqlite").read_bytes()
    folder.put("prices.csv", PRICES)
    mill("collect")
    (mill.home / "inbox/prices.csv").unlink()
    (mill.home / "catalog.sqlite").write_bytes(backup)
    mill("collect")
    assert inbox(mill) == {"prices.csv": PRICES}


def test_a_replacement_of_the_same_size_in_the_same_second_is_noticed(mill, sftp, monkeypatch):
    declare(mill, sources={"vendor": source(sftp)})
    now = int(time.time())
    monkeypatch.setattr("indexmill.transfers.collection.time", Mock(time=lambda: now + 0.5))
    for content in (PRICES, CORRECTED):
        sftp.put("prices.csv", content)
        os.utime(sftp.folder / "prices.csv", (now, now))
        mill("collect")
        assert inbox(mill) == {"prices.csv": content}


def test_a_growing_file_waits_until_it_has_stayed_unchanged(mill, sftp, monkeypatch):
    declare(mill, sources={"vendor": source(sftp, unchanged_seconds=3600)})
    sftp.put("prices.csv", PRICES[:20])
    assert "unchanged for 3600 seconds" in mill("collect").err
    sftp.put("prices.csv", PRICES)
    later(monkeypatch, 3600)
    mill("collect")
    assert inbox(mill) == {}
    later(monkeypatch, 7200)
    mill("collect")
    assert inbox(mill) == {"prices.csv": PRICES}


def test_a_file_that_changes_while_it_is_read_is_left_for_later(mill, party, monkeypatch):
    declare(mill, sources={"vendor": source(party)})
    party.put("prices.csv", PRICES)
    chunks = Remote.chunks

    def overtaken(*arguments):
        yield from chunks(*arguments)
        party.put("prices.csv", PRICES + b"2024-02-09,C,99\n")

    monkeypatch.setattr(Remote, "chunks", overtaken)
    assert "changed while it was read" in mill("collect").err
    assert inbox(mill) == {} and records(mill, "collection") == []


def test_a_file_waits_for_a_checksum_that_it_matches(mill, party, monkeypatch):
    declare(mill, sources={"vendor": source(party, complete_when="checksum")})
    party.put("prices.csv", PRICES[:20])
    assert "prices.csv.sha256, has not come" in mill("collect").err
    party.put("prices.csv.sha256", f"{hashlib.sha256(PRICES).hexdigest()}  prices.csv\n".encode())
    assert "does not match" in mill("collect").err
    assert inbox(mill) == {}
    party.put("prices.csv", PRICES)
    mill("collect")
    assert inbox(mill) == {"prices.csv": PRICES}


@pytest.mark.parametrize(
    "text",
    [
        hashlib.md5(PRICES).hexdigest().encode(),
        f"SHA1 (prices.csv) = {hashlib.sha1(PRICES).hexdigest()}\r\n".encode(),
        f"SHA512  {hashlib.sha512(PRICES).hexdigest().upper()}  C:\\prices.csv".encode("utf-16"),
    ],
    ids=["bare", "bsd", "powershell"],
)
def test_checksums_as_other_tools_write_them(mill, folder, text):
    declare(mill, sources={"vendor": source(folder, complete_when="checksum", companion="{stem}.txt")})
    folder.put("prices.csv", PRICES)
    folder.put("prices.txt", text)
    mill("collect")
    assert inbox(mill) == {"prices.csv": PRICES}


def test_an_old_marker_does_not_vouch_for_a_replacement_and_is_reported_in_the_end(mill, sftp, monkeypatch):
    declare(mill, sources={"vendor": source(sftp, complete_when="marker")})
    sftp.put("prices.csv", PRICES, age=60)
    assert "prices.csv.done, has not come" in mill("collect").err
    sftp.put("prices.csv.done", b"", age=50)
    mill("collect")
    sftp.put("prices.csv", CORRECTED, age=40)
    assert "older than it is" in mill("collect").err
    later(monkeypatch, 1801)
    assert "write the marker again" in mill.refusal("collect")
    assert inbox(mill) == {"prices.csv": PRICES}
    sftp.put("prices.csv.done", b"", age=30)
    mill("collect")
    assert inbox(mill) == {"prices.csv": CORRECTED}


def test_a_file_past_the_limit_is_refused_unread_and_once_and_keeps_back_no_other(mill, party, monkeypatch):
    declare(mill, sources={"vendor": source(party, max_megabytes=0.01)})
    party.put("prices_big.csv", b"x" * 20_000, age=60)
    party.put("prices_small.csv", PRICES, age=30)
    read, chunks = [], Remote.chunks
    monkeypatch.setattr(
        Remote, "chunks", lambda self, name, size: read.append(name) or chunks(self, name, size)
    )
    workspace, alerts = Workspace(mill.home), []
    vendor = read_transfers(workspace).sources["vendor"]
    serve(Attempt(workspace, alert=lambda *alert: alerts.append(alert)), vendor)
    assert "prices_big.csv is refused. It is larger than `max_megabytes`" in mill.refusal("collect")
    assert set(read) == set(inbox(mill)) == {"prices_small.csv"}
    assert len(records(mill, "transfer_refused")) == 1 and [name for name, _ in alerts] == ["file_refused"]

    declare(mill, sources={"vendor": source(party, max_megabytes=1)})
    assert mill("collect").out == "vendor: prices_big.csv\n"


def test_a_file_is_not_begun_if_the_disk_has_no_room_for_it(mill, folder, monkeypatch):
    declare(mill, sources={"vendor": source(folder)})
    folder.put("prices.csv", PRICES)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: Mock(free=2**20))
    assert "no room for prices.csv" in mill.refusal("collect")
    assert inbox(mill) == {}


def test_a_name_that_a_server_lists_cannot_leave_the_inbox(mill, sftp, monkeypatch, tmp_path):
    declare(mill, sources={"vendor": source(sftp, files="*")})
    sftp.put("prices.csv", PRICES)
    (sftp.folder / "link.csv").symlink_to(sftp.folder / "prices.csv")
    names = ["../outside.csv", f"{tmp_path}/outside.csv", "..\\outside.csv", "a\nb.csv", "x" * 240 + ".csv"]
    listing = paramiko.SFTPClient.listdir_iter

    def with_bad_names(client, path):
        yield from listing(client, path)
        for name in names:
            yield paramiko.SFTPAttributes.from_stat((sftp.folder / "prices.csv").stat(), name)

    monkeypatch.setattr(paramiko.SFTPClient, "listdir_iter", with_bad_names)
    assert mill.refusal("collect").count("is refused") == len(names) + 1
    assert [path.name for path in tmp_path.rglob("*.csv")] == ["prices.csv"]


def test_two_vendors_files_of_one_name_do_not_overwrite_each_other(mill, folder, sftp):
    declare(mill, sources={"one": source(folder), "other": source(sftp)})
    folder.put("prices.csv", PRICES)
    sftp.put("prices.csv", CORRECTED)
    mill("collect", "one")
    assert "Another file of its name" in mill("collect", "other").err
    assert inbox(mill) == {"prices.csv": PRICES}
    (mill.home / "inbox/prices.csv").unlink()
    mill("collect")
    assert inbox(mill) == {"prices.csv": CORRECTED} and len(records(mill, "collection")) == 2


def test_a_prefix_and_a_first_day(mill, folder):
    since = datetime.fromtimestamp(time.time() - 2 * 86_400, UTC).date()
    declare(mill, sources={"vendor": source(folder, prefix="a_", since=since)})
    folder.put("prices_old.csv", PRICES, age=4 * 86_400)
    folder.put("prices_new.csv", PRICES)
    mill("collect")
    assert list(inbox(mill)) == ["a_prices_new.csv"]


def test_an_sftp_listing_of_several_pages(mill, sftp):
    """OpenSSH answers with a hundred names at a time, in no order."""
    for number in range(350):
        sftp.put(f"{'prices' if number % 25 == 0 else 'other'}_{number}.csv", PRICES)
    declare(mill, sources={"vendor": source(sftp)})
    mill("collect")
    assert set(inbox(mill)) == {f"prices_{number}.csv" for number in range(0, 350, 25)}


def test_an_s3_listing_of_several_pages(mill, s3):
    """S3 answers with a thousand keys at a time, in order. This one is set to forty."""
    for number in range(81):
        s3.put(f"other_{number}.csv", b"")
    s3.put("prices.csv", PRICES)
    assert s3.moto.client.list_objects_v2(Bucket=s3.bucket)["Contents"][-1]["Key"] != "ours/prices.csv"
    declare(mill, sources={"vendor": source(s3)})
    mill("collect")
    assert inbox(mill) == {"prices.csv": PRICES}


def test_an_empty_prefix_is_no_fault_and_a_missing_bucket_is(mill, s3):
    declare(mill, sources={"vendor": source(s3)})
    assert "Nothing new" in mill("collect").err
    declare(mill, sources={"vendor": source(s3, url="s3://absent/ours")})
    assert "bucket does not exist" in mill.refusal("collect")


def test_a_download_that_is_cut_halfway_leaves_nothing_and_comes_whole_later(mill, server):
    content = random.Random(1).randbytes(9_000_000)
    server.put("prices.csv", content)
    with servers.relay(server.port, cut_after=1_000_000) as relay:
        declare(mill, sources={"vendor": source(server.through(relay.port))})
        assert "prices.csv" in mill.refusal("collect") and relay.cuts
        assert [p for p in (mill.home / "inbox").rglob("*") if p.stat().st_size > 100_000] == []
        assert records(mill, "collection") == []
        relay.cut_after = None
        mill("collect")
    assert inbox(mill) == {"prices.csv": content}
    assert len(records(mill, "transfer_failed")) == len(records(mill, "transfer_resumed")) == 1


def test_a_kill_at_any_write_neither_loses_a_file_nor_repeats_it(folder, tmp_path):
    folder.put("prices.csv", PRICES)
    start = Mill(tmp_path / "start")
    declare(start, sources={"vendor": source(folder)})
    Workspace(start.home)

    def fresh(name):
        return Mill(shutil.copytree(start.home, tmp_path / str(name)))

    writes = faults.writes_of(fresh("traced"), ["collect"])
    assert {"commit", faults.COMMITTED, "os.rename"} <= {call for call, _ in writes}
    for number in sorted(map(writes.index, set(writes))):
        mill = fresh(number)
        faults.killed_at(mill, ["collect"], number)
        arrived = list(inbox(mill).values())
        (mill.home / "inbox/prices.csv").unlink(missing_ok=True)
        mill("collect")
        assert [*arrived, *inbox(mill).values()] == [PRICES], writes[number]
        assert len(records(mill, "collection")) == 1


def test_a_source_is_due_only_when_it_has_a_file_ready(mill, folder):
    declare(mill, sources={"vendor": source(folder, complete_when="marker")})
    workspace = Workspace(mill.home)

    def due():
        return is_due(workspace, read_transfers(workspace).sources["vendor"], datetime.now(UTC), None)

    folder.put("prices.csv", PRICES)
    assert not due()
    folder.put("prices.csv.done", b"")
    assert due() and inbox(mill) == {}
    mill("collect")
    assert not due()

import hashlib
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import duckdb
import pytest

from indexmill.core.errors import InvalidInput
from indexmill.inputs import loading
from indexmill.inputs.inbox import SETTLE_VARIABLE, Inbox
from indexmill.store.inputs import latest_load, read_input
from indexmill.store.workspace import Workspace

HEADER = "date,bond_id,bid\n"


class Killed(BaseException):
    pass


class Desk:
    def __init__(self, home):
        self.workspace, self.told = Workspace(home), []
        self.inbox = Inbox(self.workspace)
        self.folder = self.inbox.folder
        self.folder.mkdir()

    def drop(self, name, bid, bond="A"):
        (self.folder / name).write_text(f"{HEADER}2024-01-02,{bond},{bid}\n")

    def sweep(self):
        return self.inbox.sweep(self.told.append)

    def bids(self):
        return read_input(self.workspace, "prices")["bid"].to_pylist()


@pytest.fixture
def desk(tmp_path, monkeypatch):
    monkeypatch.setenv(SETTLE_VARIABLE, "0")
    return Desk(tmp_path)


def test_a_bad_file_is_set_aside_and_spoils_no_other(desk):
    desk.drop("prices_a.csv", "wrong")
    desk.drop("prices_b.csv", 99)
    assert desk.sweep() == ["prices_a.csv"]
    assert desk.bids() == [99]
    assert desk.told == desk.inbox.rejections()
    assert "prices_a.csv, line 2" in desk.told[0].error
    assert desk.inbox.loaded_names() == {"prices_b.csv"}
    assert desk.sweep() == [] and len(desk.told) == 1


def test_a_corrected_file_ends_the_rejection_and_every_bad_one_is_kept(desk):
    for bid in ("wrong", "worse", 98):
        desk.drop("prices.csv", bid)
        desk.sweep()
    assert desk.bids() == [98] and desk.inbox.rejections() == []
    kept = sorted((desk.folder / "rejected/replaced").iterdir())
    assert [path.read_text().split(",")[-1] for path in kept] == ["wrong\n", "worse\n"]


def test_a_repeat_counts_as_arrived_and_undoes_no_correction(desk):
    for name, bid in [("prices_1.csv", 99), ("prices_2.csv", 98), ("prices_3.csv", 99)]:
        desk.drop(name, bid)
        desk.sweep()
    assert desk.bids() == [99, 98]
    assert "prices_3.csv" in desk.inbox.loaded_names()


def test_files_that_are_being_written_are_left(desk, monkeypatch):
    for name in ("prices.csv.part", ".prices.csv", "prices.csv"):
        desk.drop(name, 99)
    monkeypatch.setenv(SETTLE_VARIABLE, "3600")
    desk.sweep()
    assert desk.inbox.arrivals() == {"prices.csv": False} and desk.bids() == []
    monkeypatch.setenv(SETTLE_VARIABLE, "0")
    desk.sweep()
    assert desk.bids() == [99]
    assert (desk.folder / "prices.csv.part").exists() and (desk.folder / ".prices.csv").exists()


@pytest.mark.parametrize(
    ("start", "rest"), [("A,99\n", "2024-01-02,B,98\n"), ("", "A,99\n2024-01-02,B,98\n")]
)
def test_a_sender_that_stalls_and_goes_on_loses_no_row(desk, start, rest):
    with (desk.folder / "prices.csv").open("w") as file:
        file.write(f"{HEADER}2024-01-02,{start}")
        file.flush()
        desk.sweep()
        file.write(rest)
    desk.sweep()
    assert desk.bids() == [99, 98] and desk.inbox.rejections() == []


def test_odd_names_stop_nothing(desk):
    desk.drop(f"prices_{'x' * 244}.csv", 97, "C")
    desk.drop(os.fsdecode(b"prices_\xff.csv"), 98, "B")
    (desk.folder / "folder.csv").mkdir()
    (desk.folder / "link.csv").symlink_to("nowhere")
    desk.drop("prices [1].csv", 99)
    desk.sweep()
    assert 99 in desk.bids() and desk.inbox.unloaded_names() == set()


def test_a_checksum_catches_a_file_that_was_cut_short(desk):
    whole = f"{HEADER}2024-01-02,A,99.5\n".encode()
    (desk.folder / "prices.csv.sha256").write_text(f"{hashlib.sha256(whole).hexdigest()}  prices.csv\n")
    (desk.folder / "prices.csv").write_bytes(whole[:-4])
    desk.sweep()
    assert desk.bids() == [] and "does not match" in desk.told[0].error
    (desk.folder / "prices.csv").write_bytes(whole)
    desk.sweep()
    assert desk.bids() == [99.5] and not (desk.folder / "prices.csv.sha256").exists()


def test_a_saved_mapping_is_picked_by_name_and_a_broken_one_rejects_nothing(desk):
    mapping = desk.workspace.home / "mappings/vendor.yml"
    mapping.parent.mkdir()
    mapping.write_text("files: [")
    (desk.folder / "vendor_1.csv").write_text("date,Code,Px\n2024-01-02,A,97\n")
    with pytest.raises(InvalidInput, match=r"vendor\.yml"):
        desk.sweep()
    mapping.write_text("files: vendor_*\ntable: prices\ncolumns: {bond_id: Code, bid: Px}\n")
    assert desk.sweep() == [] and desk.bids() == [97]


def fail_loads(monkeypatch, error):
    def fail(*_, **options):
        raise error

    monkeypatch.setattr(loading, "load_files", fail)


@pytest.mark.parametrize("kind", [OSError, duckdb.IOException])
def test_a_full_disk_is_not_the_fault_of_the_file(desk, monkeypatch, kind):
    desk.drop("prices.csv", 99)
    with monkeypatch.context() as patch:
        fail_loads(patch, kind("No space left on device"))
        for _ in range(5):
            with pytest.raises(kind, match="No space"):
                desk.sweep()
    assert desk.inbox.unloaded_names() == {"prices.csv"}
    assert desk.sweep() == [] and desk.bids() == [99]


def test_a_file_that_keeps_killing_its_worker_is_rejected(desk, monkeypatch):
    desk.drop("prices.csv", 99)
    fail_loads(monkeypatch, Killed())
    for _ in range(3):
        with pytest.raises(Killed):
            desk.sweep()
    assert desk.sweep() == ["prices.csv"] and "cut short 3 times" in desk.told[0].error


@pytest.mark.parametrize("method", ["rename", "replace", "unlink"])
@pytest.mark.parametrize("survived", range(4))
def test_a_sweep_killed_at_any_move_is_completed_by_the_next(desk, monkeypatch, method, survived):
    desk.drop("prices_a.csv", 99)
    desk.drop("prices_b.csv", "wrong")
    real, calls = getattr(Path, method), []

    def move(path, *arguments, **options):
        calls.extend([path] if path.is_relative_to(desk.folder) else [])
        if len(calls) > survived:
            raise Killed
        return real(path, *arguments, **options)

    with monkeypatch.context() as patch, pytest.raises(Killed):
        patch.setattr(Path, method, move)
        desk.sweep()
    desk.sweep()
    assert desk.bids() == [99] and desk.inbox.unloaded_names() == set()
    assert set(desk.told) == set(desk.inbox.rejections()) != set()


def test_sweeps_at_once_load_each_file_once(desk):
    for number in range(6):
        desk.drop(f"prices_{number}.csv", 90 + number, f"B{number}")
    with ThreadPoolExecutor() as pool:
        assert list(pool.map(lambda _: desk.sweep(), range(3))) == [[], [], []]
    assert desk.bids() == [90, 91, 92, 93, 94, 95] and latest_load(desk.workspace) == 6


def test_looking_at_the_inbox_imports_nothing_heavy():
    script = "import sys, indexmill.inputs.inbox; print({'airflow', 'pandas', 'duckdb'} & set(sys.modules))"
    source = Path(loading.__file__).parents[2]
    assert subprocess.check_output([sys.executable, "-c", script], cwd=source, text=True) == "set()\n"

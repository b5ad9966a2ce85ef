"""Packs of made-up files. test_packed_history.py has those of real runs."""

import random
import shutil
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from indexmill.core.files import sha256_of
from indexmill.store import packs
from indexmill.store.inputs import read_input
from indexmill.store.packs import Packed, from_packs
from indexmill.store.views import connect
from indexmill.store.workspace import Workspace
from tests.pipeline_support import write_tables


@dataclass(frozen=True)
class File:
    path: Path
    sha256: str
    row_count: int

    @property
    def key(self):
        return self.path


@pytest.fixture(autouse=True)
def _small_packs(monkeypatch):
    monkeypatch.setattr(packs, "FILES_IN_A_PACK", 4)


def stored(folder, name, numbers, **more):
    table = pa.table({"n": pa.array(numbers, pa.int64()), **more})
    pq.write_table(table, path := folder / f"{name}.parquet")
    return File(path, sha256_of(path), len(table))


@pytest.fixture
def files(tmp_path):
    """File n has n % 3 rows of n. Two packs hold eight of the ten."""
    return [stored(tmp_path, n, [n] * (n % 3)) for n in range(10)]


EVERY_ROW = [1, 2, 2, 4, 5, 5, 7, 8, 8]


def tables(home, files, wanted=None):
    return [
        each.rows() if isinstance(each, Packed) else pq.ParquetFile(each.path).read()
        for each in from_packs(home, files, files if wanted is None else wanted)
    ]


def numbers(home, files, wanted=None):
    return [n for table in tables(home, files, wanted) for n in table["n"].to_pylist()]


def test_any_choice_of_files_reads_as_those_files(tmp_path, files):
    chance = random.Random(19)
    for _ in range(50):
        chosen = sorted(chance.sample(range(10), chance.randint(1, 10)))
        assert numbers(tmp_path, files, [files[n] for n in chosen]) == [n for n in EVERY_ROW if n in chosen]
    assert len(list(tmp_path.glob("cache/*"))) == 2


def test_sound_packs_stand_in_for_their_files(tmp_path, files):
    numbers(tmp_path, files)
    for file in files[:8]:
        file.path.unlink()
    assert numbers(tmp_path, files) == EVERY_ROW


def test_each_file_keeps_its_own_columns(tmp_path):
    more = [{}, {"note": ["a"]}, {"note": ["b"]}, {"note": [None]}]
    files = [stored(tmp_path, n, [n], **columns) for n, columns in enumerate(more)]
    for _ in range(2):
        read = [rows for packed in from_packs(tmp_path, files, files) for _, rows in packed.by_file()]
        assert read == [pq.ParquetFile(file.path).read() for file in files]


def test_a_large_file_is_left_out_and_keeps_its_turn(tmp_path, files):
    files.insert(2, stored(tmp_path, "large", [99] * 5001))
    assert numbers(tmp_path, files) == [1, *[99] * 5001, *EVERY_ROW[1:]]
    assert files[2] in list(from_packs(tmp_path, files, files))


def test_a_damaged_or_half_written_pack_is_made_again(tmp_path, files):
    numbers(tmp_path, files)
    pack, other = tmp_path.glob("cache/*")
    sound = pack.read_bytes()
    flipped = (sound[:at] + bytes([sound[at] ^ 1]) + sound[at + 1 :] for at in range(0, len(sound), 11))
    for damaged in (*flipped, b"", sound[:65], sound[:-1], sound + b" ", other.read_bytes()):
        pack.write_bytes(damaged)
        assert numbers(tmp_path, files) == EVERY_ROW
        assert pack.read_bytes() == sound


def test_other_bytes_under_the_same_names_get_another_pack(tmp_path, files):
    """As when a workspace is put back from a backup, and its cache is left."""
    numbers(tmp_path, files)
    files[1] = stored(tmp_path, 1, [-1])
    assert numbers(tmp_path, files) == [-1, *EVERY_ROW[1:]]


def test_a_changed_or_lost_file_is_never_packed_and_spoils_no_other(tmp_path, files):
    stored(tmp_path, 1, [-1])
    files[5].path.unlink()
    assert numbers(tmp_path, files, [files[n] for n in (2, 3, 4, 7)]) == [2, 2, 4, 7]
    assert not list(tmp_path.glob("cache/*"))


def test_a_cache_that_cannot_be_written_only_costs_time(tmp_path, files):
    # A file in the folder's place stops even root.
    (tmp_path / "cache").touch()
    assert numbers(tmp_path, files) == EVERY_ROW


def test_readers_agree_while_the_cache_is_being_deleted(tmp_path, files):
    def read(turn):
        if turn % 3 == 0:
            shutil.rmtree(tmp_path / "cache", ignore_errors=True)
        return numbers(tmp_path, files)

    with ThreadPoolExecutor(6) as threads:
        assert list(threads.map(read, range(90))) == [EVERY_ROW] * 90


def test_packed_daily_loads_keep_their_numbers_corrections_and_withdrawals(mill, tmp_path):
    days = {
        f"series_{n}": [{"date": date(2024, 1, 1) + timedelta(n % 5), "series": "SOFR", "value": n + 1}]
        for n in range(9)
    }
    mill("load", write_tables(tmp_path / "days", **days))
    mill("withdraw", 7, "--reason", "a typo")
    workspace = Workspace(mill.home)

    def read(through_load=None):
        packed = read_input(workspace, "series", through_load, use_cache=True)
        assert packed == read_input(workspace, "series", through_load)
        return packed["value"].to_pylist()

    assert read() == read() == [1, 2, 3, 4, 5, 6, 8, 9]
    assert read(through_load=5) == [1, 2, 3, 4, 5]
    assert len(list(mill.home.glob("cache/*"))) == 2
    with connect(workspace) as database:
        current = database.sql("select load_id, value from inputs.series order by date").fetchall()
    assert current == [(6, 6), (2, 2), (8, 8), (9, 9), (5, 5)]

"""A disk that really fills while DuckDB spills to it: in dbt's selection, and in the sort of a large file."""

import os
import shutil
import tempfile

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from indexmill.core.files import is_full_disk
from indexmill.inputs import sorting
from indexmill.inputs.inbox import SETTLE_VARIABLE, Inbox
from indexmill.pipeline.stages import dbt
from indexmill.store.workspace import Workspace
from tests.crashes import faults
from tests.crashes.test_full_disk import on_a_small_disk
from tests.families.linkers import small_market
from tests.support import Mill

# A data test of the user's own, which passes once it has put 100 MB of text in order.
HEAVY_TEST = """
with noise as (
    select row_number() over (order by repeat(md5(n::varchar), 16)) as place from range(200000) as numbers (n)
)
select * from {{ ref('linkers_members') }} where (select sum(place) from noise) = 0
"""


def fill(disk, leaving):
    with (disk / "ballast").open("wb") as ballast:
        os.posix_fallocate(ballast.fileno(), 0, shutil.disk_usage(disk).free - leaving)


def test_a_selection_that_cannot_spill_publishes_nothing_and_goes_on_once_it_can(mill, tmp_path):
    rulebook, disk = small_market.load(mill, tmp_path), tmp_path / "disk"
    (mill.home / "dbt/tests").mkdir(parents=True)
    (mill.home / "dbt/tests/heavy.sql").write_text(HEAVY_TEST)
    disk.mkdir()
    command = ("backfill", rulebook, "--to", "2024-02-01")
    # A fork loses the threads of dbt's parser, and would wait for them, so the project is parsed here first.
    Mill(shutil.copytree(mill.home, tmp_path / "parsed"))(*command)

    def with_little_room():
        tempfile.tempdir = str(disk)
        dbt._SCRATCH_SETTINGS += "set memory_limit = '60MB'; set threads = 1;"
        fill(disk, leaving=8 * 2**20)
        return mill.attempt(*command), [path.name for path in disk.iterdir()]

    outcome, left = on_a_small_disk(disk, with_little_room)
    assert faults.says_disk_is_full(outcome) and "heavy" in outcome.err
    assert left == ["ballast"] and not (mill.home / "publications").exists()
    mill(*command)
    assert mill.table("levels", "small").date.max() == "2024-02-01"
    mill("audit", "verify")


def test_a_file_that_cannot_be_sorted_for_want_of_room_is_not_rejected(mill, tmp_path, monkeypatch):
    rows, disk = 600_000, tmp_path / "disk"
    random = np.random.default_rng(1)
    days = np.datetime64("2000-01-01") + (np.arange(rows) % 1000).astype("timedelta64[D]")
    bonds = pa.array(np.arange(rows) // 1000).cast(pa.string())
    table = pa.table({"date": days, "bond_id": bonds, "bid": random.uniform(90, 110, rows)})
    (mill.home / "inbox").mkdir(parents=True)
    pq.write_table(table, mill.home / "inbox/prices.parquet")
    (mill.home / "inputs").mkdir()
    (mill.home / "inputs/.scratch").symlink_to(disk)
    disk.mkdir()
    monkeypatch.setenv(SETTLE_VARIABLE, "0")

    def filled_as_the_sort_begins():
        sorting.ROWS_IN_MEMORY, sorting._SORT_MEMORY, connect = 10_000, "40MB", duckdb.connect

        def fill_then_connect(**options):
            fill(disk, leaving=2**20)
            return connect(**options)

        duckdb.connect = fill_then_connect
        with pytest.raises((duckdb.Error, OSError)) as raised:
            Inbox(Workspace(mill.home)).sweep(print)
        return is_full_disk(raised.value), str(raised.value)

    says_so, message = on_a_small_disk(disk, filled_as_the_sort_begins)
    assert says_so and "temp" in message, message
    assert Inbox(Workspace(mill.home)).sweep(print) == []
    assert [path.name for path in mill.home.glob("inbox/loaded/*.parquet")] == ["prices.parquet"]

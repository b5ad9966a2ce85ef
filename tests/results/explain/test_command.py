"""The command's formats, its errors, and what it does with a record that is wrong."""

import os
import shutil
import subprocess
import sys
from datetime import date

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
import pytest

from indexmill.core.errors import InvalidInput
from indexmill.results.explain import attribution
from indexmill.results.explain.columns import to_numpy, to_table
from indexmill.rulebooks.registry import family_names
from indexmill.store.workspace import Actor, Workspace
from tests.results.explain.support import assert_adds_up, explained
from tests.support import ROOT, Mill

HEAVY = {"pandas", "numba", "dbt", "duckdb", "great_expectations"}


@pytest.fixture
def copied(linkers, tmp_path):
    return Mill(shutil.copytree(linkers.home, tmp_path / "home"))


def backfilled(mill, dataset):
    (path,) = mill.home.glob(f"results/small/2024-03-04-*/{dataset}-*.parquet")
    return path


def test_the_csv_adds_up_to_the_published_move(linkers):
    rows = linkers.table("explain", "small", "--date", "2024-03-01")
    levels = linkers.table(
        "levels", "small", "--index", "small", "--from", "2024-02-29", "--to", "2024-03-01"
    )
    before, after = levels.query("return_type == 'total'").level
    assert list(rows.bond_id.fillna("")) == ["A", "C", ""]
    assert rows.total.sum() == pytest.approx(after - before, abs=1e-12)
    assert rows.total_bps.sum() == pytest.approx((after / before - 1) * 1e4)
    assert rows.weight.sum() == pytest.approx(1)


def test_it_names_the_run_and_who_published_it(linkers):
    first, second = (explained(linkers, "small", day)["publication"] for day in ("2024-03-04", "2024-03-05"))
    assert (first["kind"], second["kind"], second["version"]) == ("backfill", "production", 1)
    assert (linkers.home / "results/small" / second["run_id"]).is_dir()
    text = linkers("explain", "small", "--date", "2024-03-05").out
    assert f"Published by {Actor.of_process().name} at {second['published_at']}" in text
    assert second["run_id"] in text
    assert second["rulebook_sha256"] in text


def test_as_of_sees_only_what_had_been_published(linkers):
    then = explained(linkers, "small", "2024-03-04")["publication"]["published_at"]
    assert explained(linkers, "small", "2024-03-04", "--as-of", then)["adds_up"]
    assert "to 2024-03-04 as of" in linkers.refusal(
        "explain", "small", "--date", "2024-03-05", "--as-of", then
    )
    assert "published nothing by" in linkers.refusal(
        "explain", "small", "--date", "2024-03-04", "--as-of", "2001-01-01"
    )


@pytest.mark.parametrize(
    ("arguments", "says"),
    [
        ("smal --date 2024-02-01", "Nothing is published under the id 'smal'"),
        ("small --date 2024-02-03", "not calculated on 2024-02-03, a Saturday. Try 2024-02-02."),
        ("small --date 0001-01-01", "published from 2024-01-31 to 2024-03-05"),
        ("small --date 9999-12-31", "published from 2024-01-31 to 2024-03-05"),
        (
            "small.maturity_7_10 --date 2024-02-01",
            "no level on 2024-02-01. These have: small, small.breakeven",
        ),
        ("small --date 2024-02-01 --return-type net", "It has: total, price."),
    ],
)
def test_a_mistake_says_what_there_is(linkers, arguments, says):
    assert says in linkers.refusal("explain", *arguments.split())


@pytest.mark.parametrize(
    ("dataset", "column", "factor"),
    [("levels", "level", 1 + 1e-9), ("bond_days", "bid", 1 + 1e-9), ("bond_days", "accrued", float("nan"))],
)
def test_parts_that_do_not_add_up_are_said_loudly(copied, dataset, column, factor):
    table = pq.read_table(path := backfilled(copied, dataset))
    changed = pc.if_else(
        pc.equal(table["date"], date(2024, 2, 21)), pc.multiply(table[column], factor), table[column]
    )
    pq.write_table(table.set_column(table.column_names.index(column), column, changed), path)
    outcome = copied.attempt("explain", "small", "--date", "2024-02-21")
    assert outcome.status == 1
    assert "UNEXPLAINED" in outcome.out
    assert "DO NOT ADD UP" in outcome.err
    assert copied.attempt("explain", "small", "--date", "2024-02-20").status == 0


def test_a_damaged_file_is_named(copied):
    (path := backfilled(copied, "bond_days")).write_bytes(b"not Parquet")
    assert f"{path} cannot be read" in copied.refusal("explain", "small", "--date", "2024-02-01")


def test_row_groups_can_end_inside_a_day(copied):
    for dataset in ("levels", "bond_days", "members", "index_analytics"):
        pq.write_table(pq.read_table(path := backfilled(copied, dataset)), path, row_group_size=7)
    assert_adds_up(copied.home, "small")


def test_a_range_is_a_slice_of_the_whole(linkers):
    workspace, first, last = Workspace(linkers.home), date(2024, 2, 15), date(2024, 3, 1)
    whole = attribution(workspace, "small")
    part = attribution(workspace, "small", first, last, index_id="small.mid", return_type="total")
    wanted = (pc.field("date") >= first) & (pc.field("date") <= last)
    wanted &= (pc.field("index_id") == "small.mid") & (pc.field("return_type") == "total")
    assert part.days.equals(whole.days.filter(wanted))
    assert part.bonds.equals(whole.bonds.filter(wanted))
    assert len(attribution(workspace, "small", by_bond=False).bonds) == 0
    assert len(attribution(workspace, "small", date(2030, 1, 1), index_id="small").days) == 0
    with pytest.raises(InvalidInput, match=r"small\.midd has no level"):
        attribution(workspace, "small", index_id="small.midd")


@pytest.mark.parametrize("options", ["", "--bond A", "--bond A --format csv", "--bond CORPORATE"])
def test_it_imports_nothing_heavy(linkers, options):
    command = [
        sys.executable,
        "-X",
        "importtime",
        "-m",
        "indexmill",
        "explain",
        "small",
        "--date",
        "2024-02-13",
    ]
    environment = os.environ | {"PYTHONPATH": str(ROOT / "plugins"), "INDEXMILL_HOME": str(linkers.home)}
    done = subprocess.run(
        [*command, *options.split()], env=environment, capture_output=True, text=True, check=True
    )
    imported = {line.split("|")[-1].strip().split(".")[0] for line in done.stderr.splitlines()}
    assert "numpy" in imported
    assert not imported & HEAVY


def test_no_familys_attribution_imports_anything_heavy():
    modules = ", ".join(f"indexmill.families.{name}.attribution" for name in family_names())
    command = [sys.executable, "-c", f"import sys, {modules}; print(*sys.modules)"]
    imported = subprocess.check_output(
        command, env=os.environ | {"PYTHONPATH": str(ROOT / "plugins")}, text=True
    )
    assert not set(imported.split()) & HEAVY


def test_columns_cross_as_arrow_itself_would_take_them():
    columns = {
        "text": ["é", None, "", "é"],
        "day": [date(1969, 12, 31), None, date(2024, 2, 29), date(2024, 2, 29)],
        "number": [1.5, None, -2.0, 0.0],
    }
    for table in (pa.table(columns), pa.table(columns)[1:], pa.table(columns)[:0]):
        assert to_table({name: to_numpy(table[name]) for name in columns}).equals(table)
    np.testing.assert_array_equal(to_numpy(pa.chunked_array([[True], [None, False]])), [1, np.nan, 0])

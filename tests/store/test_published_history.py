"""Reading a history of real runs: by the views, and from the packs what the stored files give."""

import os
import shutil
import subprocess
import sys
from datetime import date
from itertools import product
from pathlib import Path

import duckdb
import pytest

from indexmill.governance.decisions import approve
from indexmill.governance.restatement import propose_restatement
from indexmill.pipeline.runs.planning import plan_day
from indexmill.pipeline.runs.rulebooks import find_rulebook
from indexmill.results.explain.moves import attribution
from indexmill.runner.execution import STAGES, release_hold
from indexmill.store import pack_copies, packing, packs
from indexmill.store.results import every_version, published_datasets, read_published
from indexmill.store.runs import publication_history
from indexmill.store.views import connect, view_script
from indexmill.store.workspace import Actor, Workspace
from tests.families.linkers import small_market
from tests.pipeline_support import write_tables
from tests.support import Mill, give_up

RANGES = [(None, None), (date(2024, 2, 1), date(2024, 2, 2)), (date.max, None)]
PRICE_LEVELS = "select level from levels where index_id = 'small' and return_type = 'price' order by date"
# A holds 120 of the 200 that the index's bonds are worth at par.
RESTATED = 100 * (100.5 * 1.2 + 80) / 200


@pytest.fixture(scope="module")
def mill(tmp_path_factory):
    """Four runs make a pack. The last restates the second in part and the third in whole."""
    folder = tmp_path_factory.mktemp("small")
    # The folder's name tests our quoting.
    mill = Mill(folder / "it's [a]" / "date=1")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(packs, "FILES_IN_A_PACK", 4)
        patch.setattr(packing, "_RUNS_APART", 4)
        rulebook = small_market.load(mill, folder)
        for day in ("2024-01-31", "2024-02-02", "2024-02-05"):
            mill("backfill", rulebook, "--to", day)
        late = [{"date": "2024-02-02", "bond_id": "A", "bid": 100.5}]
        mill("load", write_tables(folder / "late", prices=late))
        workspace = Workspace(mill.home)
        proposal, _ = propose_restatement(
            workspace, find_rulebook(workspace, "small"), date(2024, 2, 2), "a typo"
        )
        approve(Workspace(mill.home, actor=Actor("checker")), proposal)
        shutil.copytree(mill.home, folder / "as-left")
        yield mill


@pytest.fixture
def workspace(mill, tmp_path):
    """A copy to spoil, with the cache as the runs left it."""
    return Workspace(shutil.copytree(mill.home.parents[1] / "as-left", tmp_path / "it's [a]" / "date=1"))


def test_only_the_standing_version_of_a_day_is_seen(mill):
    assert mill.table("sql", PRICE_LEVELS).level[:3].tolist() == pytest.approx([100, 100, RESTATED])
    query = "select date, index_id, return_type, level from levels where rulebook_id = 'small' order by all"
    printed = mill.table("levels", "small")
    assert mill.table("sql", query).equals(printed.sort_values(list(printed), ignore_index=True))


def test_only_the_current_version_of_an_input_is_seen(mill):
    rows = mill.table(
        "sql", "from inputs.prices where date = '2024-02-02' and bond_id < 'C' order by bond_id"
    )
    assert rows.bid.tolist() == [100.5, 100]
    assert mill.table("sql", "select count(*) as n from inputs.prices").n[0] == len(small_market.prices())
    assert mill.table("sql", "select settle from inputs.futures").empty


def test_a_run_goes_on_beside_a_reader_and_shows_once_published(workspace):
    run = plan_day(workspace, find_rulebook(workspace, "small"), date(2024, 2, 6))
    last_days = "select max(date) from levels union select max(date) from bond_days"
    with connect(workspace) as early:
        for stage, perform in STAGES.items():
            with connect(workspace) as database:
                assert database.sql(last_days).fetchall() == [(date(2024, 2, 5),)], stage
                if stage == "publish":
                    release_hold(workspace, run, "B is redeemed at its floor")
                perform(workspace, run)
        assert early.sql(last_days).fetchall() == [(date(2024, 2, 5),)]
    with connect(workspace) as database:
        assert database.sql(last_days).fetchall() == [(date(2024, 2, 6),)]


def test_duckdbs_own_shell(mill, tmp_path):
    shell = shutil.which("duckdb", path=f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    if not shell:
        give_up("DuckDB's shell is not installed")
    (tmp_path / "views.sql").write_text(mill("sql", "--views").out)
    command = [shell, "-init", tmp_path / "views.sql", "-csv", "-noheader", "-c", PRICE_LEVELS]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert list(map(float, printed.split()[:3])) == pytest.approx([100, 100, RESTATED])


def test_a_wrong_query_is_no_traceback(mill):
    assert "nope" in mill.refusal("sql", "from nope")
    assert mill.attempt("sql").status == 2


def test_the_runs_leave_packs_that_each_reader_uses_but_the_auditor(mill, workspace):
    def read(home):
        printed = [
            Mill(home)(*words).out for words in [("levels", "small"), ("sql", "from levels order by all")]
        ]
        return printed, attribution(Workspace(home), "small").bonds

    for file in every_version(workspace, "small", "levels")[:4]:
        file.path.unlink()
    assert read(workspace.home) == read(mill.home)
    assert Mill(workspace.home).refusal("audit", "verify").count("is missing") == 4


def test_each_dataset_range_and_moment(workspace):
    moments = [span.seq for span in publication_history(workspace, "small")[2:]]
    for dataset, days, as_of in product(published_datasets(workspace, "small"), RANGES, moments):
        asked = {"as_of": as_of, "columns": ["level"] if dataset == "levels" and days[0] else None}
        plain = read_published(workspace, "small", dataset, *days, **asked)
        assert read_published(workspace, "small", dataset, *days, **asked, use_cache=True) == plain


@pytest.mark.parametrize("most_rows", [10**6, 100])
def test_the_views_outlive_the_cache(workspace, monkeypatch, most_rows):
    monkeypatch.setattr(pack_copies, "_MOST_ROWS", most_rows)
    script = view_script(workspace)
    assert ".pack" not in script and "#file" not in script
    with connect(workspace) as packed, duckdb.connect().execute(script) as plain:
        shutil.rmtree(workspace.home / "cache")
        for name in (*published_datasets(workspace, "small"), "inputs.prices", "ledger"):
            query = f"from {name} order by all"
            assert packed.sql(query).to_arrow_table() == plain.sql(query).to_arrow_table()


def test_a_query_has_the_views_that_it_names_and_a_listing_has_all(workspace):
    mill = Mill(workspace.home)
    assert mill.table("sql", 'select count(*) as n from "LEVELS" join inputs.bonds on true').n[0] > 0
    for listing in ("show all tables", "select table_name as name, 'levels' from information_schema.tables"):
        assert {"levels", "bond_days", "prices", "ledger"} <= set(mill.table("sql", listing).name)


def test_the_report(workspace, tmp_path, monkeypatch):
    def pages(folder):
        Mill(workspace.home)("report", "--output", folder)
        return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*.*")}

    packed = pages(tmp_path / "packed")
    monkeypatch.setattr(packs, "FILES_IN_A_PACK", 1000)
    assert any("explained" in path.parts for path in packed)
    assert packed == pages(tmp_path / "plain")


def test_changed_levels_are_refused_with_no_pack_to_stand_in(workspace):
    shutil.rmtree(workspace.home / "cache")
    first = every_version(workspace, "small", "levels")[0].path
    first.write_bytes(first.read_bytes() + b" ")
    assert "has changed since it was stored" in Mill(workspace.home).refusal("levels", "small")

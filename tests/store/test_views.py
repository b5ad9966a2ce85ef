import os
import shutil
import subprocess
import sys
from datetime import date
from pathlib import Path

import pytest

from indexmill.governance.decisions import approve
from indexmill.governance.restatement import propose_restatement
from indexmill.pipeline.runs.planning import plan_day
from indexmill.pipeline.runs.rulebooks import find_rulebook
from indexmill.runner.execution import STAGES
from indexmill.store.views import connect
from indexmill.store.workspace import Actor, Workspace
from tests.families.linkers import small_market
from tests.pipeline_support import write_tables
from tests.support import Mill, give_up

PRICE_LEVELS = "select level from levels where index_id = 'small' and return_type = 'price' order by date"
# A holds 120 of the 200 that the index's bonds are worth at par.
RESTATED = 100 * (100.5 * 1.2 + 80) / 200


@pytest.fixture(scope="module")
def mill(tmp_path_factory):
    """Published to 2024-02-02, which is then restated. The folder's name tests our quoting."""
    folder = tmp_path_factory.mktemp("small")
    mill = Mill(folder / "it's [a]" / "date=1")
    mill("backfill", small_market.load(mill, folder), "--to", "2024-02-02")
    mill("load", write_tables(folder / "late", prices=[{"date": "2024-02-02", "bond_id": "A", "bid": 100.5}]))
    workspace = Workspace(mill.home)
    proposal, _ = propose_restatement(
        workspace, find_rulebook(workspace, "small"), date(2024, 2, 2), "a typo"
    )
    approve(Workspace(mill.home, actor=Actor("checker")), proposal)
    return mill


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


def test_a_run_goes_on_beside_a_reader_and_shows_once_published(mill):
    workspace = Workspace(mill.home)
    run = plan_day(workspace, find_rulebook(workspace, "small"), date(2024, 2, 5))
    last_days = "select max(date) from levels union select max(date) from bond_days"
    with connect(workspace) as early:
        for stage, perform in STAGES.items():
            with connect(workspace) as database:
                assert database.sql(last_days).fetchall() == [(date(2024, 2, 2),)], stage
                perform(workspace, run)
        assert early.sql(last_days).fetchall() == [(date(2024, 2, 2),)]
    with connect(workspace) as database:
        assert database.sql(last_days).fetchall() == [(date(2024, 2, 5),)]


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

"""dbt in a run and by hand: its record, its environment, and `indexmill dbt`."""

import json
import os
from datetime import date

import pandas as pd
import pytest

from indexmill.core import code
from indexmill.pipeline.runs.context import CHUNK_VARIABLE
from indexmill.pipeline.runs.rulebooks import find_rulebook
from indexmill.pipeline.stages.dbt_by_hand import review_sources
from indexmill.store.input_tables import INPUT_TABLES
from indexmill.store.workspace import Workspace
from tests.families.linkers import small_market
from tests.support import ROOT, Mill

THEIR_OWN_DBT = {
    "DBT_PROFILE": "analytics",
    "DBT_TARGET": "prod",
    "DBT_EXCLUDE_RESOURCE_TYPES": "test",
    "DBT_EMPTY": "true",
    "DBT_ENGINE_DEFER": "true",
}


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    """It is published in several chunks, by someone whose shell is set up for another dbt project."""
    folder = tmp_path_factory.mktemp("dbt")
    mill = Mill(folder / "home")
    with pytest.MonkeyPatch.context() as patch:
        for name, value in {**THEIR_OWN_DBT, CHUNK_VARIABLE: "1"}.items():
            patch.setenv(name, value)
        mill("backfill", small_market.load(mill, folder), "--to", "2024-03-01")
        assert {name: value for name, value in os.environ.items() if name.startswith("DBT_")} == THEIR_OWN_DBT
    return mill


def test_each_review_has_the_status_and_rows_of_every_model_and_test(published):
    results = published.table("show", "small", "dbt_results")
    assert list(results) == ["date", "node", "kind", "status", "rows"]
    assert set(zip(results.kind, results.status, strict=True)) == {("model", "success"), ("test", "pass")}
    assert not results.query("kind == 'test'").rows.any()
    assert results.groupby("date").size().nunique() == 1
    for mart in ("members", "candidates"):
        counted = results.query(f"node == 'linkers_{mart}'").set_index("date").rows
        assert counted.to_dict() == published.table("show", "small", mart).groupby("date").size().to_dict()
    assert set(results.query("node == 'rating_scale'").rows) == {44}


def test_a_replay_in_other_chunks_is_identical(published):
    assert "identical" in published("audit", "replay", "small").out


@pytest.mark.parametrize("name", ["tests/a.yaml", "models/target/a.sql", "models/a.py", "models/a.md"])
def test_the_projects_hash_covers_every_file_that_dbt_reads(tmp_path, monkeypatch, name):
    monkeypatch.setattr(code, "dbt_project", lambda: tmp_path)
    path, hashes = tmp_path / name, set()
    path.parent.mkdir(parents=True)
    for text in ("one", "two"):
        path.write_text(text)
        hashes.add(code.dbt_project_sha256.__wrapped__())
    assert len(hashes) == 2


def by_hand(mill, day, *arguments):
    return mill.attempt("dbt", "small", "--date", day, "--", *arguments)


def test_show_gives_the_list_that_was_published(published):
    query = "select bond_id, weight, is_entrant from {{ ref('linkers_members') }} where index_id = 'small'"
    shown = by_hand(published, "2024-02-29", "show", "--inline", query, "--output=json", "--quiet")
    rows = pd.DataFrame(json.loads(shown.out)["show"]).sort_values("bond_id", ignore_index=True)
    members = published.table("show", "small", "members", "--index", "small", "--from", "2024-02-29")
    pd.testing.assert_frame_equal(rows, members.query("date == '2024-02-29'")[list(rows)])
    assert list(rows.is_entrant) == [False, True]


def test_a_review_that_is_not_published_starts_from_the_lists_before_it(mill, tmp_path):
    workspace = Workspace(mill.home)
    rulebook = find_rulebook(workspace, str(small_market.load(mill, tmp_path)))
    with review_sources(workspace, rulebook, date(2024, 2, 29)) as (scratch, _):
        held = scratch.database.sql("from run.prior_members where index_id = 'small'")
        assert sorted(held.select("rebalance_date, bond_id").fetchall()) == [
            (date(2024, 1, 31), "A"),
            (date(2024, 1, 31), "B"),
        ]
    assert not (mill.home / "results").exists() and not (mill.home / "staging").exists()


def test_tests_and_docs_run_on_the_familys_models_alone(published):
    tested = by_hand(published, "2024-01-31", "test", "--exclude-resource-type", "unit_test")
    assert tested.status == 0 and "sums_to_one_linkers_members" in tested.out and "rmbs" not in tested.out
    assert by_hand(published, "2024-01-31", "docs", "generate").status == 0
    catalog = json.loads((published.home / "dbt/target/catalog.json").read_text())
    assert "weight" in catalog["nodes"]["model.indexmill.linkers_members"]["columns"]
    assert {"index.html", "manifest.json"} <= {
        path.name for path in (published.home / "dbt/target").iterdir()
    }


@pytest.mark.parametrize(
    ("day", "arguments", "message"),
    [
        ("2024-02-01", ["build"], "no review on 2024-02-01. Try 2024-01-31 or 2024-02-"),
        ("2024-03-02", ["build"], "no review on 2024-03-02. Try 2024-02-29 or"),
        ("2024-04-30", ["build"], "prices for the review of 2024-04-30 are not loaded"),
        ("2024-01-31", ["clean"], "Give one of dbt's commands"),
        ("2024-01-31", ["build", "--target=prod"], "Leave out --target"),
    ],
)
def test_mistakes_are_named(published, day, arguments, message):
    outcome = by_hand(published, day, *arguments)
    assert outcome.status == 1 and message in outcome.err


@pytest.mark.parametrize("name", ["bonds", "amounts", "ratings", "events", "remittances", "attributes"])
def test_staging_names_every_column_of_an_input_table(name):
    model = (ROOT / f"dbt_project/models/staging/shared/stg_{name}.sql").read_text()
    assert [column for column in INPUT_TABLES[name].columns if f") as {column},\n" not in model] == []

"""dbt as it is run in a fresh clone, with no pipeline and no workspace."""

import os
import shutil

import duckdb
import pytest
import yaml

from indexmill.pipeline.stages.dbt import scratch_with
from tests.dbt_project.samples import FAMILIES, FOLDER
from tests.support import ROOT

STALE = "Are the seeds stale? Write them again with: python -m tests.dbt_project.samples"


@pytest.fixture(scope="module")
def clone(tmp_path_factory):
    """One for all, as a user tries one family after another. dbt then parses it once."""
    left_by_dbt = shutil.ignore_patterns("target", "logs", ".*")
    return shutil.copytree(ROOT / "dbt_project", tmp_path_factory.mktemp("dbt") / "clone", ignore=left_by_dbt)


@pytest.mark.parametrize(
    ("options", "mart"), [([], "general_members"), (["--selector=veqtor"], "veqtor_signals")]
)
def test_plain_dbt_builds_one_family_on_the_seeds(clone, monkeypatch, capfd, options, mart):
    from dbt.adapters.duckdb.connections import DuckDBConnectionManager
    from dbt.cli.main import dbtRunner

    monkeypatch.chdir(clone)
    for name in [name for name in os.environ if name.startswith("DBT_")]:
        monkeypatch.delenv(name)
    outcome = dbtRunner().invoke(["build", *options])
    DuckDBConnectionManager.close_all_connections()
    assert outcome.success, f"{outcome.exception}. {STALE}"
    assert f"sample of the {mart.partition('_')[0]} family. For another" in capfd.readouterr().out
    assert {"seed", "model", "test", "unit_test"} <= {result.node.resource_type for result in outcome.result}
    with duckdb.connect(".sample.duckdb", read_only=True) as database:
        assert len(database.table(mart))


def sample_sources(family):
    for seed in yaml.safe_load((FOLDER / "_samples.yml").read_text())["seeds"]:
        rows = duckdb.read_csv(
            str(FOLDER / f"{seed['name']}.csv"),
            header=True,
            allow_quoted_nulls=False,
            columns=seed["config"]["column_types"],
        )
        name = seed["name"].removeprefix("sample_")
        if "family" in rows.columns:
            yield name, rows.filter(f"family = '{family}'").to_arrow_table()
        elif name.startswith(f"{family}_"):
            yield name.removeprefix(f"{family}_"), rows.to_arrow_table()


@pytest.mark.parametrize("family", FAMILIES)
def test_each_familys_sample_gives_the_columns_that_the_yaml_describes(family):
    with scratch_with(dict(sample_sources(family))) as scratch:
        options = "--exclude-resource-type=unit_test", "--indirect-selection=cautious"
        results = scratch.dbt("build", "--select", f"+marts.{family}", *options)
        assert len(scratch.database.table("veqtor_signals" if family == "veqtor" else f"{family}_members"))
        for model in (result.node for result in results if result.node.resource_type == "model"):
            assert model.description, model.name
            described = {name for name, column in model.columns.items() if column.description}
            columns = scratch.database.table(model.name).columns
            if model.name == "stg_valuations":
                assert described >= {name.removeprefix("cutoff_") for name in columns}
                assert [name for name in columns if f'cast("{name}" as ' not in model.compiled_code] == []
            # That one also has a column for each of the family's settings.
            elif model.name != "stg_reviews":
                assert described == set(columns), model.name

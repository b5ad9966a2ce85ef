"""What tests of whole runs need."""

import json

import pandas as pd

from indexmill.pipeline.runs.rulebooks import find_rulebook
from indexmill.pipeline.stages.dbt_by_hand import review_sources
from indexmill.store.workspace import Workspace
from tests.results.explain.support import assert_adds_up
from tests.support import shared

LEVEL_KEY = ["date", "index_id", "return_type"]


def write_tables(folder, **tables):
    """Write each list of dicts, or DataFrame, as `<name>.csv` in the folder, and give the folder."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, rows in tables.items():
        pd.DataFrame(rows, dtype=object).to_csv(folder / f"{name}.csv", index=False)
    return folder


def level_errors(mill, rulebook, expected):
    """The expected rows with `error`: our level's relative distance from theirs, infinite if we have none."""
    both = expected.merge(mill.table("levels", rulebook), on=LEVEL_KEY, how="left", suffixes=("", "_ours"))
    # The expected files have ten decimals, which is all that can be asked of an income index near 0.
    distance = ((both.level_ours - both.level).abs() - 0.5e-10).clip(lower=0)
    return both.assign(error=(distance / both.level.abs().clip(lower=1e-10)).fillna(float("inf")))


def held_share(mill, rulebook):
    """The share of the published days that a night's run would have held."""
    concerns = mill.table("audit", "log", "--kind", "concern", "--rulebook", rulebook)
    days = {day for details in concerns.details for day in json.loads(details)["days"]}
    return len(days) / mill.table("levels", rulebook).date.nunique()


def check_case(mill, case):
    """Run an acceptance case, and compare its levels, members and rejected quotes, and explain every move."""
    folder = shared(case)
    rulebook = folder / "rulebook.yml"
    levels = pd.read_csv(folder / "expected/levels.csv.gz")
    mill("load", folder / "input")
    mill("backfill", rulebook, "--to", levels.date.max())

    key = ["rebalance_date", "index_id", "bond_id"]
    expected = pd.read_csv(folder / "expected/members.csv")
    ours = mill.table("members", rulebook).query("index_id in @expected.index_id")
    both = expected.merge(ours, on=key, how="outer", suffixes=("", "_ours"))
    is_same = (both.amount == both.amount_ours) & ((both.weight - both.weight_ours).abs() <= 1e-9)
    assert is_same.all(), both[~is_same].to_string(max_rows=20)

    errors = level_errors(mill, rulebook, levels)
    assert errors.error.max() <= 1e-9, errors[errors.error > 1e-9].to_string(max_rows=20)
    assert set(mill.table("levels", rulebook).date) == set(levels.date)
    assert_adds_up(mill.home, levels.index_id.min())

    assert mill.table("show", rulebook, "breaches").empty
    rejected = mill.table("price-checks", rulebook).query("action == 'rejected'")
    planted = pd.read_csv(folder / "expected/rejected.csv")
    assert sorted(zip(rejected.date, rejected.bond_id, strict=True)) == sorted(
        planted.itertuples(index=False)
    )


def run_dbt_unit_tests(mill, rulebook, family):
    """Run a family's dbt unit tests and give their number.

    dbt takes column types from the real models, so they are built first, from the base date of a copy of
    the rulebook.
    """
    workspace = Workspace(mill.home)
    rules = find_rulebook(workspace, rulebook).model_copy(update={"id": "unit_tests"})
    assert rules.family == family
    with review_sources(workspace, rules, rules.base_date) as (scratch, nodes):
        results = scratch.dbt("build", "--select", *nodes.of_a_run(), "--indirect-selection=cautious")
    count = sum(result.node.resource_type == "unit_test" and result.status == "pass" for result in results)
    assert count > 0
    return count

"""Writes the synthetic seeds of a plain `dbt build`: python -m tests.dbt_project.samples

They are the sources of one review of each family, on a few bonds of the demo's market. Write them again
after a change to what a family hands to dbt.
"""

import shutil
import tempfile
from collections import defaultdict
from datetime import date
from pathlib import Path

import duckdb
import yaml

from indexmill.pipeline.runs.inputs import pinned_methodology
from indexmill.pipeline.runs.planning import plan_inspection
from indexmill.pipeline.runs.rulebooks import find_rulebook
from indexmill.pipeline.stages.dbt_by_hand import review_sources
from indexmill.store.workspace import Workspace
from tests.governance.support import load, market
from tests.support import ROOT, Mill

FAMILIES = ("general", "covered", "floaters", "linkers", "rmbs", "veqtor")
FOLDER = ROOT / "dbt_project/seeds/samples"
_FAMILYS_OWN = ("reviews", "settings", "valuations")
_BONDS, _LAST_DAY = 12, date(2024, 6, 30)


def _sources(family, folder):
    """Those of the family's second rebalance, so that there are members before it."""
    made, mill = market(family), Mill(folder / "home")
    if "bonds" in made.tables:
        bonds = made.tables["bonds"]
        alive = bonds[
            (bonds.first_settlement.astype(str) < "2023-11") & (bonds.maturity.astype(str) > "2025")
        ]
        kept = alive.iloc[:: max(1, len(alive) // _BONDS)][:_BONDS]
        names = {*kept.bond_id, *kept.issuer}
        for name, table in made.tables.items():
            for key in {"bond_id", "entity"} & set(table):
                made.tables[name] = table[table[key].isin(names)]
    load(mill, folder / "input", made, **{name: table for name, table in made.tables.items() if len(table)})
    workspace = Workspace(mill.home)
    rulebook = find_rulebook(workspace, "x").model_copy(update={"id": "sample"})
    rules = pinned_methodology(plan_inspection(workspace, rulebook, rulebook.base_date))
    day = [review.date for review in rules.reviews(rulebook.base_date, _LAST_DAY) if review.is_final][1]
    with review_sources(workspace, rulebook, day) as (scratch, _):
        for (name,) in scratch.database.sql(
            "select name from (show all tables) where schema = 'run'"
        ).fetchall():
            rows = scratch.database.table(f"run.{name}")
            yield name, (rows.filter(f"visible_on <= '{day}'") if "visible_on" in rows.columns else rows)


def _config(name, rows):
    kinds = (str(kind).replace('"NULL"', "INTEGER") for kind in rows.types)
    config = {"column_types": dict(zip(rows.columns, kinds, strict=True))}
    settings = zip(rows.columns, rows.fetchone(), strict=True) if name.endswith("_settings") else []
    # dbt loads empty text as null.
    if empty := [f"{column} = ''" for column, value in settings if value == ""]:
        config["post_hook"] = "update {{ this }} set " + ", ".join(empty)
    return config


def write_samples():
    parts = defaultdict(list)
    for family in FAMILIES:
        with tempfile.TemporaryDirectory() as folder:
            for name, rows in _sources(family, Path(folder)):
                if name in _FAMILYS_OWN:
                    parts[f"sample_{family}_{name}"].append(rows.to_arrow_table())
                else:
                    parts[f"sample_{name}"].append(rows.select(f"'{family}' as family, *").to_arrow_table())
    shutil.rmtree(FOLDER, ignore_errors=True)
    FOLDER.mkdir()
    seeds = []
    for name, (first, *others) in sorted(parts.items()):
        rows = duckdb.from_arrow(first)
        for other in others:
            rows = rows.union(duckdb.from_arrow(other))
        rows.order("all").write_csv(str(FOLDER / f"{name}.csv"))
        seeds.append({"name": name, "description": "Synthetic.", "config": _config(name, rows)})
    notice = "# Synthetic samples, written by `python -m tests.dbt_project.samples`.\n"
    listing = yaml.safe_dump({"seeds": seeds}, sort_keys=False, default_flow_style=None, width=110)
    (FOLDER / "_samples.yml").write_text(notice + listing)


if __name__ == "__main__":
    write_samples()

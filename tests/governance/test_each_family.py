"""Overrides and restatements, on a synthetic market of each family."""

import shutil

import pandas as pd
import pytest

from tests.governance.support import DATASETS, load, market, override, published, restate
from tests.pipeline_support import write_tables
from tests.support import Mill

BOND_FAMILIES = ["linkers", "covered", "floaters", "rmbs", "general"]
EVENT_DAY, END = "2024-05-14", "2024-06-05"


@pytest.fixture(scope="module")
def histories(tmp_path_factory):
    """By family: the market, a workspace with it loaded, and one calculated with nobody's judgement."""
    made = {}

    def of(family):
        if family not in made:
            folder = tmp_path_factory.mktemp(family)
            made[family] = market(family), Mill(folder / "loaded"), Mill(folder / "plain")
            load(made[family][1], folder / "input", made[family][0])
            shutil.copytree(folder / "loaded", folder / "plain")
            made[family][2]("backfill", "x", "--to", END)
        return made[family]

    return of


@pytest.mark.parametrize("family", [*BOND_FAMILIES, "veqtor"])
def test_restating_a_wrong_price_gives_the_faultless_history_then_and_afterwards(
    family, histories, mill, tmp_path
):
    made, loaded, plain = histories(family)
    shutil.copytree(loaded.home, mill.home)
    if family == "veqtor":
        table, right = "series", made.tables["series"].query("series == 'SPXT'")
        right = right[right.date.astype(str) == EVENT_DAY]
        wrong, datasets = right.assign(value=right.value * 1.001), ["levels", "signals", "bond_days"]
    else:
        table, right = "prices", made.tables["prices"]
        right = right[right.date.astype(str) == EVENT_DAY]
        wrong, datasets = right.assign(bid=right.bid - 0.25), DATASETS
    mill("load", write_tables(tmp_path / "wrong", **{table: wrong.astype("string")}))
    mill("backfill", "x", "--to", "2024-05-29")
    mill("load", write_tables(tmp_path / "right", **{table: right.astype("string")}))
    assert restate(mill, "x", EVENT_DAY).date.min() == EVENT_DAY
    mill("backfill", "x", "--to", END)
    assert published(mill, "x", datasets) == published(plain, "x", datasets)
    mill("audit", "replay", "x", "--from", EVENT_DAY, "--to", EVENT_DAY)


@pytest.mark.parametrize("family", BOND_FAMILIES)
def test_a_removed_bond_leaves_at_the_close_and_the_others_stay(family, histories, mill, tmp_path):
    made, loaded, plain = histories(family)
    before = plain.table("members", "x", "--index", "x", "--to", EVENT_DAY)
    before = before[before.rebalance_date == before.rebalance_date.max()]
    alive = plain.table("show", "x", "bond_days", "--from", EVENT_DAY, "--to", EVENT_DAY).query("needs_price")
    held = set(before.bond_id) & set(alive.bond_id)
    bond = before[before.bond_id.isin(held)].sort_values("weight").bond_id.iloc[-1]
    shutil.copytree(loaded.home, mill.home)
    override(mill, "remove-bond", "x", "--bond", bond, "--date", EVENT_DAY)
    twin = Mill(shutil.copytree(mill.home, tmp_path / "twin"))
    mill("backfill", "x", "--to", END)

    members = mill.table("members", "x", "--from", EVENT_DAY)
    assert bond not in set(members.bond_id)
    assert set(members.query("index_id == 'x' and rebalance_date == @EVENT_DAY").bond_id) == held - {bond}
    ours, theirs = (each.table("levels", "x", "--index", "x").set_index("date") for each in (mill, plain))
    assert ours.loc[:EVENT_DAY].equals(theirs.loc[:EVENT_DAY])
    gap = (ours.level / theirs.level - 1)[ours.return_type == "total"].loc["2024-05-15":"2024-05-20"]
    assert 0 < gap.abs().max() < 0.005

    # Split at the event, and with the bond's later prices lower, the levels are the same.
    later = made.tables["prices"].query("bond_id == @bond")
    later = later[later.date.astype(str) > EVENT_DAY]
    twin("load", write_tables(tmp_path / "fall", prices=later.assign(bid=later.bid - 0.5).astype("string")))
    for day in ("2024-05-13", EVENT_DAY, END):
        twin("backfill", "x", "--to", day)
    pd.testing.assert_frame_equal(twin.table("levels", "x"), mill.table("levels", "x"), check_exact=True)


def test_a_restatement_leaves_a_late_remittance_where_it_was_booked(histories, mill, tmp_path):
    made, _, plain = histories("rmbs")
    reports = made.tables["remittances"]
    is_late = reports.date.astype(str).str.startswith("2024-04")
    load(mill, tmp_path / "input", made, remittances=reports[~is_late])
    mill("backfill", "x", "--to", "2024-05-05")
    mill("load", write_tables(tmp_path / "late", remittances=reports[is_late].astype("string")))
    mill("backfill", "x", "--to", END)
    booked_late = published(mill, "x")
    assert booked_late["levels"] != published(plain, "x")["levels"]
    assert restate(mill, "x", "2024-04-10").empty
    assert published(mill, "x") == booked_late


def test_a_call_loaded_late_is_restated_from_its_day(histories, mill, tmp_path):
    _, loaded, plain = histories("floaters")
    bond = plain.table("members", "x", "--from", "2024-05-01").bond_id.iloc[0]
    call = write_tables(tmp_path / "call", events=[{"bond_id": bond, "date": EVENT_DAY, "event": "call"}])
    faultless = Mill(shutil.copytree(loaded.home, tmp_path / "faultless"))
    faultless("load", call)
    faultless("backfill", "x", "--to", END)
    shutil.copytree(plain.home, mill.home)
    mill("load", call)
    assert len(restate(mill, "x", EVENT_DAY))
    assert published(mill, "x") == published(faultless, "x")


@pytest.mark.parametrize(
    ("table", "row", "first_day"),
    [
        # May's T-3 is the 28th, and its T-2 the 29th.
        ("ratings", {"agency": "sp", "date": "2024-05-29", "rating": "BB"}, "2024-05-31"),
        ("events", {"date": "2024-06-28", "event": "call", "known_on": "2024-05-20"}, "2024-05-31"),
    ],
)
def test_a_late_row_that_a_covered_list_would_have_read_is_pending(
    table, row, first_day, histories, mill, tmp_path
):
    shutil.copytree(histories("covered")[2].home, mill.home)
    bond = mill.table("members", "x", "--from", "2024-05-31").bond_id.iloc[0]
    key = "entity" if table == "ratings" else "bond_id"
    mill("load", write_tables(tmp_path / "late", **{table: [{key: bond} | row]}))
    assert mill.table("status").query("status == 'correction'").date.tolist() == [first_day]


def test_a_floater_event_on_an_early_close_acts_at_the_next_trading_day(histories, mill):
    shutil.copytree(histories("floaters")[1].home, mill.home)
    proposed = mill("override", "rebalance", "x", "--date", "2024-07-03", "--reason", "A test.")
    assert "acts at the close of 2024-07-05" in proposed.err

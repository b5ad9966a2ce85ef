"""What differs between families: previews, month ends without a rebalance, and having no members."""

import pandas as pd

from tests.governance.support import load, market
from tests.results.publication.support import kinds, path_of, rows

DAILY = ["analytics", "bonds", "disclosure", "levels"]


def publish(mill, folder, family, to):
    load(mill, folder, market(family))
    mill("backfill", "x", "--to", to)


def test_a_preview_is_not_named_as_a_binding_list(mill, tmp_path):
    publish(mill, tmp_path, "covered", "2024-04-30")
    events = (
        mill.table("calendar", "x", "--from", "2024-04-01", "--to", "2024-04-30").groupby("event").date.min()
    )
    for event, kind in {"preview": "preview", "membership": "proforma", "rebalance": "rebalance"}.items():
        mill("files", "x", "--to", events[event])
        assert kind in kinds(mill, events[event], "x")
        assert set(rows(mill, kind, events[event], "event", index="x")) == {(event,)}


def test_a_month_end_with_no_rebalance_has_the_components_in_force(mill, tmp_path):
    publish(mill, tmp_path, "rmbs", "2024-04-30")
    members = mill.table("members", "x", "--index", "x")
    members = members[members.rebalance_date == members.rebalance_date.max()]
    assert members.rebalance_date.max() < "2024-04-30"
    assert kinds(mill, "2024-04-30", "x") == sorted([*DAILY, "components"])
    assert rows(mill, "components", "2024-04-30", "date", "rebalance_date", "bond_id", index="x") == [
        ("2024-04-30", row.rebalance_date, row.bond_id) for row in members.itertuples()
    ]


def test_a_strategy_has_no_lists(mill, tmp_path):
    publish(mill, tmp_path, "veqtor", "2024-04-30")
    assert kinds(mill, "2024-04-30", "x") == DAILY


def test_the_list_on_the_last_business_day_has_entrants_prices_and_a_preview_has_none(mill, tmp_path):
    """March 2024 ends on a Sunday, three days after its last business day."""
    made = market("covered")
    bonds, amounts = made.tables["bonds"], made.tables["amounts"]
    new = bonds.bond_id[bonds.first_settlement <= "2024-03-01"].iloc[-1]
    amounts.loc[amounts.bond_id == new, ["date", "amount"]] = [pd.Timestamp("2024-03-05"), 2e9]
    bonds["sector"] = "prime"
    load(mill, tmp_path, made)
    mill("backfill", "x", "--to", "2024-03-28")
    mill("files", "x", "--to", "2024-03-22")

    final = pd.read_csv(path_of(mill, "proforma", "2024-03-28", index="x")).set_index("bond_id").loc[new]
    quote = (
        made.tables["prices"].astype({"date": str}).query("bond_id == @new and date == '2024-03-28'").iloc[0]
    )
    assert (final.event, final.change, final.bid, final.ask) == ("rebalance", "joins", quote.bid, quote.ask)
    assert 2 < final["yield"] < 5 and final.modified_duration > 3
    preview = pd.read_csv(path_of(mill, "preview", "2024-03-22", index="x")).set_index("bond_id").loc[new]
    assert (preview.change, preview.sector) == ("joins", "prime")
    assert "bid" not in preview


def test_the_mortgage_list_before_the_rebalance_has_closing_prices(mill, tmp_path):
    publish(mill, tmp_path, "rmbs", "2024-02-28")
    listed = pd.read_csv(path_of(mill, "proforma", "2024-02-28", index="x")).query("change != 'leaves'")
    quotes = market("rmbs").tables["prices"].astype({"date": str}).query("date == '2024-02-28'")
    assert listed.bid.tolist() == quotes.set_index("bond_id").bid[listed.bond_id].tolist()
    assert listed[["sector", "yield"]].notna().all(axis=None)


def test_the_linkers_files_have_weights_to_three_decimals_and_the_series_codes(mill, tmp_path):
    made = market("linkers")
    codes = {"total": {"isin": "GB00B8P4X360", "ticker": "SYNT"}, "ig.price": {"ticker": "SYNP"}, "totl": {}}
    made.rulebook["identifiers"] = codes
    load(mill, tmp_path, made)
    assert "`identifiers` names totl" in mill("backfill", "x", "--to", "2024-01-31").err
    mill("files", "x", "--to", "2024-01-16")

    files = {path.name: pd.read_csv(path) for path in mill.home.glob("publications/x/*/*.csv")}
    weighted = {name: rows.dropna(subset="weight") for name, rows in files.items() if "weight" in rows}
    assert {name.split("_")[1] for name in weighted} == {"bonds", "proforma", "rebalance", "components"}
    for name, rows_ in weighted.items():
        assert rows_.weight_percent.tolist() == [round(100 * weight, 3) for weight in rows_.weight], name
    for levels in (rows_ for name, rows_ in files.items() if "_levels_" in name):
        coded = levels.dropna(subset="ticker")[["index_id", "return_type", "isin", "ticker"]].fillna("")
        assert set(map(tuple, coded.values)) == {
            ("x", "total", "GB00B8P4X360", "SYNT"),
            ("x.ig", "price", "", "SYNP"),
        }

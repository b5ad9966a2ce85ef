"""What differs between families: previews, month ends without a rebalance, and having no members."""

from tests.governance.support import load, market
from tests.results.publication.support import kinds, rows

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

"""Amounts are in hundreds of millions, and the bonds are those of market.py."""

import pandas as pd
import pytest

from tests.families.general import market
from tests.governance.support import override
from tests.pipeline_support import run_dbt_unit_tests, write_tables
from tests.results.explain.support import assert_adds_up
from tests.support import Mill

SLICED = "sub_indices: {by: [country, issuer, features, rating], maturity_bounds: [0, 3]}"
EVERYTHING = f"""
settlement_days: 2
entry_price: ask
cash: reinvested
caps: {{bond_percent: 25, issuer_percent: 35}}
{SLICED}
"""


@pytest.fixture(scope="module")
def loaded(tmp_path_factory):
    folder = tmp_path_factory.mktemp("general")
    mill = Mill(folder / "home")
    market.load(mill, folder)
    return mill


def levels_of(mill, name, *settings, to=market.LAST_DAY, **more):
    """Every rulebook here is also explained, to the last digit."""
    mill("backfill", market.write_rulebook(mill, name, *settings, **more), "--to", to)
    assert_adds_up(mill.home, name)
    levels = mill.table("levels", name)
    return levels.set_index(
        [levels.index_id.str.removeprefix(name), "return_type", "date"]
    ).level.sort_index()


def exactly(value):
    return pytest.approx(value, rel=1e-13)


@pytest.fixture(scope="module")
def held(loaded):
    return levels_of(loaded, "held", f"entry_price: ask\n{SLICED}", selection="rating_of: bond_or_issuer")


def test_cash_is_held_and_entrants_pay_the_ask(held):
    february = (4 * (102.14 + 3.6) + 2 * 90 + 105.64 + 103.6) / (4 * 103.45 + 2 * 90 + 104.20 + 103.51)
    # NEW is bought ex-dividend, and goes without its coupon of 4 March.
    march = (4 * 102.43 + 2 * 90 + 3 * 100.24) / (4 * 102.14 + 2 * 90 + 3 * (101 - 0.05))
    april = (6 * 102.47 + 2 * 90 + 3 * 100.28) / (4 * 102.43 + 2 * 103.43 + 2 * 90 + 3 * 100.24)
    assert held["", "total", "2024-02-29"] == exactly(100 * february)
    assert held["", "total", "2024-03-28"] == exactly(100 * february * march)
    assert held["", "total", "2024-04-02"] == exactly(100 * february * march * april)
    assert held["", "price", "2024-04-02"] == exactly(100 * 789 / 780 * 888 / 891 * 1092 / 1094)
    assert "2024-03-29" not in held["", "total"]


def test_sub_indices_are_slices_of_the_headline(held):
    assert set(held.index.levels[0]) == {
        *("", ".country_de", ".country_fr", ".features_bank", ".features_green"),
        *(".issuer_x_co", ".issuer_y", ".issuer_w", ".issuer_l_été_drop_table_x"),
        *(".rating_a", ".rating_bbb", ".rating_bb", ".rating_nr", ".maturity_0_3", ".maturity_3_plus"),
    }
    assert held[".country_fr", "total", "2024-03-28"] == exactly(100 * 480.72 / 482.85)
    assert held[".issuer_l_été_drop_table_x", "price"].head(2).to_dict() == {
        "2024-02-29": 100,
        "2024-03-01": exactly(100 * 100 / 101),
    }
    # Empty in March. Then ZERO moves in at its bid, since the headline has it already.
    assert list(held[".maturity_0_3", "total"]["2024-02-09":].unique()) == [exactly(100 * 103.6 / 103.51)]


def test_lists_and_analytics(loaded, held):
    members = loaded.table("show", "held", "members")
    lists = members.groupby(["date", "event", "index_id"]).bond_id.agg(set)
    assert lists["2024-02-26", "selection", "held"] == {"TAPPED", "ZERO", "NEW"}
    assert lists["2024-03-28", "rebalance", "held.maturity_0_3"] == {"ZERO"}
    index = loaded.table("show", "held", "index_analytics").set_index(["date", "index_id"])
    totals = index.loc[("2024-02-29", "held"), ["bond_count", "market_value", "cash", "average_coupon"]]
    assert list(totals) == exactly([2, 588.56e6, 223.64e6, 2.4])
    zero = index.loc[("2024-02-29", "held.country_fr")]
    years = 3 + 16 / 360
    assert [zero["yield"], zero.macaulay_duration] == pytest.approx([100 * (0.9 ** (-1 / years) - 1), years])


def test_a_candidate_says_which_filter_it_failed(loaded, held):
    candidates = loaded.table("show", "held", "candidates", "--to", "2024-01-31").set_index("bond_id")
    failed = candidates.loc["MONTHLY", ["is_eligible", "filters_value", "filters_limit", "performing_value"]]
    assert list(failed) == [False, "country GB", "country one_of DE, FR", "has a default rating"]
    said = loaded("explain", "held.country_fr", "--date", "2024-03-01", "--bond", "TAPPED").out
    assert "includes .country_fr" in " ".join(said.split())


def test_cash_is_reinvested_when_settlement_reaches_it(loaded):
    levels = levels_of(loaded, "reinvested", "cash: reinvested\nsettlement_days: 2", to="2024-02-29")
    growth = {
        "2024-02-07": (4 * 103.54 + 180 + 104.38 + 103.6) / (4 * 103.47 + 180 + 104.24 + 103.53),
        "2024-02-13": (4 * 103.6 + 180 + 104.50) / (4 * 103.54 + 180 + 104.38),
        "2024-02-20": (4 * 100.07 + 180 + 105.64) / (4 * 100 + 180 + 104.50),
        "2024-02-29": (4 * 102.19 + 180) / (4 * 100.07 + 180),
    }
    assert levels["", "total"][list(growth)].to_dict() == exactly(
        (100 * pd.Series(growth).cumprod()).to_dict()
    )
    assert levels["", "price", "2024-02-29"] == exactly(100 * 681 / 680 * 588 / 580)


def test_a_bond_bought_ex_dividend_forgoes_one_coupon_of_a_quarter(loaded):
    levels = levels_of(loaded, "quarterly", "schedule: {months: quarterly}", "[GB]")
    assert levels["", "total", "2024-03-28"] == exactly(100 * (100.23 + 0.3) / 99.95)
    assert list(loaded.table("members", "quarterly").rebalance_date) == ["2024-01-31", "2024-03-28"]


def test_a_flat_bond_pays_no_interest_and_matures_at_its_bid(loaded):
    levels = levels_of(loaded, "flat", "", "[IT]", to="2024-02-29")["", "total"]
    assert levels["2024-02-12"] == levels["2024-02-23"] == exactly(100 * 140 / (103.45 + 43.40))
    assert levels["2024-02-29"] == exactly(100 * 140.14 / (103.45 + 43.40))


def test_a_call_that_is_known_late_acts_from_then_and_leaves_nothing(loaded):
    name = market.write_rulebook(loaded, "late", "settlement_days: 2", "[ES]")
    assert "no bond is eligible" in " ".join(loaded("backfill", name, "--to", "2024-03-05").err.split())
    assert_adds_up(loaded.home, name)
    levels = loaded.table("levels", name).query("return_type == 'total'").set_index("date").level
    # Known on a Saturday, when Friday's trades had been made for the 20th.
    assert levels["2024-02-16"] == exactly(100 * 100.35 / 100.17)
    assert levels["2024-02-19"] == levels["2024-03-05"] == exactly(100 * 100.36 / 100.17)


def test_caps_that_cannot_be_met_rise_together_with_a_warning(loaded):
    name = market.write_rulebook(loaded, "thin", "caps: {bond_percent: 10, issuer_percent: 15}")
    said = " ".join(loaded("backfill", name, "--to", "2024-01-31").err.split())
    assert "4 bonds of 3 issuers cannot meet the caps, so these are 2.857 times as high" in said
    weights = loaded.table("members", name).set_index("bond_id").weight.to_dict()
    assert weights == exactly({"TAPPED": 10 / 35, "ZERO": 5 / 35, "CALLED": 10 / 35, "MATURES": 10 / 35})


def test_an_event_rebalance_reinvests_the_cash_and_a_change_of_rules_waits_for_the_next_list(loaded):
    change = "changes: [{effective: 2024-02-20, settings: {cash: reinvested}}]"
    market.write_rulebook(loaded, "judged", change)
    override(loaded, "remove-bond", "judged", "--bond", "ZERO", "--date", "2024-02-16")
    override(loaded, "add-bond", "judged", "--bond", "MONTHLY", "--date", "2024-02-16")
    levels = levels_of(loaded, "judged", change, to="2024-03-06")["", "total"]
    growth = {
        "2024-02-16": (4 * 103.61 + 180 + 104.52 + 103.6) / (4 * 103.45 + 180 + 104.20 + 103.51),
        "2024-02-29": (4 * 102.14 + 105.64 + 100.24) / (4 * 100.01 + 104.52 + 100.11),
        "2024-03-05": (4 * 102.20 + 3 * 100.01 + 100.3) / (4 * 102.14 + 3 * 99.95 + 100.24),
        "2024-03-06": (4 * 102.21 + 3 * 100.02 + 100.01) / (4 * 102.20 + 3 * 100.01 + 100),
    }
    assert list(levels[list(growth)]) == exactly(list(100 * pd.Series(growth).cumprod()))


def test_day_by_day_gives_the_bits_of_a_backfill(loaded, mill, tmp_path):
    last, countries = "2024-03-05", "[DE, FR, GB, IT, ES]"
    levels_of(loaded, "all", EVERYTHING, countries, to=last)
    market.load(mill, tmp_path, market.EVENTS.head(1))
    market.write_rulebook(mill, "all", EVERYTHING, countries)
    for day in pd.date_range("2024-01-31", last).strftime("%Y-%m-%d"):
        if len(news := market.EVENTS[1:].query("known_on == @day")):
            mill("load", write_tables(tmp_path / day, events=news))
        mill("backfill", "all", "--to", day)
    for dataset in ("levels", "members", "candidates", "index_analytics", "bond_days"):
        command = ("show", "all", dataset, "--format", "csv")
        assert mill(*command).out == loaded(*command).out


def test_dbt_unit_tests(loaded, held):
    assert run_dbt_unit_tests(loaded, "held", "general") == 3

"""Accidents in the data, met as an operator meets them."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest

from tests.governance.support import load, restate
from tests.governance.support import market as demo_market
from tests.support import Mill
from tests.verification import market
from tests.verification.market import level, load_more

EVE, DAY = "2025-06-23", "2025-06-24"


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    """Loaded and published to the eve, in loads 1 to 3."""
    folder = tmp_path_factory.mktemp("published")
    mill = Mill(folder / "home")
    market.load(mill, folder, prices=market.as_rows(market.bids()[:EVE]))
    assert "warning" not in mill("backfill", market.write_rulebook(mill), "--to", EVE).err
    return mill


@pytest.fixture
def mill(published, tmp_path):
    return Mill(shutil.copytree(published.home, tmp_path / "home"))


def load_prices(mill, folder, panel, name="prices_later", **columns):
    return load_more(mill, folder, name, **market.as_rows(panel).to_dict("list"), **columns)


def replays(mill):
    return all(line.endswith("identical") for line in mill("audit", "replay", "mine").out.splitlines())


def test_a_market_wide_fall_a_real_tap_and_one_bad_quote_all_publish(mill, tmp_path):
    bids = market.bids()[DAY:] * 0.975
    bids.loc["2025-06-26", "B07"] = 9.7
    load_prices(mill, tmp_path, bids)
    load_more(mill, tmp_path, "amounts", bond_id="B02", date=DAY, amount=1.5e9)
    assert "warning" not in mill("backfill", "mine", "--to", "2025-07-04").err
    assert mill.table("show", "mine", "breaches").empty


def test_a_file_of_last_week_sent_again_is_held(mill, tmp_path):
    load_prices(mill, tmp_path, market.bids().loc[["2025-06-17"]].rename({"2025-06-17": DAY}))
    assert f"prices_later.csv (load 4): every bid of {DAY} is that of 2025-06-17" in mill.refusal(
        "run", "mine", "--date", DAY
    )


def test_a_backfill_stops_before_a_grave_breach_unless_it_is_given_a_reason(mill, tmp_path):
    bids = market.bids()[DAY:"2025-06-26"]
    bids.loc["2025-06-26"] = 3.6 + np.arange(12) / 100
    load_prices(mill, tmp_path, bids)
    message = mill.refusal("backfill", "mine", "--to", "2025-06-26")
    assert "grave breach on 2025-06-26: prices_later.csv, line 26 (load 4): B00 goes from" in message
    assert mill.table("levels", "mine").date.max() == "2025-06-25"
    assert (
        "would have held this day:\n  2025-06-26: the level"
        in mill("backfill", "mine", "--to", "2025-06-26", "--reason", "Seen.").err
    )
    concern, approval = (
        mill.table("audit", "log", "--kind", kind).iloc[-1] for kind in ("concern", "approval")
    )
    assert list(json.loads(concern.details)["days"]) == ["2025-06-26"]
    assert (approval.reason, json.loads(approval.details)["day"]) == ("Seen.", "2025-06-26")


def test_a_doubtful_row_holds_each_night_until_a_person_accepts_it(mill, tmp_path):
    load_prices(mill, tmp_path, market.bids()[DAY:])
    assert (
        "line 2: no loaded bond matches b01 (is it B01?)"
        in load_more(mill, tmp_path, "events", bond_id="b01", date=DAY, event="flat").err
    )
    assert "b01" in mill("check", "mine").out
    assert mill("backfill", "mine", "--to", "2025-06-25").err.count("no bond has the id b01") == 1
    assert "events.csv, line 2 (load 5): no bond has the id b01" in mill.refusal(
        "run", "mine", "--date", "2025-06-26"
    )
    mill("run", "mine", "--date", "2025-06-26", "--reason", "It is another market's bond.")
    mill("run", "mine", "--date", "2025-06-27")


def test_a_bond_is_not_sold_on_a_jump_that_awaits_confirmation(mill, tmp_path):
    bids = market.bids()[DAY:"2025-06-30"]
    bids.loc["2025-06-30", "B03"] = 40
    load_prices(mill, tmp_path, bids)
    load_more(mill, tmp_path, "amounts", bond_id="B03", date=DAY, amount=0)
    assert "B03 joins or leaves at" in mill("backfill", "mine", "--to", "2025-06-30").err


@pytest.mark.parametrize(
    ("day", "count", "gap_days", "arrives"),
    [
        ("2052-06-24", 1, 10, False),
        ("2025-06-27", 1, 10, False),
        ("2025-07-04", 12, 10, False),
        ("2025-07-04", 12, 11, True),
    ],
)
def test_a_misdated_row_brings_no_day_in(mill, tmp_path, day, count, gap_days, arrives):
    market.write_rulebook(mill, controls={"max_quote_gap_days": gap_days})
    load_more(mill, tmp_path, "prices_typo", date=day, bond_id=market.IDS[:count], bid=100.2)
    message = mill.refusal("run", "mine", "--date", DAY)
    assert ("is held" in message) == arrives
    assert ("prices_typo.csv, line 2" in message and "withdraw 4 --line 2" in message) != arrives


def test_two_sources_are_both_kept_and_explained(mill, tmp_path):
    bids = market.bids()[DAY:DAY]
    load_prices(mill, tmp_path, bids, "prices_a", source="a")
    load_prices(mill, tmp_path, bids - 0.3, "prices_b", source="b")
    assert "`verification.sources`" in mill.refusal("run", "mine", "--date", DAY)
    change = {"effective": DAY, "settings": {"verification": {"sources": ["a", "b"]}}}
    market.write_rulebook(mill, changes=[change])
    mill("run", "mine", "--date", DAY)
    assert mill.table("show", "mine", "bond_days", "--from", DAY).bid.tolist() == pytest.approx(
        bids.loc[DAY].tolist()
    )
    explained = " ".join(mill("explain", "mine", "--date", DAY, "--bond", "B01").out.split())
    assert "prices_a.csv, line 3; won: it is the first" in explained
    assert "prices_b.csv, line 3; lost: it has a lower priority" in explained
    assert replays(mill)


def test_dirty_prices_and_yields_are_made_clean_where_the_file_says_so(mill, tmp_path):
    """B00 has accrued 1.64. B01 is 14 days past a coupon, and yields its coupon."""
    quotes = market.as_rows(market.bids()[DAY:DAY]).assign(price_type="clean")
    quotes.loc[0, ["bid", "price_type"]] = 101.74, "dirty"
    quotes.loc[1, ["bid", "price_type"]] = 3.6, "yield"
    load_more(mill, tmp_path, "prices_typed", **quotes.to_dict("list"))
    mill("run", "mine", "--date", DAY)
    used = mill.table("show", "mine", "bond_days", "--from", DAY).bid.tolist()
    assert used[:3] == pytest.approx([100.1, 100 * 1.036 ** (14 / 360) - 0.14, quotes.bid[2]], abs=1e-9)


def test_a_withdrawn_line_is_gone_from_later_runs_and_kept_for_earlier_ones(mill, tmp_path):
    load_prices(mill, tmp_path, market.bids()[DAY:])
    right = mill.table("run", "mine", "--date", DAY, "--dry-run").query("return_type == 'total'").level.item()
    load_more(
        mill, tmp_path, "events", bond_id=["B01", "B02"], date=[DAY, "2026-01-05"], event="call", price=103
    )
    mill("run", "mine", "--date", DAY)
    assert level(mill, "mine", DAY) > right + 0.2

    assert "stored no row" in mill.refusal("withdraw", 5, "--line", 9, "--reason", "x")
    assert "no load 99" in mill.refusal("withdraw", 99, "--reason", "x")
    assert (
        "Withdrew 1 row of events from events.csv, as load 6"
        in mill("withdraw", 5, "--line", 2, "--reason", "Wrong bond.").err
    )
    assert "withdrawn already" in mill.refusal("withdraw", 5, "--line", 2, "--reason", "x")
    assert mill.table("sql", "select bond_id from inputs.events").bond_id.tolist() == ["B02"]
    assert "withdrawal from events.csv (load 6, 1 row of events)" in " ".join(
        mill.attempt("status").out.split()
    )
    restate(mill, "mine", DAY)
    assert level(mill, "mine", DAY) == pytest.approx(right, abs=1e-12)
    assert replays(mill)
    mill("audit", "verify")
    assert mill.table("audit", "log", "--kind", "withdrawal").reason.tolist() == ["Wrong bond."]

    assert mill.table("load", tmp_path / "events.csv", "--again").new.tolist() == [1]


def test_withdrawing_a_constituents_terms_stops_the_run(mill, tmp_path):
    load_prices(mill, tmp_path, market.bids()[DAY:])
    mill("withdraw", 2, "--line", 3, "--reason", "A slip.")
    assert "holds B01, whose terms have been withdrawn" in mill.refusal("run", "mine", "--date", DAY)


def test_a_later_load_corrects_terms_whichever_way_their_dates_move(tmp_path):
    mill, right = Mill(tmp_path / "home"), market.bonds()
    market.load(mill, tmp_path)
    for name, start in (("earlier", "2019-03-10"), ("later", "2021-03-10")):
        wrong = right[:1].assign(coupon=9.5, accrual_start=start, first_settlement=start)
        load_more(mill, tmp_path, f"bonds_{name}", **wrong.to_dict("list"))
    load_more(mill, tmp_path, "bonds_right", **right[:1].to_dict("list"))
    mill("backfill", market.write_rulebook(mill), "--to", "2025-06-02")
    # 30E/360 from 10 January to 2 June is 142 days, of 0.01 each.
    assert mill.table("show", "mine", "bond_days", "--bond", "B00").accrued.iloc[-1] == pytest.approx(1.42)
    assert "bonds_right.csv" in mill("explain", "mine", "--date", "2025-06-02", "--bond", "B00").out


def test_names_that_differ_in_case_or_spacing_are_one_issuer(tmp_path):
    mill, bonds = Mill(tmp_path / "home"), market.bonds()
    bonds.loc[:2, "issuer"] = ["Acme AG", "ACME AG", "acmeag"]
    ratings = pd.DataFrame(
        {"entity": bonds.issuer.str.upper(), "agency": "sp", "date": "2020-01-01", "rating": "A"}
    )
    ratings.loc[11, "rating"] = "CCC"
    assert "warning" not in market.load(mill, tmp_path, bonds=bonds, ratings=ratings.drop(index=[1, 2])).err
    selection = {"worst_rating_notch": 10, "rating_of": "issuer"}
    mill(
        "backfill",
        market.write_rulebook(mill, caps={"issuer_percent": 15}, selection=selection),
        "--to",
        "2025-05-30",
    )
    weights = mill.table("members", "mine").set_index("bond_id").weight
    assert weights[:3].sum() == pytest.approx(0.15)
    assert list(weights.index) == market.IDS[:11]


def test_a_day_with_no_futures_close_is_grave_and_can_be_closed(tmp_path):
    mill, made = Mill(tmp_path / "home"), demo_market("veqtor")
    series = made.tables["series"]
    is_lost = (series.series == "SPVXSP") & (series.date.astype(str) == "2024-01-10")
    load(mill, tmp_path / "input", made, series=series[~is_lost])
    message = mill.refusal("backfill", "x", "--to", "2024-01-12")
    assert "grave breach on 2024-01-10: SPVXSP has no usable close" in message
    assert "list 2024-01-10 under `closed` for nyse" in message
    (mill.home / "calendars.yml").write_text("nyse:\n  closed:\n    2024-01-10: Futures shut\n")
    mill("backfill", "x", "--to", "2024-01-12")
    assert sorted(set(mill.table("levels", "x").date))[-3:] == ["2024-01-09", "2024-01-11", "2024-01-12"]


def test_the_results_of_great_expectations_are_kept_in_words(published):
    results = published.table("show", "mine", "validations")
    crossed = results.query("check == 'crossed'").iloc[0]
    assert crossed.expectation == "expect_column_pair_values_a_to_be_greater_than_b"
    assert json.loads(crossed.arguments).items() >= {"column_A": "ask", "column_B": "bid"}.items()
    assert (crossed.description, crossed.element_count) == ("The ask is at least the bid.", 12 * 26)

"""Each formula through the pipeline, on synthetic series short enough to work by hand.

The base date is Tuesday 27 February 2024. February's last day is the 29th, and March's the 28th.
"""

import math
import shutil
from datetime import date

import pytest

from indexmill.governance.decisions import approve
from indexmill.governance.restatement import propose_restatement
from indexmill.pipeline.runs.rulebooks import find_rulebook
from indexmill.store.workspace import Actor, Workspace
from tests.pipeline_support import write_tables
from tests.results.explain.support import assert_adds_up, explained, facts
from tests.support import Mill, shared

DAYS = ["2024-02-27", "2024-02-28", "2024-02-29", "2024-03-01", "2024-03-04"]
SERIES = {
    "UP": [200, 220, 198, 198, 217.8],
    "SPOT": [1.25, 1.2, 1.3, 1.4, 1.5],
    "INVERTED": [0.8, 1 / 1.2, 1 / 1.3, 1 / 1.4, 1 / 1.5],
    "FORWARD": [1.279, 1.229, 1.33, 1.428, 1.528],
    "RATE": [3.6, 7.2, -3.6, 3.6, 99],
}
# Log returns of 2% and -1% to the 26th; the next, to the base date, is 0.
EARLIER = {"2024-02-22": 200 * math.exp(-0.01), "2024-02-23": 200 * math.exp(0.01), "2024-02-26": 200}
RULES = {
    "converted": "conversion: {spot: SPOT}",
    "inverted": "conversion: {spot: INVERTED, is_inverted: true}",
    "hedged": "hedge: {spot: SPOT, forward: FORWARD}",
    "half_hedged": "hedge: {spot: SPOT, forward: FORWARD, ratio_percent: 50, sizing_lag_days: 0}",
    "percent": "decrement: {percent: 3.65}",
    "points": "decrement: {points: 360, days_in_year: 360}",
    "double": "leverage: {factor: 2, cash: {series: RATE}}",
    "inverse": "leverage: {factor: -1, cash: {series: RATE}}",
    "unfunded": "leverage: {factor: -2}",
    "excess": "excess_return: {cash: {series: RATE, spread_percent: 3.6}}",
    "controlled": "risk_control: {target_volatility_percent: 10, max_exposure_percent: 70, lag_days: 1, "
    "short_decay: 0.25, long_decay: 0.5, initial_days: 2, days_a_year: 100, cash: {series: RATE}}",
    "ruined": "leverage: {factor: 12}",
}
RULES["controlled_excess"] = RULES["controlled"].replace("lag_days", "is_excess: true, lag_days")


def rulebook(mill, name, rules, underlying="{series: UP}", base_date=DAYS[0]):
    folder = mill.home / "rulebooks"
    folder.mkdir(parents=True, exist_ok=True)
    head = f"id: {name}\nfamily: derived\nbase_date: {base_date}\nbase_value: 100\ncalendar: nyse\n"
    (folder / f"{name}.yml").write_text(f"{head}underlying: {underlying}\n{rules}\n")
    return name


def load(mill, folder, without=()):
    rows = [{"date": day, "series": "UP", "value": value} for day, value in EARLIER.items()]
    rows += [
        {"date": day, "series": name, "value": v}
        for name, values in SERIES.items()
        for day, v in zip(DAYS, values, strict=True)
    ]
    mill(
        "load",
        write_tables(
            folder / "input", series=[row for row in rows if (row["series"], row["date"]) not in without]
        ),
    )


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    folder = tmp_path_factory.mktemp("derived")
    mill = Mill(folder / "home")
    load(mill, folder)
    with pytest.MonkeyPatch.context() as patch:
        patch.delattr("indexmill.pipeline.stages.dbt.Scratch.dbt")
        for name, rules in RULES.items():
            mill("backfill", rulebook(mill, name, rules), "--to", DAYS[-1])
    return mill


@pytest.fixture
def copied(whole, tmp_path):
    return Mill(shutil.copytree(whole.home, tmp_path / "home"))


def levels(mill, name):
    return mill.table("levels", name).level.tolist()


def chained(*returns):
    return pytest.approx(
        [100 * math.prod(1 + r for r in returns[:day]) for day in range(len(returns) + 1)], rel=1e-13
    )


@pytest.mark.parametrize("name", ["converted", "inverted"])
def test_conversion(whole, name):
    assert levels(whole, name) == pytest.approx([100, 105.6, 102.96, 110.88, 130.68], rel=1e-13)
    assert explained(whole, name, DAYS[1])["parts"] == pytest.approx({"underlying": 10, "fx": -4.4})


def test_hedge(whole):
    # 80 is sold at 1.25 + 2/29 x 0.029 = 1.252. It is valued at 1.201 on the 28th, and at spot on the 29th.
    february = [100, 105.6 + 80 * 0.051, 102.96 - 80 * 0.048]
    assert february == pytest.approx([100, 109.68, 99.12])
    # The 28th's 109.68 / 1.2 = 91.4 is sold at 1.33, and valued at 1.4 + 27/28 x 0.028, then at 1.524.
    march = [99.12 * 1.4 / 1.3 - 91.4 * 0.097, 99.12 * 1.1 * 1.5 / 1.3 - 91.4 * 0.194]
    assert levels(whole, "hedged") == pytest.approx(february + march, rel=1e-13)
    expected = {"underlying": 0, "fx": 99.12 / 13, "hedge": -91.4 * 0.097}
    assert explained(whole, "hedged", DAYS[3])["parts"] == pytest.approx(expected)
    assert whole.table("calendar", "hedged", "--from", "2024-02-01", "--to", "2024-03-31").date.tolist() == [
        "2024-02-29",
        "2024-03-28",
    ]


def test_half_a_hedge_sized_on_the_day(whole):
    end = 102.96 - 40 * 0.048
    assert levels(whole, "half_hedged")[2:4] == pytest.approx(
        [end, end * (1.4 - 0.5 * 0.097) / 1.3], rel=1e-13
    )


def test_decrements(whole):
    assert levels(whole, "percent") == chained(0.0999, -0.1001, -0.0001, 0.0997)
    assert levels(whole, "points") == pytest.approx([100, 109, 97.1, 96.1, 102.71], rel=1e-13)
    assert explained(whole, "points", DAYS[4])["parts"] == pytest.approx(
        {"underlying": 9.61, "decrement": -3}
    )


def test_leverage_pays_for_what_it_borrows_and_a_short_sale_earns(whole):
    # Cash earns 0.0001, 0.0002 and -0.0001, then 0.0003 over the weekend. The last fixing is never used.
    assert levels(whole, "double") == chained(0.1999, -0.2002, 0.0001, 0.1997)
    assert levels(whole, "inverse") == chained(-0.0998, 0.1004, -0.0002, -0.0994)
    assert levels(whole, "unfunded") == chained(-0.2, 0.2, 0, -0.2)
    assert explained(whole, "inverse", DAYS[1])["parts"] == pytest.approx({"underlying": -10, "cash": 0.02})


def test_excess_return(whole):
    assert levels(whole, "excess") == chained(0.0998, -0.1003, 0, 0.0994)
    assert set(whole.table("levels", "excess").return_type) == {"excess"}


def test_risk_control(whole):
    # On the 26th the slow variance is (0.5 x 0.0004 + 0.0001) / 1.5, and the quick one is 0.00016.
    first = 0.1 / math.sqrt(100 * 0.0002)
    assert first > 0.7
    # On the 27th the slow one halves: 10% a year, and capped again. On the 28th the quick one is the higher.
    third = 0.1 / math.sqrt(100 * (0.25 * 0.00004 + 0.75 * math.log(1.1) ** 2))
    fourth = 0.1 / math.sqrt(
        100 * (0.0625 * 0.00004 + 0.1875 * math.log(1.1) ** 2 + 0.75 * math.log(0.9) ** 2)
    )
    total = (
        0.07 + 0.3 * 0.0001,
        -0.07 + 0.3 * 0.0002,
        (1 - third) * -0.0001,
        0.1 * fourth + (1 - fourth) * 0.0003,
    )
    assert levels(whole, "controlled") == chained(*total)
    assert levels(whole, "controlled_excess") == chained(
        0.7 * 0.0999, 0.7 * -0.1002, third * 0.0001, fourth * 0.0997
    )
    start = facts(explained(whole, "controlled", DAYS[0])["facts"])
    figures = [start[name] for name in ("lagged_volatility", "short_volatility", "long_volatility")]
    assert figures == pytest.approx([math.sqrt(200), math.sqrt(40), 10])


def test_a_series_that_loses_everything_stays_at_0(copied):
    assert levels(copied, "ruined") == pytest.approx([100, 220, 0, 0, 0], abs=0, rel=1e-13)
    assert explained(copied, "ruined", DAYS[2])["parts"] == pytest.approx(
        {"underlying": -264, "cash": 0, "floor": 44}
    )
    follower = rulebook(copied, "follower", "leverage: {factor: 2}", "{index: ruined}")
    assert "lost everything on 2024-02-29" in copied("backfill", follower, "--to", DAYS[-1]).err
    late = rulebook(copied, "late", "leverage: {factor: 2}", "{index: ruined}", DAYS[3])
    assert "is 0, so it has no return" in copied.refusal("backfill", late, "--to", DAYS[-1])
    assert_adds_up(copied.home, "follower")


@pytest.mark.parametrize("name", RULES)
def test_every_move_is_explained(whole, name):
    assert len(assert_adds_up(whole.home, name)) == len(DAYS)


@pytest.mark.parametrize("name", ["converted", "hedged", "points", "controlled", "ruined"])
def test_day_by_day_gives_the_same_bits_and_replays(copied, name):
    controls = "controls: {max_daily_move_percent: 200, max_rate_move_points: 20}"
    daily = rulebook(copied, "daily", f"{RULES[name]}\n{controls}")
    for day in DAYS:
        copied("run", daily, "--date", day)
    for dataset in ("levels", "index_analytics", "bond_days"):
        ours, theirs = (
            copied("show", of, dataset, "--format", "csv").out.replace(f",{of},", ",,")
            for of in (daily, name)
        )
        assert ours == theirs
    copied("audit", "replay", daily)


def test_one_can_follow_another_and_waits_for_it(copied):
    first = rulebook(copied, "first", RULES["converted"])
    second = rulebook(copied, "second", RULES["points"], "{index: first}")
    assert "follows first, which has published nothing" in copied.refusal("backfill", second, "--to", DAYS[2])
    copied("backfill", first, "--to", DAYS[1])
    assert "not calculated from 2024-02-29" in copied("backfill", second, "--to", DAYS[2]).err
    copied("backfill", first, "--to", DAYS[2])
    copied("backfill", second, "--to", DAYS[2])
    assert levels(copied, second) == pytest.approx([100, 104.6, 104.6 * 0.975 - 1], rel=1e-13)
    assert_adds_up(copied.home, second)
    copied("audit", "replay", second)
    copied("audit", "verify")


def test_one_that_follows_an_index_has_no_constituents(copied, tmp_path):
    copied("backfill", rulebook(copied, "abroad", RULES["converted"], "{index: double}"), "--to", DAYS[1])
    theirs = write_tables(tmp_path / "theirs", weights=[{"date": DAYS[1], "bond_id": "A", "weight": 1}])
    assert "holds no bonds" in copied.refusal("reconcile", "abroad", "--constituents", theirs)


def test_a_restated_underlying_acts_from_the_next_day_until_the_follower_is_restated(copied, tmp_path):
    def restate(name):
        ann, bob = (Workspace(copied.home, actor=Actor(user)) for user in ("ann", "bob"))
        approve(bob, propose_restatement(ann, find_rulebook(ann, name), date(2024, 2, 28), "A wrong rate")[0])

    follower = rulebook(copied, "follower", "leverage: {factor: 1}", "{index: converted}")
    copied("backfill", follower, "--to", DAYS[1])
    copied(
        "load", write_tables(tmp_path / "late", series=[{"date": DAYS[1], "series": "SPOT", "value": 1.25}])
    )
    restate("converted")
    copied("backfill", follower, "--to", DAYS[2])
    assert levels(copied, follower) == pytest.approx([100, 105.6, 102.96], rel=1e-13)
    assert_adds_up(copied.home, follower)
    restate(follower)
    assert levels(copied, follower) == pytest.approx([100, 110, 102.96], rel=1e-13)
    copied("audit", "replay", follower)


def test_a_dated_change_of_the_charge(copied):
    change = "\nchanges: [{effective: 2024-03-04, settings: {decrement: {points: 720}}}]"
    copied("backfill", rulebook(copied, "changed", RULES["points"] + change), "--to", DAYS[-1])
    assert levels(copied, "changed")[3:] == pytest.approx([96.1, 99.71], rel=1e-13)
    assert_adds_up(copied.home, "changed")
    change = "\nchanges: [{effective: 2024-03-04, settings: {underlying: {series: SPOT}}}]"
    assert "new id" in copied.refusal(
        "backfill", rulebook(copied, "swapped", RULES["points"] + change), "--to", DAYS[-1]
    )


@pytest.mark.parametrize(
    ("rules", "column"),
    [
        (RULES["half_hedged"], "hedge_amount"),
        (RULES["controlled"].replace("lag_days: 1", "lag_days: 0"), "lagged_volatility"),
    ],
)
def test_a_longer_lag_counts_in_full_from_its_first_day(copied, rules, column):
    change = f"\nchanges: [{{effective: {DAYS[2]}, settings: {{{rules.replace('days: 0', 'days: 2')}}}}}]"
    copied("backfill", rulebook(copied, "slower", rules + change), "--to", DAYS[2])
    figures = copied.table("show", "slower", "index_analytics")[column]
    assert figures[2] == figures[0]


@pytest.mark.parametrize(
    ("rules", "underlying", "says"),
    [
        (
            "leverage: {factor: 2, cash: {series: SOFR}}",
            "{series: UP}",
            "SOFR has no usable value on 2024-02-27",
        ),
        ("hedge: {spot: SPOT, forward: NONE}", "{series: UP}", "NONE"),
        (
            "risk_control: {target_volatility_percent: 5}",
            "{series: UP}",
            "UP has no usable value on 2023-11-27",
        ),
        (RULES["points"], "{index: double.mid}", "double publishes: double."),
        (RULES["points"], "{index: double, return_type: price}", "Its return types are: total."),
    ],
)
def test_what_is_missing_is_named(copied, rules, underlying, says):
    name = rulebook(copied, "lacking", rules, underlying)
    assert says in copied.refusal("backfill", name, "--to", DAYS[-1])
    assert says in copied.attempt("check", name, "--to", DAYS[-1]).out
    assert copied.table("levels", name).empty


def test_a_missing_rate_falls_back_on_record_until_it_is_too_old(mill, tmp_path):
    load(mill, tmp_path, without=[("SPOT", DAYS[1]), ("SPOT", DAYS[2])])
    mill("backfill", rulebook(mill, "patient", RULES["converted"]), "--to", DAYS[-1])
    assert levels(mill, "patient") == pytest.approx([100, 110, 99, 110.88, 130.68], rel=1e-13)
    assert mill.table("price-checks", "patient").query("action == 'missing'").date.tolist() == DAYS[1:3]
    assert facts(explained(mill, "patient", DAYS[2], "--bond", "SPOT")["price"])["quote_date"] == DAYS[0]
    strict = rulebook(mill, "strict", RULES["converted"] + "\nmax_age_days: 1")
    assert "2024-02-29 cannot be calculated: SPOT" in mill.refusal("backfill", strict, "--to", DAYS[-1])


@pytest.mark.parametrize(
    ("rules", "underlying", "says"),
    [
        ("", "{series: UP}", "needs exactly one of: conversion, hedge"),
        (RULES["points"] + "\n" + RULES["double"], "{series: UP}", "derive one rulebook from another"),
        ("decrement: {percent: 1, points: 1}", "{series: UP}", "one of `percent` and `points`"),
        ("leverage: {factor: 0}", "{series: UP}", "must not be 0"),
        ("hedge: {spot: SPOT, forward: SPOT}", "{series: UP}", "different series"),
        ("hedge: {spot: SPOT}", "{series: UP}", "hedge.forward is required"),
        (RULES["points"], "{series: UP, index: other}", "one of `index` and `series`"),
        (RULES["points"], "{index: wrong.sub}", "its own underlying"),
        (RULES["points"], "{index: mortgages, return_type: coupon_income}", "counts points"),
    ],
)
def test_a_wrong_rulebook_is_refused(mill, rules, underlying, says):
    assert says in mill.refusal("backfill", rulebook(mill, "wrong", rules, underlying), "--to", DAYS[-1])


@pytest.mark.parametrize(
    ("missing", "sold_at"),
    [("FORWARD", 1.3 + 0.029), ("SPOT", 1.2 + 0.029)],
)
def test_a_roll_that_lacks_one_rate_uses_the_forward_points_of_the_day_before(
    mill, tmp_path, missing, sold_at
):
    load(mill, tmp_path, without=[(missing, DAYS[2])])
    name = rulebook(mill, "gap", RULES["hedged"])
    mill("backfill", name, "--to", DAYS[1])
    mill("backfill", name, "--to", DAYS[-1])
    mill("backfill", rulebook(mill, "from_the_gap", RULES["hedged"], base_date=DAYS[2]), "--to", DAYS[-1])
    mill("backfill", rulebook(mill, "at_once", RULES["hedged"]), "--to", DAYS[-1])
    for each in (name, "from_the_gap"):
        roll = mill.table("show", each, "index_analytics", "--from", DAYS[2]).iloc[0]
        assert roll.hedge_sold_at == pytest.approx(sold_at, rel=1e-13)
    assert levels(mill, name) == levels(mill, "at_once")
    assert_adds_up(mill.home, name)


@pytest.mark.parametrize("rules", [RULES["hedged"], "hedge: {spot: SPOT}"])
def test_a_hedged_excess_return_converts_only_the_months_gain(mill, tmp_path, rules):
    load(mill, tmp_path)
    mill("backfill", rulebook(mill, "x", rules, "{series: UP, return_type: excess}"), "--to", DAYS[-1])
    roll = 100 * (1 - 0.01 * 1.3 / 1.25)
    expected = [100, 100 * (1 + 0.1 * 1.2 / 1.25), roll, roll, roll * (1 + 0.1 * 1.5 / 1.3)]
    assert levels(mill, "x") == pytest.approx(expected, rel=1e-13)
    assert_adds_up(mill.home, "x")


@pytest.mark.parametrize("name", ["h_gap", "h_er"])
def test_a_flat_underlying_stays_flat_in_the_hedge_accidents(mill, name):
    folder = shared("accidents/hedge")
    mill("load", folder / "series.csv")
    mill("backfill", folder / f"{name}.yml", "--to", "2025-01-31")
    assert levels(mill, name)[-1] == pytest.approx(100, abs=0.001)

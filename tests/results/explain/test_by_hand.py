"""Each family's parts against figures worked by hand, on synthetic markets."""

from datetime import date

import pandas as pd
import pytest

from indexmill.governance.decisions import approve
from indexmill.governance.overrides import propose_override
from indexmill.pipeline.runs.rulebooks import find_rulebook
from indexmill.store.workspace import Actor, Workspace
from tests.families.covered import markets as covered_markets
from tests.pipeline_support import write_tables
from tests.results.explain.support import assert_adds_up, explained, facts
from tests.support import Mill


def exactly(expected):
    return pytest.approx(expected, abs=1e-11)


def moved(figures, names=("price", "coupon", "inflation", "paydown", "fx", "cost")):
    """The parts that are not 0."""
    return {name: figures[name] for name in names if abs(figures.get(name, 0)) > 1e-12}


def by_bond(day):
    return {row["bond_id"]: row for row in day["bonds"]}


def test_a_linker_earns_coupon_and_inflation(linkers):
    # A alone. From 2 to 5 February, for settlement, the ratio goes from 1.201 to 1.204 and 0.03 accrues.
    total = explained(linkers, "small.maturity_5_7", "2024-02-01")
    assert moved(total["parts"]) == exactly({"coupon": 0.03, "inflation": 100.03 * 0.003 / 1.201})
    price = explained(linkers, "small.maturity_5_7", "2024-02-01", "--return-type", "price")
    assert moved(price["parts"]) == exactly({"inflation": 100 * 0.003 / 1.201})


def test_a_linker_that_matures_under_the_floor_pays_down_at_par(linkers):
    day = explained(linkers, "small", "2024-02-06")
    # At the close before, B was at 100 with a ratio of 0.804 and 364 days of interest. It ends at 0.80467.
    bond, accrued = by_bond(day)["B"], 3.66 * 364 / 365
    points = bond["weight"] * day["previous_level"] / ((100 + accrued) * 0.804)
    expected = {"paydown": 100 - 80.4, "coupon": 3.66 * 0.80467 - accrued * 0.804}
    assert moved(bond) == exactly({name: points * value for name, value in expected.items()})


def test_an_entrant_costs_its_spread_on_the_day_after_the_rebalance(linkers):
    day = explained(linkers, "small", "2024-03-01", "--return-type", "price")
    # A is worth 100 x 1.229. C is bought at 101, with a ratio of 122.9 / 120.
    points = day["previous_level"] / (122.9 + 101 * 1.02417)
    assert moved(by_bond(day)["C"]) == exactly({"cost": -1.02417 * points})
    assert moved(by_bond(day)["A"]) == exactly({"price": 1.229 * points})
    assert "C" not in by_bond(explained(linkers, "small", "2024-02-29"))


def test_a_base_date_has_no_move(linkers):
    for index_id, day in (("small", "2024-01-31"), ("small.maturity_7_10", "2024-02-29")):
        base = explained(linkers, index_id, day)
        assert (base["level"], base["previous_level"], base["parts"], base["bonds"]) == (100, None, {}, [])
        assert "its base date" in linkers("explain", index_id, "--date", day).out


def test_every_linker_move_adds_up(linkers):
    assert len(assert_adds_up(linkers.home, "small")) > 300


def test_a_called_covered_bond_and_an_empty_list(mill, tmp_path):
    bonds = [{"bond_id": "CALLED", "issuer": "Synthetic Bank", "coupon": 3.66}]
    amounts = [{"bond_id": "CALLED", "date": "2023-06-15", "amount": 1e9}]
    events = [{"bond_id": "CALLED", "date": "2024-02-06", "event": "call", "price": 102}]
    rulebook = covered_markets.load(mill, tmp_path, bonds, amounts, "2024-03-04", events=events)
    mill("backfill", rulebook, "--to", "2024-03-04")
    # It starts at 100 with 2.30 accrued, and accrues 0.01 a day.
    assert moved(explained(mill, "mine", "2024-02-05")["parts"]) == exactly({"coupon": 3 / 102.3})
    call = explained(mill, "mine", "2024-02-06")["parts"]
    assert moved(call) == exactly({"coupon": 1 / 102.3, "paydown": 200 / 102.3})
    assert moved(explained(mill, "mine", "2024-02-06", "--return-type", "price")["parts"]) == {"paydown": 2}
    assert moved(explained(mill, "mine", "2024-02-07")["parts"]) == {}

    assert facts(explained(mill, "mine", "2024-02-07", "--bond", "CALLED")["price"]) == {"needs_price": False}
    assert explained(mill, "mine", "2024-03-01")["bonds"] == []
    assert (
        "not in mine on 2024-03-04: it fails redemption"
        in explained(mill, "mine", "2024-03-04", "--bond", "CALLED")["summary"]
    )
    assert_adds_up(mill.home, "mine")


@pytest.fixture(scope="module")
def floaters(tmp_path_factory):
    """Notes that accrue 0.01 a day from the base date. Two start at half each, and NEW joins in February."""
    folder = tmp_path_factory.mktemp("floaters")
    terms = {
        "issuer": "Synthetic Bank",
        "issuer_type": "corporate",
        "country": "US",
        "coupon_type": "floating",
    }
    terms |= {"frequency": 4, "day_count": "ACT/360", "accrual_start": "2024-01-31", "maturity": "2030-01-31"}
    notes = {"USD": ("USD", "2024-01-02"), "EUR": ("EUR", "2024-01-02"), "NEW": ("USD", "2024-02-05")}
    days = pd.bdate_range("2024-01-22", "2024-03-07").strftime("%Y-%m-%d")
    bids = {
        (day, note): 101.0011 if note == "USD" and day > "2024-02" else 100 for day in days for note in notes
    }
    tables = {
        "bonds": [
            terms | {"bond_id": n, "currency": c, "first_settlement": d} for n, (c, d) in notes.items()
        ],
        "amounts": [{"bond_id": note, "date": "2024-01-02", "amount": 1e9} for note in notes],
        "ratings": [{"entity": note, "agency": "sp", "date": "2024-01-02", "rating": "A"} for note in notes],
        "coupon_rates": [{"bond_id": note, "date": "2024-01-31", "rate": 3.6} for note in notes],
        "prices": [{"date": d, "bond_id": n, "bid": bid, "ask": bid + 0.5} for (d, n), bid in bids.items()],
        "series": [{"date": d, "series": "FX_EURUSD", "value": 1.21 if d > "2024-02" else 1.1} for d in days],
        "events": [
            {"bond_id": "USD", "date": "2024-02-02", "event": "sink", "price": 100, "factor": 0.8},
            {"bond_id": "EUR", "date": "2024-03-04", "event": "call", "price": 99},
        ],
    }
    settings = "redemption_value: event_price\nselection: {currencies: [USD, EUR]}"
    return calculated(
        folder,
        tables,
        f"extends: us_ig_floating_rate\nbase_date: 2024-01-31\n{settings}",
        days[-1],
        date(2024, 3, 5),
    )


def calculated(folder, tables, settings, last, rebalanced_on=None):
    mill = Mill(folder / "home")
    mill("load", write_tables(folder / "input", **tables))
    (folder / "mine.yml").write_text(f"id: mine\n{settings}\n")
    if rebalanced_on:
        ann, bob = (Workspace(mill.home, actor=Actor(name)) for name in ("ann", "bob"))
        rulebook = find_rulebook(ann, folder / "mine.yml")
        approve(bob, propose_override(ann, rulebook, "rebalance", rebalanced_on, "An event"))
    mill("backfill", folder / "mine.yml", "--to", last)
    return mill


def test_a_floater_day_has_fx_and_its_rounding(floaters):
    day = explained(floaters, "mine", "2024-02-01")
    assert moved(by_bond(day)["USD"]) == exactly({"price": 5.0055, "coupon": 0.05})
    assert moved(by_bond(day)["EUR"]) == exactly({"coupon": 0.05, "fx": 50.005})
    assert (day["level"], day["parts"]["rounding"]) == exactly((1055.11, -0.0005))


def test_a_sink_at_par_loses_the_premium(floaters):
    sunk = by_bond(explained(floaters, "mine", "2024-02-02"))["USD"]
    assert moved(sunk) == exactly({"paydown": 5 * 0.2 * -1.0011, "coupon": 5 * (0.02 * 0.8 - 0.01)})


def test_a_new_floater_pays_its_spread_and_a_called_one_its_discount(floaters):
    weight = (
        floaters.table("members", "mine", "--from", "2024-02-29", "--to", "2024-02-29")
        .set_index("bond_id")
        .weight
    )
    day = explained(floaters, "mine", "2024-03-01")
    points = day["previous_level"] * weight / 100.29
    assert moved(by_bond(day)["NEW"]) == exactly({"cost": -0.5 * points.NEW, "coupon": 0.01 * points.NEW})
    called = by_bond(explained(floaters, "mine", "2024-03-04"))["EUR"]
    assert moved(called) == exactly({"paydown": -points.EUR, "coupon": 0.03 * points.EUR})
    assert_adds_up(floaters.home, "mine")


def test_a_floaters_weights_before_and_after_the_cap(floaters):
    (listing,) = explained(floaters, "mine", "2024-02-01", "--bond", "EUR")["lists"]
    holding = facts(listing["holding"])
    # At 1.10 it is 11/21 of the market. It takes the first of the two filled buckets, of 66 and 22.
    assert [holding[name] for name in ("market_value_weight", "uncapped_weight", "weight")] == exactly(
        [11 / 21, 0.75, 0.5]
    )


def test_a_mortgage_bond_pays_down_and_its_cash_earns(tmp_path):
    terms = {
        "bond_id": "M",
        "issuer": "Synthetic Trust",
        "issuer_type": "trust",
        "country": "US",
        "currency": "USD",
    }
    terms |= {"coupon_type": "fixed", "coupon": 3.6, "frequency": 12, "day_count": "ACT/360", "vintage": 2006}
    terms |= {"accrual_start": "2006-01-25", "first_settlement": "2006-01-25", "maturity": "2036-01-25"}
    terms |= {
        "sector": "prime",
        "collateral_rate": "fixed",
        "seniority": "super_senior",
        "features": "non_agency_rmbs",
    }
    days = pd.bdate_range("2011-11-01", "2012-03-02").date
    report = {"bond_id": "M", "interest": 0.3, "coupon": 3.6}
    tables = {
        "bonds": [terms],
        "amounts": [{"bond_id": "M", "date": "2006-01-25", "amount": 1e8}],
        "prices": [{"date": day, "bond_id": "M", "bid": 80 + (day > date(2011, 12, 27))} for day in days],
        "remittances": [
            report | {"date": "2011-11-25", "principal": 0, "factor": 1},
            report | {"date": "2011-12-25", "principal": 10, "factor": 0.85},
            report | {"date": "2012-01-25", "principal": 5, "factor": 0.8},
        ],
        "series": [{"date": day, "series": "RATE", "value": 3.6} for day in days],
    }
    cash = "cash: {investment: daily, rate_series: RATE}\nschedule: {first_rebalance: 2012-02-29}"
    mill = calculated(
        tmp_path,
        tables,
        f"extends: us_non_agency_rmbs\nbase_date: 2011-11-30\n{cash}",
        days[-1],
        date(2012, 1, 27),
    )

    def parts(day, return_type="total"):
        found = explained(mill, "mine.prime", day, "--return-type", return_type)["parts"]
        return moved(found, found)

    # It starts at 80 with 5 days' interest. Of the 15 that go on the 25th, 10 are paid and 5 written down.
    points = 100 / 80.05
    assert parts("2011-12-25") == exactly({"coupon": 0.01 * points, "paydown": (10 - 0.15 * 80) * points})
    daily = {"coupon": 0.0085 * points, "cash": 10.3 * 0.0001 * points}
    assert parts("2011-12-28") == exactly(daily | {"price": 0.85 * points})
    assert parts("2011-12-28", "price") == exactly({"price": 100 / 80})
    assert parts("2011-12-25", "income") == exactly({"coupon": 0.3 * points, "paydown": 10 * points})
    assert parts("2012-01-01", "income") == exactly({"reset": -10.3 * points})
    # A rebalance inside January neither takes the month back nor starts the year again.
    after = explained(mill, "mine", "2012-01-28")
    assert after["level"] == pytest.approx(after["previous_level"] * 81.03 / 81.02, rel=1e-13)
    assert parts("2012-01-28", "income") == {}
    assert "bps" not in mill("explain", "mine", "--date", "2011-12-25", "--return-type", "income").out
    assert_adds_up(mill.home, "mine")


def test_veqtor_names_its_cell_its_legs_and_its_stop_loss(tmp_path):
    # Flat markets, so volatility is 0 and the tied averages are "up": 10% in futures. Then one bad day.
    days = pd.bdate_range("2023-11-01", "2024-02-09").strftime("%Y-%m-%d")
    after = {"SPX": 100, "VIX": 100, "SPXT": 96, "SPVXSP": 110, "SPVXSTR": 111, "SPVXMP": 105, "SPVXMTR": 106}
    series = [
        {"date": d, "series": s, "value": v if d >= "2024-02-01" else 100}
        for d in days
        for s, v in after.items()
    ]
    series += [{"date": day, "series": "SOFR", "value": 0 if day < "2024-01-31" else 3.6} for day in days]
    mill = calculated(tmp_path, {"series": series}, "extends: veqtor\nbase_date: 2024-01-16", days[-1])

    crash = explained(mill, "mine", "2024-02-01")
    assert crash["parts"] == pytest.approx({"equity": -3600, "volatility": 1100, "cash": 0})
    excess = explained(mill, "mine", "2024-02-01", "--return-type", "excess")
    assert excess["parts"] == pytest.approx({"equity": -3609, "volatility": 1000})
    assert explained(mill, "mine.x", "2024-02-01")["parts"] == pytest.approx(
        {"equity": 401, "volatility": 1000}
    )
    cell = next(fact for fact in crash["facts"] if fact["name"] == "held.table_cell")
    assert (cell["value"], cell["note"]) == (0.1, "row: volatility below 10; column: up")

    stop = facts(explained(mill, "mine", "2024-02-02")["facts"])
    assert (stop["held.is_stopped"], stop["next.is_stopped"], stop["next.cash_weight"]) == (False, True, 1)
    assert stop["next.trailing_return"] == pytest.approx(-0.02609)
    in_cash = explained(mill, "mine", "2024-02-05")
    assert in_cash["parts"] == pytest.approx({"equity": 0, "volatility": 0, "cash": 97500 * 0.0003})

    line = 2 + series.index({"date": "2024-02-01", "series": "SPXT", "value": 96})
    assert (
        facts(explained(mill, "mine", "2024-02-01", "--bond", "SPXT")["price"])["source"]
        == f"series.csv, line {line}"
    )
    assert "SPVXMP, SPVXMTR" in mill.refusal("explain", "mine", "--date", "2024-02-01", "--bond", "XS1")
    assert_adds_up(mill.home, "mine")

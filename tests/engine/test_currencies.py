"""Any bond in any currency, hedged or not: the general family on the bond of bench.py, worked by hand."""

import pytest

from indexmill.core.errors import MissingData
from tests.engine.bench import BASE, LINKED, Bench


def rates(name, **by_day):
    """`jan31=0.9` is the rate of 2024-01-31."""
    months = {"jan": "01", "feb": "02", "mar": "03"}
    return [
        {"series": name, "date": f"2024-{months[day[:3]]}-{day[3:]}", "value": rate}
        for day, rate in by_day.items()
    ]


def in_dollars(*series, terms=None, events=(), lists=None, **settings):
    """A is in dollars, and B is its twin in euros."""
    settings = {"selection": {"currencies": ["EUR", "USD"]}, "max_fx_age_days": 40} | settings
    bonds = [{"currency": "USD"} | (terms or {}), {"bond_id": "B"}]
    rows = [row for each in series for row in each]
    return Bench("general", bonds, [("B", BASE, 100)], lists, settings, series=rows, events=events)


def exactly(value):
    return pytest.approx(value, rel=1e-13)


SPOT = rates("FX_USDEUR", jan31=0.8, feb20=0.9)
FORWARD = rates("FX_USDEUR_1M", jan31=0.79)
HEDGED = {"hedge": {"ratio_percent": 100}}


def test_a_sinking_linker_and_its_held_cash_are_converted_each_day():
    sink = {"bond_id": "A", "date": "2024-02-15", "event": "sink", "price": 100.0, "factor": 0.5}
    bench = in_dollars(SPOT, terms=LINKED, events=[sink], lists={BASE: ["A", "B"]})
    dollars, start = (100.13 / 2 + 50 + 3.6) * 1.25, 103.45 * 1.25 * 0.8 + 103.45
    assert bench.levels()["2024-02-28"] == exactly(100 * (dollars * 0.9 + 103.73) / start)
    assert bench.levels(return_type="price")["2024-02-28"] == exactly(100 * (125 * 0.9 + 100) / 200)
    day = bench.run()["index_analytics"].loc["2024-02-28"]
    assert [day.cash, day.notional] == exactly([53.6 * 1.25 * 0.9 + 3.6, 50 * 0.9 + 100])


def test_cash_that_was_reinvested_has_left_its_currency():
    levels = in_dollars(SPOT, lists={BASE: ["A", "B"]}, cash="reinvested").levels()
    assert levels["2024-02-28"] == exactly(100 * 103.6 / 103.45 * 100.13 / 100 * 1.9 / 1.8)


@pytest.mark.parametrize("percent", [100, 50])
def test_the_hedge_sells_the_currencys_weight_and_carries_the_last_forward_points(percent):
    bench = in_dollars(SPOT, FORWARD, lists={BASE: ["A", "B"]}, hedge={"ratio_percent": percent})
    total, valued_at = 103.65 * 1.9 / (103.45 * 1.8), 0.9 - 0.01 * 9 / 29
    gain = percent / 100 * (0.8 / 1.8) * (0.79 - valued_at) / 0.8
    assert bench.levels(return_type="hedged")["2024-02-20"] == exactly(100 * (total + gain))
    assert str(bench.run()["hedges"].forward_date["2024-02-20"]) == BASE


def test_the_hedge_rolls_at_a_month_end_with_no_rebalance_and_any_split_gives_the_same_bits():
    bench = in_dollars(
        SPOT, FORWARD, rates("FX_USDEUR", feb29=1.0, mar28=1.1), rates("FX_USDEUR_1M", feb29=1.02), **HEDGED
    )
    february = 103.74 * 1.0 / (103.45 * 0.8) + (0.79 - 1.0) / 0.8
    march = 104.03 * 1.1 / 103.74 + (1.02 - 1.1) / 1.0
    assert bench.levels("2024-03-28", "hedged")["2024-03-28"] == exactly(100 * february * march)
    whole, split = bench.run("2024-03-28"), bench.run("2024-03-28", [1, 9, 22, 23])
    assert all(split[name].equals(whole[name]) for name in whole)


def test_a_rebalance_inside_a_month_hedges_what_is_left_of_it():
    levels = in_dollars(SPOT, FORWARD, lists={BASE: ["A"], "2024-02-20": ["A"]}, **HEDGED).levels(
        "2024-02-29", "hedged"
    )
    assert levels["2024-02-29"] / levels["2024-02-20"] == exactly(100.14 / 100.05 - 0.01 * 9 / 29 / 0.9)


@pytest.mark.parametrize(
    ("series", "message"),
    [
        ([SPOT, FORWARD], "2024-02-05 .* A needs a positive FX_USDEUR rate for 2024-02-05.*`series`"),
        ([SPOT], "2024-01-31 .* the hedge needs FX_USDEUR_1M and FX_USDEUR for 2024-01-31.*`series`"),
    ],
)
def test_a_rate_that_is_too_old_or_missing_stops_the_run(series, message):
    with pytest.raises(MissingData, match=message):
        in_dollars(*series, max_fx_age_days=4, **HEDGED).run()


def test_a_currency_that_is_not_held_needs_no_rate():
    bench = in_dollars(lists={BASE: ["B"]}, **HEDGED)
    assert bench.levels(return_type="hedged").tolist() == exactly(bench.levels().tolist())

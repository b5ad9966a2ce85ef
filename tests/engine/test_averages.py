"""Index averages, and valuing at the last yield, on annual bonds that settle on their coupon date."""

import numpy as np
import pytest
from pytest import approx

from indexmill.core.errors import MissingData
from tests.engine.bench import BASE, Bench

DAY = "2024-02-15"
FLOATER = {
    "coupon_type": "floating",
    "coupon": None,
    "reference_rate": "R",
    "margin": 0.6,
    "rate_method": "in_advance",
}
FIXINGS = [
    {"series": "R", "date": str(day), "value": 3.0} for day in np.arange("2023-02", "2024-03", dtype="M8[D]")
]


def pair(*others, quotes=(), **inputs):
    """A, at par, yields 3.6% for six years."""
    bonds, quotes = [{}, *others], [("B", BASE, 100), *quotes]
    return Bench("general", bonds, quotes, {BASE: ["A", "B"]}, **inputs).run(DAY)["index_analytics"].loc[DAY]


def duration_at_par(percent, years):
    return (1 - (1 + percent / 100) ** -years) / (percent / 100)


def test_yields_to_worst_weigh_by_their_own_durations():
    call = [{"bond_id": "B", "date": "2025-02-15", "price": 100.0, "known_on": "2023-01-01"}]
    day = pair({"bond_id": "B", "coupon": 7.1}, quotes=[("B", DAY, 105)], call_schedule=call)
    # B is called in a year, and 107.1 / 105 is 2%.
    weights = np.array([100 * duration_at_par(3.6, 6), 105 / 1.02])
    assert day.yield_to_worst == approx(weights @ [3.6, 2] / weights.sum())
    assert day.modified_duration_to_worst == approx(weights.sum() / 205)
    assert day["yield"] > 4


def test_a_floater_has_a_margin_and_is_left_out_of_the_yield():
    day = pair({"bond_id": "B"} | FLOATER, series=FIXINGS)
    assert [day["yield"], day.yield_to_worst, day.yield_coverage] == approx([3.6, 3.6, 0.5])
    assert [day.modified_duration, day.discount_margin_bp] == approx([duration_at_par(3.6, 6), 60])


def test_the_floating_rate_index_has_a_discount_margin():
    results = Bench("floaters", [FLOATER], series=FIXINGS).run(DAY)
    assert results["index_analytics"].discount_margin_bp[DAY] == approx(60)


def flat_curve(name, day):
    return [{"curve": name, "date": day, "tenor": tenor, "rate": 3.0} for tenor in (1.0, 10.0)]


@pytest.mark.parametrize(("name", "settings"), [("EUR", {}), ("BUND", {"curves": {"EUR": "BUND"}})])
def test_spreads_are_over_the_named_curve_or_else_the_currencys(name, settings):
    curves = [*flat_curve(name, BASE), *flat_curve(name, "2024-02-09")]
    day = pair({"bond_id": "B", "coupon": 4.0}, curves=curves, settings=settings)
    assert [day.g_spread_bp, day.z_spread_bp] == approx([80, 80], abs=0.2)


def test_a_named_curve_that_is_too_old_stops_the_run():
    with pytest.raises(MissingData, match=r"2024-02-12 .* the curve BUND .*`curves`"):
        pair({"bond_id": "B"}, curves=flat_curve("BUND", BASE), settings={"curves": {"EUR": "BUND"}})


@pytest.mark.parametrize(
    ("setting", "bid"), [("last_price", 100 / 1.05**6), ("last_yield", 100 / 1.05 ** (6 - 13 / 360))]
)
def test_a_bond_with_no_quote_keeps_its_last_price_or_its_last_yield(setting, bid):
    zero, quotes = {"coupon_type": "zero", "coupon": 0.0}, [("A", BASE, 70), ("A", DAY, 100 / 1.05**6)]
    bench = Bench("general", [zero], quotes, settings={"missing_quote": setting})
    results = bench.run("2024-02-28")
    assert results["levels"].level["2024-02-28"].tolist() == approx([100 * bid / 70] * 2, rel=1e-11)
    assert str(results["bond_days"].quote_date["2024-02-28"]) == DAY
    assert bench.run("2024-02-28", splits=[3, 12, 15])["levels"].equals(results["levels"])

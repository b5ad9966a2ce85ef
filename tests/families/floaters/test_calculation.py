"""The calculator alone, on notes that accrue 0.01 a day and pay 0.92 on 15 February 2024."""

from datetime import date

import numpy as np
import pyarrow as pa
import pytest

from indexmill.calendars import Calendars
from indexmill.core.arrays import as_days
from indexmill.core.errors import MissingData
from indexmill.engine.contract import Selection
from indexmill.engine.market import Market
from indexmill.engine.prices import PriceHistory
from indexmill.families.floaters.family import Floaters
from indexmill.rulebooks.loading import load_rulebook, validated
from indexmill.rulebooks.settings import merged
from indexmill.store.input_tables import INPUT_TABLES

BASE, REBALANCE, LAST = date(2024, 1, 31), date(2024, 2, 29), date(2024, 3, 8)
START = 100.77
"""Par and the 77 days accrued on the base date."""
NOTE = {
    "currency": "USD",
    "coupon_type": "floating",
    "frequency": 4,
    "day_count": "ACT/360",
    "business_day_rule": "unadjusted",
    "accrual_start": date(2023, 11, 15),
    "first_settlement": date(2023, 11, 15),
    "known_on": date(2023, 11, 15),
    "maturity": date(2027, 11, 15),
}
PERIODS = (date(2023, 11, 15), date(2024, 2, 15))


def february(day):
    return date(2024, 2, day)


def event(kind, day, **fields):
    return {"bond_id": "A", "event": kind, "date": february(day), "known_on": february(day), **fields}


def input_table(name, rows):
    table = pa.Table.from_pylist(list(rows), INPUT_TABLES[name].schema)
    table = table.append_column("load_id", pa.array([1] * len(table), pa.int64()))
    return table.append_column("visible_on", table["known_on"]) if "known_on" in table.schema.names else table


def price_history(ids, quotes):
    rows = [
        {"bond_id": note, "bid": float(bid), "ask": bid + 0.5}
        | dict.fromkeys(("quote_date", "unchanged_since", "first_quote_date"), day)
        for note, day, bid in quotes
    ]
    return PriceHistory.from_table(pa.Table.from_pylist(rows), ids)


def calculate(
    events=(), quotes=(), lists=None, terms=None, series=(), periods=PERIODS, splits=(), **settings
):
    """Hold note A, or `lists` of weights, and give each dataset as a DataFrame."""
    rules = load_rulebook("us_ig_floating_rate").model_dump()
    family = Floaters(
        validated(merged(rules, {"base_date": BASE, "level_decimals": None} | settings)), Calendars()
    )
    ids = pa.array(["A", "B", "C"])
    rows = {
        "bonds": [NOTE | {"bond_id": note} | (terms or {}) for note in "ABC"],
        "coupon_rates": [{"bond_id": note, "date": day, "rate": 3.6} for note in "ABC" for day in periods],
        "events": events,
        "series": series,
    }
    market = Market(ids, {name: input_table(name, table) for name, table in rows.items()}, family.calendars)
    prices = price_history(ids, [("A", BASE, 100), ("B", BASE, 100), *quotes])
    lists = lists or {BASE: {"A": 1.0}}
    members = [
        {
            "date": day,
            "cutoff": day,
            "index_id": rules["id"],
            "bond_id": note,
            "weight": weight,
            "eligible_count": 50,
        }
        for day, weights in lists.items()
        for note, weight in weights.items()
    ]
    selection = Selection(as_days(list(lists)), {"members": pa.Table.from_pylist(members)})
    state, parts = {}, []
    for days in np.split(family.calculation_days(BASE, LAST if len(lists) > 1 else REBALANCE), splits):
        step = family.calculator(market).calculate(days, prices, selection, state)
        state = step.state
        parts.append(step.datasets)
    return {name: pa.concat_tables(part[name] for part in parts).to_pandas() for name in parts[0]}


def levels(*arguments, **keywords):
    return calculate(*arguments, **keywords)["levels"].set_index("date").level


def level_of(value, start=START):
    return pytest.approx(1000 * value / start, rel=1e-13)


def test_a_return_counts_price_accrued_and_coupon_from_the_last_rebalance():
    level = levels(quotes=[("A", february(20), 101)])
    assert level[BASE] == 1000
    assert level[february(14)] == level_of(100.91)
    assert level[february(15)] == level_of(100.92)
    assert level[february(20)] == level_of(101 + 0.05 + 0.92)


def test_a_coupon_pays_on_the_factor_before_the_sink_and_cash_is_not_rescaled():
    level = levels([event("sink", 15, factor=0.75, price=102.0), event("sink", 21, factor=0.5)])
    assert level[february(20)] == level_of(100.05 * 0.75 + 0.92 + 25.5)
    assert level[february(22)] == level_of(100.07 * 0.5 + 0.92 + 25.5 + 25)


def test_a_corrected_sink_books_the_difference_and_old_news_changes_nothing():
    correction = event("sink", 6, factor=0.7, known_on=february(8))
    old_news = event("sink", 2, factor=0.9, known_on=february(9))
    level = levels([correction, old_news, event("sink", 6, factor=0.8)])
    assert level[february(7)] == level_of(100.84 * 0.8 + 20)
    assert level[february(12)] == level_of(100.89 * 0.7 + 30)


@pytest.mark.parametrize("kind", ["call", "tender", "conversion"])
@pytest.mark.parametrize(("setting", "price"), [("last_bid", 99), ("event_price", 101)])
def test_a_note_redeemed_on_a_saturday_is_cash_with_interest_to_that_day(kind, setting, price):
    quotes = [("A", february(9), 99), ("A", february(12), 90)]
    results = calculate([event(kind, 10, price=101.0)], quotes, redemption_value=setting)
    after = results["levels"].date >= february(12)
    assert results["levels"].level[after].unique().tolist() == [level_of(price + 0.87)]
    assert results["bond_days"].needs_price.tolist() == (~after).tolist()
    assert results["index_analytics"].cash_weight.iloc[-1] == pytest.approx(1)


def test_a_call_acts_when_it_is_known():
    assert levels([event("call", 6, known_on=february(13))])[february(28)] == level_of(100.90)


def test_a_maturing_note_pays_par_and_its_last_coupon():
    level = levels(quotes=[("A", february(14), 99)], terms={"maturity": february(15)})
    assert level[february(28)] == level_of(100.92)


def test_a_partial_call_waits_for_the_review():
    assert levels([event("partial_call", 6, price=101.0, factor=0.5)]).equals(levels())


def test_a_flat_note_has_no_accrued_and_no_coupon():
    level = levels([event("flat", 6), event("flat_end", 21)])
    assert level[february(5)] == level_of(100.82)
    assert level[february(6)] == level[february(20)] == level_of(100)
    assert level[february(21)] == level_of(100.06)


TWO_MONTHS = {BASE: {"A": 0.6, "B": 0.4}, REBALANCE: {"A": 0.3, "B": 0.5, "C": 0.2}}
ENTRANT = [("C", february(28), 98)]


@pytest.mark.parametrize("charges", [True, False])
def test_each_rise_in_starting_weight_costs_its_spread_all_month(charges):
    level = levels(quotes=ENTRANT, lists=TWO_MONTHS, charges_transaction_cost=charges)
    cost = charges * (0.1 * 0.5 / 100.14 + 0.2 * 0.5 / 98.14)
    assert level[REBALANCE] == level_of(101.06)
    for day in (1, 8):
        carry = 0.01 * day * (0.8 / 100.14 + 0.2 / 98.14)
        assert level[date(2024, 3, day)] == level_of(101.06 * (1 + carry - cost))


def test_levels_round_half_up_and_chain_from_the_rounded_one():
    assert levels(base_value=1000.125, level_decimals=2)[BASE] == 1000.13
    tenfold = [("A", LAST, 1001.18)]  # With 0.22 accrued, ten times the 100.14 of the rebalance.
    level = levels(quotes=tenfold, lists={BASE: {"A": 1.0}, REBALANCE: {"A": 1.0}}, level_decimals=0)
    assert level[REBALANCE] == 1003
    assert level[LAST] == 10030  # From the unrounded 1002.88 it would be 10029.


IN_EUROS = {"terms": {"currency": "EUR"}, "selection": {"currencies": ["USD", "EUR"]}}
EURO = [
    {"series": "FX_EURUSD", "date": day, "value": rate} for day, rate in ((BASE, 1.1), (february(20), 1.2))
]


def test_a_foreign_note_and_its_cash_are_converted():
    level = levels(series=EURO, max_fx_age_days=30, **IN_EUROS)
    assert level[february(20)] == level_of(100.97 * 1.2, START * 1.1)


@pytest.mark.parametrize(("called", "cash"), [(6, 100.83), (17, 100.02 + 0.92)])
def test_the_cash_of_a_called_foreign_note_follows_each_days_rate(called, cash):
    """The 17th is a Saturday, and the 20th the next open day."""
    level = levels([event("call", called)], series=EURO, max_fx_age_days=30, **IN_EUROS)
    assert level[february(20)] == level_of(cash * 1.2, START * 1.1)


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ({"series": EURO, **IN_EUROS}, "2024-02-05 .* A needs a positive FX_EURUSD rate .* `series`"),
        ({"periods": PERIODS[:1]}, "2024-02-16 .* A .*coupon_rates"),
        ({"events": [event("sink", 6)]}, "2024-02-06 .* A has a sink with no factor.* `events`"),
        ({"lists": TWO_MONTHS}, "2024-02-29 .* C has no good price .* `prices`"),
        ({"lists": {BASE: {"A": 1.0}, REBALANCE: {}}}, "2024-02-29 .* no note is eligible"),
        ({"events": [event("call", 6)], "redemption_value": "event_price"}, "2024-02-06 .* A is .* `events`"),
    ],
)
def test_a_missing_input_is_named(inputs, message):
    with pytest.raises(MissingData, match=message):
        calculate(**inputs)


def test_a_called_note_needs_no_later_rate():
    assert levels([event("call", 6)], periods=PERIODS[:1])[february(28)] == level_of(100.83)


@pytest.mark.parametrize("seed", range(4))
def test_any_split_gives_the_same_bits_and_weights_sum_to_one(seed):
    rng = np.random.default_rng(seed)
    quotes = [(note, february(day), rng.uniform(98, 102)) for note in "ABC" for day in range(1, 30)]
    first, second, third = rng.integers(1, 29, 3).tolist()
    events = [event("sink", first, factor=0.7), event("flat", second), event("call", third, bond_id="B")]
    lists = {BASE: {"A": 0.6, "B": 0.4}, REBALANCE: {"A": 0.7, "C": 0.3}}
    whole = calculate(events, quotes, lists)
    assert whole["bond_days"].groupby("date").weight.sum().to_numpy() == pytest.approx(1, abs=1e-14)
    for splits in (np.arange(1, 27), np.unique(rng.integers(1, 27, 4))):
        parts = calculate(events, quotes, lists, splits=splits)
        assert all(parts[name].equals(whole[name]) for name in whole)

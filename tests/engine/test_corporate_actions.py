"""Each corporate action through each family, worked by hand on the bond of bench.py."""

import numpy as np
import pytest

from indexmill.core.errors import MissingData
from indexmill.engine.market import Market
from tests.engine.bench import BASE, CALENDARS, FAMILIES, REPORT, Bench, family_of, input_table


def event(kind, day, **fields):
    return {"bond_id": "A", "event": kind, "date": f"2024-02-{day:02}", **fields}


def case(value, cash=None, start=103.45, but=(), **inputs):
    """`value` is the holding's on 28 February, and `cash` by day what it paid and was then still worth."""
    return start, value, cash or {}, but, inputs


COUPON = {15: (3.6, 100)}
EX_DIVIDEND = [{"ex_dividend_days": 5}]
NEW_ID = [{}, {"bond_id": "B"}]
NEW_REPORT = [REPORT | {"bond_id": "B"}]
STEPPED = [REPORT | {"coupon": 7.2}]
CASES = {
    "nothing": case(100.13, COUPON),
    **{
        kind: case(
            0, {7: (101 + 3.52, 0)}, events=[event(kind, 7, price=101.0)], quotes=[("A", "2024-02-09", 50)]
        )
        for kind in ("call", "tender", "conversion")
    },
    "call on a Saturday": case(0, {12: (101 + 3.55, 0)}, events=[event("call", 10, price=101.0)]),
    "call known late": case(
        0, {9: (101 + 3.54, 0)}, events=[event("call", 7, price=101.0, known_on="2024-02-09")]
    ),
    "call put off": case(
        0,
        COUPON | {21: (102 + 0.06, 0)},
        events=[
            event("call", 7, price=101.0, known_on="2024-02-01"),
            event("call", 21, price=102.0, known_on="2024-02-06"),
        ],
    ),
    "call while ex-dividend": case(
        0, {13: (101 + 3.58, 0)}, but="linkers", bonds=EX_DIVIDEND, events=[event("call", 13, price=101.0)]
    ),
    "call while flat": case(0, {7: (101, 0)}, events=[event("flat", 5), event("call", 7, price=101.0)]),
    "partial call": case(100.13, COUPON, events=[event("partial_call", 7, price=101.0, factor=0.5)]),
    "flat": case(100, events=[event("flat", 5)]),
    "flat, then paying": case(100.13, events=[event("flat", 5), event("flat_end", 21)]),
    "flat when bought": case(100, start=100, events=[event("flat", 1, date="2024-01-10")]),
    "flat while ex-dividend": case(100, but="linkers", bonds=EX_DIVIDEND, events=[event("flat", 13)]),
    "maturity": case(
        0,
        {15: (103.6, 0)},
        bonds=[{"maturity": "2024-02-15"}],
        remittances=[REPORT | {"principal": 100.0, "factor": 0.0}],
    ),
    "maturity while flat": case(
        0,
        {15: (40, 0)},
        but="rmbs",
        bonds=[{"maturity": "2024-02-15"}],
        events=[event("flat", 5)],
        quotes=[("A", "2024-02-09", 40)],
    ),
    "sink": case(
        100.13 * 0.75,
        {15: (3.6 + 25.5, 75)},
        events=[event("sink", 15, price=102.0, factor=0.75)],
        remittances=[REPORT | {"principal": 25.5, "factor": 0.75}],
    ),
    "sunk when bought": case(
        100.13 / 2,
        {15: (1.8, 50)},
        start=103.45 / 2,
        but="rmbs",
        events=[event("sink", 1, date="2023-08-15", factor=0.5)],
    ),
    "bought ex-dividend": case(100.13, start=99.85, but="rmbs", bonds=[{"ex_dividend_days": 15}]),
    "step by coupon_rates": case(
        100.26,
        COUPON,
        coupon_rates=[{"bond_id": "A", "date": "2024-02-15", "rate": 7.2}],
        remittances=STEPPED,
    ),
    "step by dated terms": case(
        100.26, COUPON, bonds=[{}, {"coupon": 7.2, "known_on": "2024-02-15"}], remittances=STEPPED
    ),
    "new schedule by dated terms": case(
        100.26,
        COUPON,
        bonds=[{}, {"coupon": 7.2, "known_on": "2024-02-15", "accrual_start": "2024-02-15"}],
        remittances=STEPPED,
    ),
    "extraordinary payment": case(
        100.13, COUPON | {21: (0.25, 100.06)}, events=[event("extraordinary_payment", 21, price=0.25)]
    ),
    "corrected extraordinary payment": case(
        100.13,
        COUPON | {21: (0.25, 100.06), 23: (0.05, 100.08)},
        events=[
            event("extraordinary_payment", 21, price=0.25),
            event("extraordinary_payment", 21, price=0.3, known_on="2024-02-23"),
        ],
    ),
    "exchange": case(
        102.13,
        {15: (3.6, 102)},
        bonds=NEW_ID,
        events=[event("exchange", 7, new_bond_id="B")],
        quotes=[("B", "2024-02-07", 102), ("A", "2024-02-09", 50)],
        remittances=NEW_REPORT,
    ),
    "exchange for half the face, then a call": case(
        0,
        {15: (1.8, 100), 21: ((201 + 0.06) / 2, 0)},
        bonds=NEW_ID,
        events=[
            event("exchange", 7, new_bond_id="B", factor=0.5),
            event("call", 21, bond_id="B", price=201.0),
        ],
        quotes=[("B", "2024-02-07", 200)],
        remittances=NEW_REPORT,
    ),
    "exchange on the coupon date": case(
        100.13,
        COUPON,
        bonds=[{}, {"bond_id": "B", "accrual_start": "2024-02-15"}],
        events=[event("exchange", 15, new_bond_id="B")],
        quotes=[("B", "2024-02-15", 100)],
    ),
}
EACH = [
    pytest.param(family, name, id=f"{name}-{family}")
    for name, (*_, but, _) in CASES.items()
    for family in FAMILIES
    if family != but
]


@pytest.mark.parametrize(("family", "name"), EACH)
def test_an_event_means_the_same_in_every_family(family, name):
    """The exceptions are their guides': linkers reinvest on the ex date, and an RMBS follows its reports."""
    start, value, cash, _, inputs = CASES[name]
    if family == "linkers":
        reinvested = np.prod([(paid + left) / left for paid, left in cash.values() if left])
        end = (value or sum(paid for paid, left in cash.values() if not left)) * reinvested
    else:
        end = value + sum(paid for paid, _ in cash.values())
    assert Bench(family, **inputs).levels().iloc[-1] == pytest.approx(100 * end / start, rel=1e-13)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(
    "name", ["call put off", "flat, then paying", "sink", "exchange for half the face, then a call"]
)
def test_a_run_each_day_gives_the_bits_of_one_run(family, name):
    bench = Bench(family, **CASES[name][-1])
    days = len(bench.family.calculation_days(BASE, "2024-02-28"))
    whole, daily = bench.run(), bench.run(splits=range(1, days))
    assert all(daily[dataset].equals(whole[dataset]) for dataset in whole)


def test_a_linker_has_its_coupon_from_the_ex_date_and_loses_it_again_if_it_goes_flat():
    levels = Bench("linkers", bonds=EX_DIVIDEND, events=[event("flat", 13)]).levels()
    on_ex_date = 100 * 103.53 / 103.45
    assert levels["2024-02-08"] == pytest.approx(on_ex_date, rel=1e-13)
    assert levels["2024-02-28"] == pytest.approx(on_ex_date * (100 - 3.6) / 99.93, rel=1e-13)


@pytest.mark.parametrize("family", FAMILIES)
def test_a_withdrawn_call_gives_its_cash_back(family):
    called = Bench(family, events=[event("call", 7, price=90.0)])
    (before,), right = called.steps("2024-02-08"), Bench(family)
    days, lists = right.family.calculation_days("2024-02-09", "2024-02-09"), right.members()
    after = right.family.calculator(right.market).calculate(
        days, right.prices, right.selection(lists[:0]), before.state
    )
    assert after.datasets["bond_days"]["needs_price"].to_pylist() == [True]
    if family != "linkers":  # Its only bond was cash, so it had nothing to reinvest in or to sell.
        assert after.datasets["levels"]["level"][0].as_py() == pytest.approx(100 * 103.54 / 103.45, rel=1e-13)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ({"events": [event("call", 7)]}, "2024-02-07 .* A is redeemed on 2024-02-07 at no price.*`events`"),
        (
            {"events": [event("exchange", 7, new_bond_id="B")]},
            "2024-02-07 .* A is exchanged for B, .*`bonds`",
        ),
        (
            {"events": [event("exchange", 7, new_bond_id="B")], "bonds": NEW_ID},
            "2024-02-07 .* B has no good price",
        ),
        (
            {
                "events": [event("exchange", 7, new_bond_id="B")],
                "bonds": [{}, {"bond_id": "B", "currency": "GBP"}],
            },
            "2024-02-07 .* A is exchanged for B, which is in another currency",
        ),
    ],
)
def test_what_an_event_lacks_is_named(family, inputs, message):
    with pytest.raises(MissingData, match=message):
        Bench(family, **inputs).run()


def test_a_constituents_term_that_has_no_effect_is_named_once_and_by_check(caplog):
    bench = Bench("covered", [{"lockout_days": 2}], lists={BASE: ["A"], "2024-02-29": ["A"]})
    bench.run("2024-03-01")
    assert caplog.text.count("Bond A has lockout_days") == 1
    gaps = bench.family.gaps(bench.market, bench.family.calculation_days(BASE, BASE))
    assert [gap.stops_run for gap in gaps if "lockout_days" in gap.detail] == [False]


@pytest.mark.parametrize("name", FAMILIES)
def test_a_market_with_no_bonds_has_its_gaps_named(name):
    family = family_of(name)
    tables = {table: input_table(table, []) for table in family.tables}
    gaps = family.gaps(
        Market(family.universe(tables), tables, CALENDARS), family.calculation_days(BASE, BASE)
    )
    assert {gap.table for gap in gaps if gap.stops_run} == set(family.required_tables)

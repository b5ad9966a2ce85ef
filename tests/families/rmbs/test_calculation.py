"""Worked by hand. Bond A starts at 79.5 + 0.5 accrued with a factor of 0.5, so its base value is 40."""

from datetime import date

import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from indexmill.core.errors import MissingData
from tests.families.rmbs.bench import BASE, Bench, bond, report

DECEMBER = report("2023-12-25", 0.26, 2, 0.5)
JANUARY = report("2024-01-25", 0.25, 10, 0.4)
FEBRUARY = report("2024-02-25", 0.2, 5, 0.35)


def run(*reports, last="2024-02-29", **more):
    return Bench(remittances=[DECEMBER, *reports], **more).run(last)


def cash_and_factor(results, day):
    row = results.bond(day)
    return approx((row["month_to_date_interest"], row["month_to_date_principal"], row["factor"]))


def test_all_eight_return_types():
    results = run(JANUARY, bids={BASE: 79.5, "2024-01-25": 81.6})
    assert results.levels(BASE) == approx(
        dict.fromkeys(["total", "price", "gross_price"], 100)
        | dict.fromkeys(["coupon_income", "redemption_income", "income", "total_interest"], 0)
        | {"accrued": 0.625}
    )
    # 24 days have accrued 0.4, so the value is 82 x 0.4 = 32.8. A unit of cash is 2.5 points.
    assert results.levels("2024-01-25") == approx(
        {
            "total": 107.625,
            "price": 100 * 81.6 / 79.5,
            "gross_price": 82,
            "coupon_income": 0.625,
            "redemption_income": 25,
            "income": 25.625,
            "total_interest": 2.5 * (0.25 + 0.16 - 0.25),
            "accrued": 0.4,
        }
    )


def test_cash_is_dropped_at_the_month_end_and_returns_chain():
    results = run(JANUARY, FEBRUARY)
    january, february = (32 + 10.25) / 40, (79.9 * 0.35 + 5.2) / 32
    assert results.levels("2024-02-25")["total"] == approx(100 * january * february)
    analytics, eve = results.index("2024-02-25"), (79.5 + 53 / 60) * 0.4 / 32
    assert (analytics["month_to_date_return"], analytics["daily_return"]) == approx(
        (february - 1, february / eve - 1)
    )
    assert (analytics["cash"], analytics["notional"], analytics["bond_count"]) == approx((5.2, 35, 1))


def test_income_starts_again_each_year():
    results = run(JANUARY, last="2025-01-01")
    assert results.levels("2024-12-31")["income"] == approx(25.625)
    assert results.levels("2025-01-01")["income"] == 0


def test_a_late_report_applies_the_day_after_it_is_known_and_interest_runs_until_then():
    results = run(JANUARY | {"known_on": "2024-02-02"})
    assert cash_and_factor(results, "2024-02-02") == (0, 0, 0.5)
    assert results.bond("2024-02-02")["accrued"] == approx(61 / 60)
    assert cash_and_factor(results, "2024-02-03") == (0.25, 10, 0.4)


def test_a_report_known_early_waits_for_its_payment_date():
    results = run(JANUARY | {"known_on": "2024-01-20"})
    assert cash_and_factor(results, "2024-01-24") == (0, 0, 0.5)
    assert cash_and_factor(results, "2024-01-25") == (0.25, 10, 0.4)


def test_a_correction_books_the_difference_and_an_old_one_leaves_the_factor():
    results = run(JANUARY, FEBRUARY, report("2024-01-25", 0.2, 11, 0.39, known_on="2024-02-26"))
    assert cash_and_factor(results, "2024-02-26") == (0.2, 5, 0.35)
    assert cash_and_factor(results, "2024-02-27") == (0.15, 6, 0.35)


def test_a_version_loaded_after_its_own_correction_never_applies():
    correction = report("2024-01-25", 0.2, 11, 0.39, known_on="2024-01-26")
    results = run(correction, JANUARY | {"visible_on": "2024-01-30"})
    assert cash_and_factor(results, "2024-01-31") == (0.2, 11, 0.39)


def test_a_writedown_is_a_loss_without_cash_and_a_reimbursement_reverses_it():
    results = run(report("2024-01-25", 0, 0, 0.25), report("2024-02-25", 0, 0, 0.5))
    assert results.levels("2024-01-31")["total"] == approx(50)
    assert results.levels("2024-02-25")["total"] == approx(100 * 79.9 / 80)
    assert results.levels("2024-02-25")["price"] == approx(100)


def test_a_repaid_bond_is_cash_and_an_index_with_no_value_keeps_its_levels():
    results = run(report("2024-01-25", 0.25, 50, 0))
    assert results.levels("2024-01-31")["total"] == approx(125.625)
    assert results.levels("2024-02-29") == results.levels("2024-01-31")
    assert (results.bond("2024-01-25")["needs_price"], results.bond("2024-01-25")["yield"]) == (False, 0)
    assert results.levels("2024-02-29", "x.subprime")["total"] == 100


def test_an_empty_list_keeps_the_levels():
    results = Bench(remittances=[DECEMBER, JANUARY]).run("2024-03-02", rebalances=["2024-02-29"])
    assert results.levels("2024-03-02") == results.levels("2024-02-29")


def test_flat_zeroes_accrued_interest_from_when_it_is_known():
    events = [
        {"bond_id": "A", "date": "2024-01-05", "event": "flat", "known_on": "2024-01-08"},
        {"bond_id": "A", "date": "2024-01-11", "event": "flat_end", "known_on": "2024-01-09"},
    ]
    results = run(events=events)
    accrued = [results.bond(f"2024-01-{day:02}")["accrued"] for day in (7, 8, 10, 11)]
    assert accrued == approx([36 / 60, 0, 0, 40 / 60])


@pytest.mark.parametrize(("day_count", "years"), [("30/360", 20 / 360), ("ACT/ACT", 21 / 31 / 12)])
def test_before_any_report_the_terms_hold(day_count, years):
    results = Bench(bonds=[bond(day_count=day_count, accrual_start="2023-12-21")]).run("2024-01-11")
    row = results.bond("2024-01-11")
    assert (row["factor"], row["accrued"]) == approx((1, 6 * years))


def test_act_act_counts_each_month_since_the_last_report_by_its_own_length():
    results = run(JANUARY, FEBRUARY, bonds=[bond(day_count="ACT/ACT")], last="2024-04-11")
    accrued = [results.bond(f"2024-{day}")["accrued"] for day in ("02-29", "03-01", "03-24", "04-11")]
    assert accrued == approx([0.5 * 28 / 29, 0.5, 0.5 * (1 + 23 / 31), 0.5 * (2 + 10 / 30)])


def test_the_average_coupon_is_weighted_by_current_face():
    other = report("2023-12-25", 0, 0, 0.25, bond_id="B", coupon=3)
    assert run(other, bonds=[bond(), bond("B")]).index(BASE)["average_coupon"] == approx(5)


def projection(made_on, flows):
    return [
        {"bond_id": "A", "date": made_on, "payment_date": day, "interest": interest, "principal": principal}
        for day, interest, principal in flows
    ]


def test_the_yield_is_that_of_the_latest_projection_and_survives_a_late_report():
    # At 79.6 + 0.4 on 25 January, 32 becomes 32 x 1.01^2 in two months.
    flows = projection("2024-01-10", [("2024-01-25", 0.25, 10), ("2024-03-25", 0.6432, 32)])
    flows += projection("2024-01-26", [("2024-03-25", 0, 1)])
    bonds, bids = [bond(), bond("B")], {BASE: 79.5, "2024-01-25": 79.6}
    results = run(JANUARY, cash_flows=flows, bids=bids, bonds=bonds)
    assert results.index("2024-01-09")["yield"] is None
    analytics = results.index("2024-01-25")
    assert (analytics["yield"], analytics["yield_coverage"]) == approx((12, 32 / (32 + 80.5)))
    assert results.bond("2024-01-26")["yield_is_bounded"]
    # Unreported, the 10.25 is still in the value: (83.6 + 0.9) x 0.5 = 32 + 10.25.
    late = run(cash_flows=flows, bids={BASE: 79.5, "2024-01-25": 83.6})
    assert late.bond("2024-01-25")["yield"] == approx(12)


RATES = [
    {"date": "2024-01-25", "series": "R", "value": 3.6},
    {"date": "2024-01-31", "series": "R", "value": 7.2},
]


def invested(how):
    return {"cash": {"investment": how, "rate_series": "R"}}


@pytest.mark.parametrize(("how", "kept"), [("monthly", 10.25), ("daily", 10.25 * (1 + 0.0001 * 6))])
def test_money_market_cash(how, kept):
    results = run(JANUARY, series=RATES, settings=invested(how))
    january = 100 * (32 + kept) / 40
    assert results.levels("2024-01-31")["total"] == approx(january, rel=1e-12)
    value, cash = (79.5 + 40 / 60) * 0.4, kept * (1 + 0.0002 * 11)
    assert results.levels("2024-02-11")["total"] == approx(january * (value + cash) / (32 + kept), rel=1e-12)


def test_invested_cash_is_spent_at_the_rebalance():
    bench = Bench(remittances=[DECEMBER, JANUARY], series=RATES, settings=invested("monthly"))
    again = bench.members.set_column(0, "date", [[date(2024, 2, 29)]])
    bench.members = pa.concat_tables([bench.members, again])
    results = bench.run("2024-03-01", rebalances=["2024-02-29"])
    assert results.index("2024-02-29")["cash"] > 10.25
    assert results.index("2024-03-01")["cash"] == 0


def test_a_missing_money_market_rate_stops_the_run():
    with pytest.raises(
        MissingData, match=r"2024-02-01 cannot.*R, which has no fixing on 2024-01-31.*`series`"
    ):
        run(JANUARY, series=[RATES[0] | {"date": "2024-01-23"}], settings=invested("monthly"))


def test_a_held_floater_with_no_coupon_stops_the_run():
    with pytest.raises(MissingData, match=r"A has no coupon.*`remittances`"):
        Bench(bonds=[bond(coupon_type="floating", coupon=None)]).run(BASE)


def known_after(row, days):
    paid_on = date.fromisoformat(row["date"])
    return row | {"known_on": str(date.fromordinal(paid_on.toordinal() + days))}


VERSIONS = st.lists(
    st.builds(
        lambda row, principal, days: known_after(row | {"principal": principal}, days),
        st.sampled_from([JANUARY, FEBRUARY]),
        st.floats(0, 10),
        st.integers(-3, 33),
    ),
    max_size=6,
)


@settings(max_examples=15)
@given(VERSIONS, st.sets(st.integers(1, 90), max_size=4), st.sampled_from(["none", "monthly", "daily"]))
def test_any_split_gives_the_same_bits(versions, splits, how):
    cash = {"cash": invested(how)["cash"] | {"max_rate_age_days": 99}}
    flows = projection(BASE, [(f"2024-{month:02}-25", 0.2, 4) for month in range(1, 13)])
    bench = Bench(remittances=[DECEMBER, *versions], series=RATES, cash_flows=flows, settings=cash)
    assert bench.run("2024-03-31", splits).datasets == bench.run("2024-03-31").datasets


@settings(max_examples=25)
@given(VERSIONS, st.dates(date(2024, 1, 20), date(2024, 3, 30)))
def test_reports_are_never_retroactive_and_cash_ends_at_the_last_versions(versions, day):
    results = run(*versions, last="2024-03-31")
    known = run(*(row for row in versions if row["known_on"] <= str(day)), last=str(day)).datasets["levels"]
    assert results.datasets["levels"][: len(known)] == known
    last = {row["date"]: row["principal"] for row in sorted(versions, key=lambda row: row["known_on"])}
    month_ends = ("2024-01-31", "2024-02-29", "2024-03-31")
    assert sum(results.bond(end)["month_to_date_principal"] for end in month_ends) == approx(
        sum(last.values())
    )


def test_a_rebalance_inside_january_carries_every_level_on():
    bench = Bench(bids={BASE: 79.5, "2024-01-05": 88}, remittances=[report("2024-01-08", 0.5, 10, 0.9)])
    again = bench.members.to_pylist()[0] | {"date": date(2024, 1, 10), "base_price": 88.0}
    bench.members = pa.concat_tables([bench.members, pa.Table.from_pylist([again])])
    results = bench.run("2024-01-11", rebalances=["2024-01-10"])
    before, after = results.levels("2024-01-10"), results.levels("2024-01-11")
    assert before["total"] == approx(100 * (88.15 * 0.9 + 10.5) / 80)
    assert after["total"] == approx(before["total"] * (88 + 10 / 60) / 88.15)
    assert (after["price"], after["income"]) == approx((100 * 88 / 79.5, 100 * 10.5 / 80))


@pytest.mark.parametrize(("accrual_start", "warns"), [("2023-12-01", False), ("2006-12-01", True)])
def test_a_member_whose_reports_were_never_loaded_is_warned_of(accrual_start, warns, caplog):
    Bench(bonds=[bond(accrual_start=accrual_start)]).run("2024-01-02")
    assert ("Load their remittances" in caplog.text) == warns


def test_reports_that_the_market_knew_before_the_purchase_pay_nothing_and_their_corrections_the_difference():
    old = report("2023-11-25", 0.3, 8, 0.52, visible_on="2024-01-11")
    first = report("2023-10-25", 0.3, 5, 0.6, visible_on="2024-01-11")
    results = run(old, first, first | {"interest": 0.4, "known_on": "2024-01-03"})
    assert cash_and_factor(results, "2024-01-11") == (0.1, 0, 0.5)


def test_a_report_that_is_loaded_after_a_rebalance_still_pays_a_member_that_was_kept():
    bench = Bench(remittances=[DECEMBER, JANUARY | {"visible_on": "2024-02-02"}])
    bench.members = pa.concat_tables(
        [bench.members, bench.members.set_column(0, "date", [[date(2024, 1, 31)]])]
    )
    assert cash_and_factor(bench.run("2024-02-02", rebalances=["2024-01-31"]), "2024-02-02") == (
        0.25,
        10,
        0.4,
    )


def test_a_repaid_index_resumes_from_its_last_gross_price_above_zero():
    other = report("2024-03-25", 0.5, 0, 1, bond_id="B")
    bench = Bench(
        bonds=[bond(), bond("B")], remittances=[DECEMBER, JANUARY, report("2024-02-25", 0.2, 40, 0), other]
    )
    first, second = bench.members.to_pylist()
    bench.members = pa.Table.from_pylist([first, second | {"date": date(2024, 3, 31)}])
    results = bench.run("2024-04-04", rebalances=["2024-03-31"])
    assert results.levels("2024-03-31")["gross_price"] == 0
    # It stood at 80 at the end of January, and B is bought at 79.5 + 0.5.
    levels = results.levels("2024-04-04")
    assert (levels["gross_price"], levels["accrued"]) == approx((80.05, 0.55))

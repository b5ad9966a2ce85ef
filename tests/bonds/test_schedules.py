"""Stated coupon dates, equal coupons, steps, perpetuals and the rarer day counts, worked by hand."""

import numpy as np
import pytest
from pytest import approx

from indexmill.bonds.day_counts import year_fraction
from indexmill.core.arrays import ONE_DAY, as_days
from tests.bonds.tables import at_clean_price, one_bond, steps, table

THIRTY = {"day_count": "30/360"}
SIX_PERCENT = {"coupon": 6.0, "accrual_start": "2020-02-15", "maturity": "2030-02-15"}


def coupons(book, count=99):
    """The first coupons, by date."""
    found, day = {}, as_days("1990-01-01")
    while len(found) < count and not np.isnat(due := book.next_coupon_date(0, day)):
        found[str(due)], day = book.coupons_between(0, day, due), due
    return found


def test_a_stated_first_coupon_sets_the_roll_day():
    book = one_bond(
        coupon=5.35, **THIRTY, accrual_start="2023-02-28", first_coupon="2023-08-28", maturity="2033-02-28"
    )
    assert book.accrued(0, "2025-12-18") == approx(1.634722, abs=5e-7)
    assert list(coupons(book, 3)) == ["2023-08-28", "2024-02-28", "2024-08-28"]


@pytest.mark.parametrize("last", [None, "2026-04-15"])
def test_both_stubs_at_once(last):
    dates = {"accrual_start": "2021-06-30", "first_coupon": "2021-10-15", "maturity": "2026-06-30"}
    book = one_bond(coupon=4.25, **THIRTY, **dates, last_coupon=last)
    assert book.accrued(0, "2023-06-06") == approx(0.602083, abs=5e-7)
    assert list(coupons(book).values()) == approx([4.25 * 105 / 360, *[2.125] * 9, 4.25 * 75 / 360])


def test_a_long_last_period_is_split_over_notional_ones():
    book = one_bond(coupon=4.0, accrual_start="2024-01-15", last_coupon="2025-01-15", maturity="2025-09-01")
    assert coupons(book) == approx({"2024-07-15": 2, "2025-01-15": 2, "2025-09-01": 2 * (1 + 48 / 184)})
    assert book.accrued(0, "2025-08-01") == approx(2 * (1 + 17 / 184))
    assert book.years_to_maturity(0, "2024-07-15") == approx(1 + 24 / 184)


@pytest.mark.parametrize(("rule", "day"), [(None, "2024-12-31"), (True, "2024-12-31"), (False, "2024-12-30")])
def test_the_month_end_rule(rule, day):
    book = one_bond(coupon=4.0, accrual_start="2024-06-30", maturity="2031-06-30", end_of_month=rule)
    assert list(coupons(book, 1)) == [day]


def test_a_stated_date_may_be_given_as_adjusted_only_if_the_bond_adjusts():
    terms = {
        "coupon": 4.0,
        "accrual_start": "2023-12-15",
        "first_coupon": "2024-06-17",
        "maturity": "2026-06-15",
    }
    adjusting = one_bond(**terms, calendar="target", business_day_rule="following")
    assert list(coupons(adjusting)) == ["2024-06-17", "2024-12-16", "2025-06-16", "2025-12-15", "2026-06-15"]
    assert list(coupons(one_bond(**terms), 2)) == ["2024-06-17", "2024-12-17"]


def test_a_maturity_given_as_adjusted_leaves_no_stub():
    dates = {"accrual_start": "2023-06-15", "first_coupon": "2023-12-15", "maturity": "2024-06-17"}
    book = one_bond(coupon=4.0, **dates, calendar="target", business_day_rule="following")
    assert coupons(book) == {"2023-12-15": 2, "2024-06-17": 2}


@pytest.mark.parametrize("day_count", ["30/360", "30U/360"])
def test_regular_coupons_are_equal(day_count):
    terms = {"coupon": 6.0, "day_count": day_count, "accrual_start": "2020-08-31", "maturity": "2030-08-31"}
    book = one_bond(**terms)
    assert list(coupons(book).values()) == [3.0] * 20
    assert at_clean_price(book, "2023-02-28", 100).yield_percent == approx(6, abs=1e-10)
    assert coupons(one_bond(**terms, coupon_basis="day_count"))["2021-02-28"] == approx(6 * 178 / 360)


def test_any_day_count_can_pay_equal_coupons_and_a_floater_does_not_unless_told():
    book = one_bond(**SIX_PERCENT, day_count="ACT/365F", coupon_basis="equal")
    assert set(coupons(book).values()) == {3.0}
    dates = {"accrual_start": "2020-08-31", "maturity": "2030-08-31"}
    floater = one_bond(steps(("2020-08-31", 6.0)), coupon_type="floating", **THIRTY, **dates)
    assert coupons(floater, 1) == approx({"2021-02-28": 6 * 178 / 360})


def test_a_zero_has_no_coupons_to_make_equal():
    book = one_bond(coupon_type="zero", **THIRTY, accrual_start="2020-08-31", maturity="2030-08-31")
    assert book.dirty_price_from_yield(0, "2030-02-28", 4) == approx(100 / 1.02 ** (183 / 180))


def test_canadian_accrual():
    book = one_bond(
        coupon=6.75, day_count="ACT/365-CANADIAN", accrual_start="2009-07-27", maturity="2039-07-27"
    )
    assert book.accrued(0, "2016-01-26") == approx(3.356507, abs=5e-7)
    assert book.accrued(0, "2016-01-25") == approx(6.75 * 182 / 365)
    assert set(coupons(book).values()) == {3.375}


@pytest.mark.parametrize(
    ("frequency", "day", "accrued"),
    [
        (1, "2023-04-14", 6 * 30 / 366),  # The period to 2024-03-15 holds 29 February.
        (1, "2024-04-14", 6 * 30 / 365),
        (2, "2023-04-14", 6 * 30 / 365),
        (2, "2023-10-15", 6 * 30 / 366),  # The period ends in a leap year.
        (2, "2024-04-14", 6 * 30 / 366),
        (2, "2024-10-15", 6 * 30 / 365),
    ],
)
def test_act_365l(frequency, day, accrued):
    dates = {"accrual_start": "2020-03-15", "maturity": "2030-03-15"}
    assert one_bond(coupon=6.0, day_count="ACT/365L", frequency=frequency, **dates).accrued(0, day) == approx(
        accrued
    )


def test_year_fractions_across_a_leap_day():
    found = year_fraction(["ACT/ACT-ISDA", "NL/365", "ACT/365L", "BUS/252"], "2023-12-01", "2024-03-01")
    assert found == approx([31 / 365 + 60 / 366, 90 / 365, np.nan, np.nan], nan_ok=True)


BRAZIL = {"currency": "BRL", "day_count": "BUS/252", "calendar": "brazil"}


def test_a_brazilian_coupon_compounds_and_is_rounded():
    book = one_bond(**BRAZIL, coupon=10.0, accrual_start="2024-01-01", maturity="2027-01-01")
    assert list(coupons(book).values()) == [4.880885] * 6
    assert book.accrued(0, "2025-01-09") == approx(100 * (1.1 ** (5 / 252) - 1))


def test_business_days_are_counted_as_the_market_knew_them():
    book = one_bond(
        **BRAZIL, coupon_type="zero", frequency=0, accrual_start="2020-01-01", maturity="2025-01-01"
    )
    # 2024 had 253 business days, once 20 November became a holiday.
    days = np.array([5 + 254, 4 + 253])
    assert book.years_to_maturity(0, ["2023-12-22", "2023-12-26"]) == approx(days / 252)
    assert book.dirty_price_from_yield(0, ["2023-12-22", "2023-12-26"], 10) == approx(
        100 / 1.1 ** (days / 252)
    )


@pytest.mark.parametrize("coupon_type", ["step", "fixed"])
def test_each_step_holds_until_the_next(coupon_type):
    rates = steps(("2024-02-15", 2.0), ("2028-02-15", 8.0))
    book = one_bond(rates, **SIX_PERCENT, coupon_type=coupon_type, frequency=1)
    assert list(coupons(book).values()) == [6] * 4 + [2] * 4 + [8] * 2
    price = 2 / 1.05 + 8 / 1.05**2 + 108 / 1.05**3
    assert book.analytics_from_dirty_price(0, "2027-02-15", price).yield_percent == approx(5)


def test_a_step_inside_a_period_splits_it():
    book = one_bond(
        steps(("2024-04-15", 9.0)), **SIX_PERCENT, **THIRTY, calendar="target", ex_dividend_days=2
    )
    assert book.accrued(0, ["2024-03-15", "2024-05-15", "2024-08-14"]) == approx([0.5, 1.75, -9 / 360])
    assert book.coupon_rate(0, ["2024-04-14", "2024-04-15"]).tolist() == [6, 9]
    assert book.coupons_between(0, "2024-02-15", ["2024-08-15", "2025-02-15"]) == approx([4, 8.5])


@pytest.mark.parametrize("dated", ["2025-02-15", "2025-02-17"])
def test_a_step_may_carry_the_adjusted_or_the_unadjusted_date(dated):
    book = one_bond(steps((dated, 8.0)), **SIX_PERCENT, calendar="target", business_day_rule="following")
    assert [coupons(book)[day] for day in ("2025-02-17", "2025-08-15")] == [3, 4]


@pytest.mark.parametrize("day_count", ["ACT/ACT", "30/360", "NL/365"])
@pytest.mark.parametrize("price", [20.0, 80.0, 400.0])
def test_a_perpetual_rolls_from_its_start_and_yields_its_coupon_over_its_price(day_count, price):
    book = one_bond(
        coupon=6.0, frequency=1, day_count=day_count, accrual_start="2020-03-10", maturity="9999-12-31"
    )
    assert coupons(book, 2) == approx({"2021-03-10": 6, "2022-03-10": 6})
    found = book.analytics_from_dirty_price(0, "2024-03-10", price)
    assert found.yield_percent == approx(600 / price, abs=1e-9)
    assert found.modified_duration == approx(price / 6)
    assert np.isnan(book.years_to_maturity(0, "2024-03-10"))
    assert book.maturity[0] == as_days("9999-12-31")


def test_a_fixed_rate_floats_from_its_date():
    days = as_days("2025-08-01") + np.arange(200) * ONE_DAY
    series = table("series", [{"date": str(day), "series": "SOFR", "value": 4.0} for day in days])
    floats = {
        "float_from": "2025-08-15",
        "reference_rate": "SOFR",
        "rate_method": "simple_average",
        "margin": 1.0,
    }
    book = one_bond(None, series, **SIX_PERCENT, **THIRTY, coupon_type="fixed_to_floating", **floats)
    assert book.accrued(0, ["2025-05-15", "2025-11-15"]) == approx([1.5, 1.25])
    assert book.coupons_between(0, "2025-05-15", "2026-02-15") == approx(3 + 2.5)
    found = at_clean_price(book, ["2024-08-15", "2025-08-15"], 3 / 1.02 + 103 / 1.02**2)
    assert found.yield_percent == approx([4, np.nan], nan_ok=True)
    assert "coupons float" in book.why_no_yield(0, "2025-08-15")

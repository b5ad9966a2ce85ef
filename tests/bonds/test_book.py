import numpy as np
import pytest
from pytest import approx

from indexmill.bonds.book import BondBook
from indexmill.bonds.cash_flow_yield import yields_from_cash_flows
from indexmill.bonds.day_counts import year_fraction
from indexmill.core.arrays import as_days
from indexmill.core.errors import InvalidInput
from tests.bonds.tables import CALENDARS, PLAIN, one_bond, table

SIX_PERCENT = {"coupon": 6.0, "accrual_start": "2020-02-15", "maturity": "2030-02-15"}


def test_a_schedule_rolls_on_month_ends():
    book = one_bond(coupon=4.25, accrual_start="2024-06-30", maturity="2031-06-30")
    assert book.accrued(0, "2024-08-29") == approx(0.692935, abs=5e-7)


def test_a_month_end_first_coupon_is_regular():
    book = one_bond(coupon=1.875, accrual_start="2017-09-30", maturity="2022-09-30")
    assert book.next_coupon_date(0, "2017-09-30") == as_days("2018-03-31")
    assert book.coupons_between(0, "2018-03-30", "2018-03-31") == 0.9375


def test_the_notional_period_before_the_end_of_february_starts_at_the_end_of_august():
    book = one_bond(coupon=2.0, accrual_start="2017-01-17", maturity="2026-02-28")
    assert book.coupons_between(0, "2017-01-17", "2017-02-28") == approx(42 / 181)


@pytest.mark.parametrize(
    ("day_count", "start", "end", "days"),
    [
        ("30E/360-ISDA", "2020-02-05", "2020-02-29", 25),
        ("30/360", "2020-02-28", "2020-03-31", 33),
        ("30/360", "2020-02-29", "2020-03-31", 32),
        ("30U/360", "2020-02-29", "2020-03-31", 30),
        ("30E/360", "2020-02-29", "2020-03-31", 31),
        ("ACT/360", "2020-02-28", "2020-03-31", 32),
    ],
)
def test_day_counts(day_count, start, end, days):
    assert year_fraction(day_count, start, end) == days / 360


def test_year_fractions_of_mixed_day_counts():
    fractions = year_fraction(["ACT/365F", "ACT/ACT", "ACT/360"], "2021-01-01", ["2022-01-01"] * 2 + ["NaT"])
    np.testing.assert_array_equal(fractions, [1, np.nan, np.nan])
    assert year_fraction("30E/360-ISDA", "2020-02-05", "2020-02-29", maturity="2020-02-29") == 24 / 360


def test_thirty_day_counts_find_the_month_of_every_day_in_four_centuries():
    days = np.arange(np.datetime64("1900-01-01"), np.datetime64("2301-01-01"))
    months = days.astype("datetime64[M]")
    expected = 30 * (months - months[0]).astype(int) + np.minimum((days - months).astype(int), 29)
    np.testing.assert_array_equal(year_fraction("30E/360", days[0], days), expected / 360)


def test_nothing_is_accrued_on_a_coupon_date_or_outside_the_life():
    days = ["2019-01-01", "2020-02-15", "2025-08-15", "2030-02-15", "2031-01-01"]
    assert one_bond(**SIX_PERCENT).accrued(0, days).tolist() == [0] * 5


def test_ex_dividend_keeps_the_principal_and_loses_the_coupon():
    book = one_bond(**SIX_PERCENT, calendar="london", ex_dividend_days=7)
    assert book.analytics_from_dirty_price(0, "2030-02-10", 99.932923).yield_percent == approx(5, abs=5e-5)
    days = ["2030-02-05", "2030-02-06", "2030-02-15"]
    assert book.accrued(0, days) == approx([3 * 174 / 184, -3 * 9 / 184, 0])
    assert book.ex_dividend_coupon(0, days).tolist() == [0, 3, 0]


@pytest.mark.parametrize("percent", [-0.2, 0.0, 1e-7, 60.0, 900.0, -80.0])
def test_a_price_gives_back_its_yield(percent):
    v = 1 / (1 + percent / 200)
    price = sum(3 * v**k for k in range(1, 21)) + 100 * v**20
    found = one_bond(**SIX_PERCENT).analytics_from_dirty_price(0, "2020-02-15", price)
    assert found.yield_percent == approx(percent, abs=1e-10)
    assert not found.is_bounded


@pytest.mark.parametrize("simple", [False, True])
def test_astronomic_yields_are_bounded_and_flagged(simple):
    book = one_bond(coupon=8.25, accrual_start="2016-05-24", maturity="2021-05-24")
    dirty = np.array([16.25, 500]) + book.accrued(0, "2021-05-20")
    found = book.analytics_from_dirty_price(0, "2021-05-20", dirty, simple)
    assert found.yield_percent == approx([1000, -90])
    assert found.is_bounded.all()
    assert found.macaulay_duration == approx(4 / 181 / 2)


def test_the_yield_falls_as_the_price_rises_however_absurd_it_is():
    days = as_days("2020-01-01") + np.arange(0, 3690, 41)[:, None]
    found = one_bond(**SIX_PERCENT).analytics_from_dirty_price(0, days, np.geomspace(1e-3, 1e6, 200))
    assert (np.diff(found.yield_percent) <= 0).all()


def test_simple_yield_applies_in_the_last_period_only():
    book, days = one_bond(**SIX_PERCENT), ["2029-11-15", "2029-08-14"]
    simple = book.analytics_from_dirty_price(0, days, 101.0, simple_last_period=True).yield_percent
    assert simple[0] == approx(100 * (103 / 101 - 1) / 0.25)
    assert simple[1] == book.analytics_from_dirty_price(0, days[1], 101.0).yield_percent


def test_years_to_maturity():
    assert one_bond(**SIX_PERCENT).years_to_maturity(0, ["2027-11-15", "2030-03-01"]).tolist() == [2.25, 0]
    assert one_bond(**SIX_PERCENT, day_count="ACT/360").years_to_maturity(0, "2029-02-15") == 365 / 360


def test_a_zero_has_a_yield_and_no_coupons():
    book = one_bond(coupon_type="zero", frequency=None, accrual_start="2020-02-15", maturity="2030-02-15")
    assert book.accrued(0, "2028-06-01") == 0
    assert np.isnat(book.next_coupon_date(0, "2028-06-01"))
    assert book.analytics_from_dirty_price(0, "2028-02-15", 100 / 1.04**2).yield_percent == approx(4)


def test_no_yield_without_a_price_a_row_a_date_or_time_left():
    found = one_bond(**SIX_PERCENT).analytics_from_dirty_price(
        [0, 0, -1, 0, 0], ["2025-01-01"] * 3 + ["NaT", "2030-02-15"], [np.nan, 0, 100, 100, 100]
    )
    assert np.isnan(found.yield_percent).all()
    assert not found.is_bounded.any()


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ({"ex_dividend_days": 7}, "needs a calendar"),
        ({"business_day_rule": "following"}, "needs a calendar"),
        ({"frequency": 5}, "frequency"),
        ({"frequency": None}, "frequency"),
        ({"day_count": "ACT/364"}, "day_count"),
        ({"maturity": None}, "maturity"),
        ({"maturity": "2019-01-01"}, "maturity"),
        ({"first_coupon": "2019-08-15"}, "first_coupon"),
        ({"first_coupon": "2020-11-01", "last_coupon": "2029-12-01"}, "not whole periods apart"),
        ({"last_coupon": "2030-08-15"}, "last_coupon"),
        ({"day_count": "BUS/252"}, "needs a calendar"),
        ({"day_count": "BUS/252", "calendar": "atlantis"}, "needs a calendar"),
        ({"day_count": "BUS/252", "calendar": "brazil", "maturity": "9999-12-31"}, "BUS/252"),
        ({"yield_convention": "japanese"}, "yield_convention"),
        ({"lockout_days": 99}, "lockout_days"),
        ({"coupon_type": "fixed_to_floating", "float_from": "2027-03-01"}, "float_from"),
        ({"coupon_type": "fixed_to_floating"}, "a bonds row with float_from"),
        ({"coupon_type": "step"}, "coupon_rates row dated 2025-08-15"),
        ({"coupon": None}, "no coupon"),
    ],
)
def test_a_bad_bond_spoils_only_itself_and_says_why(fault, words):
    good = PLAIN | SIX_PERCENT
    book = BondBook(table("bonds", [good, good | fault | {"bond_id": "BAD"}]), CALENDARS)
    np.testing.assert_array_equal(book.accrued([0, 1], "2025-11-15"), [1.5, np.nan])
    assert "Bond BAD" in book.why_missing(1, "2025-11-15")
    assert words in book.why_missing(1, "2025-11-15")


def test_an_empty_book():
    book = BondBook(table("bonds", []), CALENDARS, table("coupon_rates", []), table("series", []))
    assert book.accrued(np.arange(0), as_days([["2025-01-01"]])).shape == (1, 0)


def test_a_bad_thread_count_is_refused(monkeypatch):
    monkeypatch.setenv("INDEXMILL_THREADS", "many")
    with pytest.raises(InvalidInput, match="INDEXMILL_THREADS"):
        one_bond(**SIX_PERCENT).analytics_from_dirty_price(0, "2025-01-01", np.full(20_000, 100.0))


def test_yields_of_projected_cash_flows():
    random = np.random.default_rng(1)
    periods, amounts = np.cumsum(random.uniform(0.9, 1.1, 360)), random.uniform(0, 2, 360)
    percent, elapsed = np.array([7.0, -1.0, 45.0]), np.array([0.0, 0.5, 12.5])
    prices = [
        (amounts * (1 + rate / 1200) ** (now - periods))[periods > now].sum()
        for rate, now in zip(percent, elapsed, strict=True)
    ]
    found, is_bounded = yields_from_cash_flows([0, 360], periods, amounts, prices, 12, [0, 0, 0], elapsed)
    assert found == approx(percent, abs=1e-10)
    assert not is_bounded.any()


def test_projections_that_are_empty_worthless_or_astronomic():
    found, is_bounded = yields_from_cash_flows(
        [0, 1, 1, 2, 3], [1, 1, 0.1], [101, 0, 100], [100, 9, 9, 9], 12
    )
    assert found == approx([12, np.nan, np.nan, 1000], nan_ok=True)
    assert is_bounded.tolist() == [False, False, False, True]

"""Yield conventions, sinks, calls and eight-month linkers, worked by hand or from public reports."""

import numpy as np
import pytest
from pytest import approx

from indexmill.core.arrays import ONE_DAY, as_days
from tests.bonds.tables import at_clean_price, one_bond, steps, table

GILT = {"currency": "GBP", "issuer_type": "sovereign", "calendar": "london", "accrual_start": "2014-03-07"}
ZERO = GILT | {"coupon_type": "zero", "frequency": 0}
FIVE_PERCENT = {"coupon": 5.0, "day_count": "30/360", "accrual_start": "2013-01-01", "maturity": "2033-01-01"}
SINKER = {"coupon": 6.5, "frequency": 1, "accrual_start": "2014-07-24", "maturity": "2024-07-24"}
SINKS = [(f"{2021 + n}-07-24", "sink", 100.0, 0.75 - n / 4) for n in range(3)]


def to_worst(book, day, clean, **options):
    dirty = clean + book.accrued(0, day)
    return book.analytics_to_worst(0, day, dirty, at_clean_price(book, day, clean, **options), **options)


@pytest.mark.parametrize(
    ("terms", "percent"),
    [
        ({}, 4.242640),
        ({"frequency": 2}, 4.242640),
        ({"frequency": 1}, 4.287640),
        ({"currency": "EUR"}, 4.287640),
    ],
)
def test_a_strip_compounds_as_its_market_does(terms, percent):
    book = one_bond(**ZERO | terms, maturity="2034-06-07")
    assert at_clean_price(book, "2023-12-04", 64.328843).yield_percent == approx(percent, abs=1e-6)


@pytest.mark.parametrize(("day_count", "year"), [("ACT/ACT", 365), ("ACT/365F", 365), ("ACT/360", 360)])
def test_a_bill_has_a_money_market_yield(day_count, year):
    book = one_bond(**ZERO, maturity="2023-12-11", day_count=day_count, yield_convention="money_market")
    found = at_clean_price(book, "2023-12-04", 99.899004)
    assert found.yield_percent == approx(100 * (100 / 99.899004 - 1) * year / 7)
    assert found.yield_percent == approx(5.271528 * year / 365, abs=3e-5)  # The price has six decimals.
    assert found.modified_duration == approx(7 / year * 0.99899004)


def test_a_money_market_yield_reinvests_a_coupon_and_waits_for_a_business_day():
    terms = GILT | {"coupon": 2.75, "maturity": "2024-09-07"}
    book, growth = one_bond(**terms, yield_convention="money_market"), 1 + 0.05 * 280 / 365
    price = (1.375 * (1 + 0.05 * 186 / 365) + 101.375) / growth
    found = book.analytics_from_dirty_price(0, "2023-12-04", price)
    assert found.yield_percent == approx(5)
    down, up = book.dirty_price_from_yield(0, "2023-12-04", [4.99, 5.01])
    assert found.modified_duration == approx((down - up) / 2e-4 / price)
    assert found.convexity == approx((down + up - 2 * price) / 1e-8 / price, rel=1e-5)
    yields = [
        at_clean_price(each, ["2023-09-06", "2023-09-07"], 98).yield_percent
        for each in (book, one_bond(**terms))
    ]
    assert np.isclose(*yields).tolist() == [True, False]


def test_simple_yield_in_the_last_period():
    terms = {"coupon": 4.625, "day_count": "30U/360", "accrual_start": "2010-10-15", "maturity": "2015-10-15"}
    simple, compounded = one_bond(**terms, yield_convention="simple_last_period"), one_bond(**terms)
    assert at_clean_price(simple, "2015-09-21", 105.124).yield_percent == approx(-67.429, abs=5e-4)
    assert at_clean_price(compounded, "2015-09-21", 105.124).yield_percent == approx(-58.350, abs=5e-4)
    earlier = [at_clean_price(book, "2015-04-14", 101).yield_percent for book in (simple, compounded)]
    assert earlier[0] == approx(earlier[1], abs=1e-10)
    bounded = at_clean_price(simple, "2015-10-13", np.array([10.0, 500.0]))
    assert (bounded.yield_percent.tolist(), bounded.is_bounded.all()) == ([1000, -90], True)


def test_a_sinking_fund():
    assert at_clean_price(one_bond(**SINKER, events=SINKS), "2022-12-08", 91.66).yield_percent == approx(
        15.1251, abs=5e-5
    )


def test_a_sink_inside_a_period_pays_its_price_and_its_interest():
    book = one_bond(**FIVE_PERCENT, events=[("2032-10-01", "sink", 102.0, 0.6)])
    price = 0.4 * (102 + 1.25) / 1.02**0.5 + 0.6 * 102.5 / 1.02
    assert book.dirty_price_from_yield(0, "2032-07-01", 4) == approx(price)


def test_what_is_not_yet_known_changes_no_bit():
    later = [
        ("2023-07-24", "sink", 100.0, 0.5, "2023-01-10"),
        ("2023-09-01", "call", 101.0, None, "2023-01-10"),
    ]
    book, plain = (
        one_bond(**SINKER, events=later, calls=[("2023-02-01", 90.0, "2023-01-10")]),
        one_bond(**SINKER),
    )
    known = {"known_by": as_days(["2023-01-09", "2023-01-10"])}
    found, expected = to_worst(book, "2023-01-11", 95, **known)[0], at_clean_price(plain, "2023-01-11", 95)
    assert (found.yield_percent == expected.yield_percent).tolist() == [True, False]


def test_a_corrected_sink_replaces_the_first_and_a_repaid_bond_says_so():
    wrong = [*SINKS[:2], ("2023-07-24", "sink", 100.0, 0.4), (*SINKS[2], "2022-12-08")]
    found = at_clean_price(
        one_bond(**SINKER, events=wrong), "2022-12-08", 91.66, known_by=["2022-12-07", "2022-12-08"]
    )
    assert (abs(found.yield_percent - 15.1251) < 5e-5).tolist() == [False, True]
    repaid = one_bond(**SINKER, events=[("2022-07-24", "sink", 100.0, 0.0)])
    assert np.isnan(at_clean_price(repaid, "2022-12-08", 100).yield_percent)
    assert "no payment after 2022-12-08" in repaid.why_no_yield(0, "2022-12-08")


def test_an_announced_call_is_the_only_workout():
    book = one_bond(**FIVE_PERCENT, events=[("2023-01-01", "call", 102.0)], calls=[("2020-01-01", 100.0)])
    assert at_clean_price(book, "2018-01-01", 101).yield_percent == approx(5.126732, abs=5e-7)
    found, workout = to_worst(book, "2018-01-01", 101)
    assert (found.yield_percent, str(workout)) == (approx(5.126732, abs=5e-7), "2023-01-01")


def test_a_later_notice_replaces_a_call():
    notices = [
        ("2022-01-01", "call", 102.0, None, "2017-06-01"),
        ("2023-01-01", "call", 102.0, None, "2017-12-01"),
    ]
    known_by = as_days(["2017-05-31", "2017-06-01", "2017-12-01"])
    workouts = to_worst(one_bond(**FIVE_PERCENT, events=notices), "2018-01-01", 101, known_by=known_by)[1]
    assert workouts.astype(str).tolist() == ["2033-01-01", "2022-01-01", "2023-01-01"]


CALLS = [("2023-01-01", 102.0), ("2025-01-01", 100.0)]


@pytest.mark.parametrize(
    ("day", "price", "workout"),
    [
        ("2018-01-01", 95, "2033-01-01"),
        ("2018-01-01", 100, "2033-01-01"),  # A tie goes to maturity.
        ("2018-01-01", 104, "2025-01-01"),
        ("2018-01-01", 115, "2023-01-01"),
        ("2026-03-01", 100.5, "2026-03-31"),
        ("2032-12-15", 101, "2033-01-01"),
    ],
)
def test_the_worst_workout(day, price, workout):
    assert str(to_worst(one_bond(**FIVE_PERCENT, calls=CALLS), day, price)[1]) == workout


def test_a_bond_that_is_callable_now_may_be_called_in_thirty_days():
    found, _ = to_worst(one_bond(**FIVE_PERCENT, calls=CALLS), "2026-04-01", 100.5)
    assert found.yield_percent == approx(200 * (((100 + 5 * 120 / 360) / (100.5 + 1.25)) ** 6 - 1))
    assert found.macaulay_duration == approx(1 / 12)


def test_a_call_while_ex_dividend_pays_the_buyer_no_coupon():
    book = one_bond(
        **FIVE_PERCENT, calendar="london", ex_dividend_days=7, events=[("2026-06-29", "call", 100.0)]
    )
    assert book.dirty_price_from_yield(0, "2026-06-25", 0) == approx(100 - 5 * 2 / 360)


def test_a_callable_perpetual():
    book = one_bond(**FIVE_PERCENT | {"maturity": "9999-12-31"}, calls=CALLS[1:])
    found, workouts = to_worst(book, "2024-01-01", np.array([80, 2.5 / 1.01 + 102.5 / 1.01**2]))
    assert found.yield_percent == approx([6.25, 2])
    assert workouts.astype(str).tolist() == ["9999-12-31", "2025-01-01"]


def rpi(*releases):
    return table(
        "cpi",
        [
            {"series": "UKRPI", "month": f"{month}-01", "value": value, "known_on": day}
            for month, value, day in releases
        ],
    )


MAY, OCTOBER, NOVEMBER = (
    ("2023-05", 375.3, "2023-06-21"),
    ("2023-10", 377.8, "2023-11-15"),
    ("2023-11", 377.3, "2023-12-20"),
)
LINKER = GILT | {"coupon_type": "inflation_linked", "inflation_index": "UKRPI", "index_lag_months": 8}
OF_2035 = LINKER | {"coupon": 2.0, "accrual_start": "2002-07-11", "maturity": "2035-01-26", "base_cpi": 173.6}


def test_an_eight_month_linker_is_quoted_indexed_and_has_a_real_yield():
    book = one_bond(**OF_2035, cpi=rpi(MAY, OCTOBER, NOVEMBER))
    assert book.accrued(0, "2023-12-04") == approx(1.539155, abs=5e-7)
    found = at_clean_price(book, "2023-12-04", 241.06)
    assert (found.yield_percent, found.modified_duration) == approx((0.813120, 10.018877), abs=1e-6)
    assert book.coupons_between(0, "2024-01-25", "2024-01-26") == 2.161866
    assert book.coupon_rate(0, "2023-12-04") == 2


def test_an_older_gilt_rounds_its_payments_down():
    terms = {"coupon": 2.5, "accrual_start": "1986-12-30", "maturity": "2024-07-17", "base_cpi": 97.66793}
    book = one_bond(**LINKER | terms, cpi=rpi(MAY, OCTOBER, NOVEMBER))
    assert book.coupons_between(0, "2024-01-16", "2024-01-17") == 4.8032
    assert book.redemption_price.tolist() == [386.3089]  # 100 x 377.3 / 97.66793 is 386.308996.


def test_an_eight_month_linker_names_the_month_that_it_lacks():
    book = one_bond(**OF_2035, cpi=rpi(OCTOBER))
    assert np.isnan([book.accrued(0, "2023-12-04"), book.redemption_price[0]]).all()
    assert "UKRPI for 2023-05" in book.why_missing(0, "2023-12-04")
    stale = one_bond(**OF_2035, cpi=rpi(MAY))
    assert np.isnan(at_clean_price(stale, "2023-12-04", 241).yield_percent)
    assert "UKRPI for 2023-10 or later" in stale.why_no_yield(0, "2023-12-04")


KINDS = {
    "plain": SINKER,
    "sinking": SINKER | {"events": SINKS},
    "called": SINKER | {"events": [("2024-03-11", "call", 101.0)]},
    "stepped": SINKER | {"coupon_rates": steps(("2023-02-01", 8.0))},
    "simple": SINKER | {"yield_convention": "simple_last_period"},
    "money market": SINKER | {"yield_convention": "money_market", "frequency": 4},
    "ex-dividend": SINKER | {"calendar": "london", "ex_dividend_days": 7, "day_count": "ACT/365L"},
    "business days": SINKER | {"calendar": "brazil", "day_count": "BUS/252", "frequency": 2},
    "perpetual": SINKER | {"maturity": "9999-12-31", "day_count": "ACT/360"},
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("simple", [False, True])
def test_a_yield_gives_back_its_price(kind, simple):
    random, book = np.random.default_rng(5), one_bond(**KINDS[kind])
    days, yields = as_days("2021-01-01") + random.integers(0, 1150, 60) * ONE_DAY, random.uniform(0.5, 30, 60)
    prices = book.dirty_price_from_yield(0, days, yields, simple)
    assert book.analytics_from_dirty_price(0, days, prices, simple).yield_percent == approx(yields, abs=1e-8)


def test_quotes_of_each_type_become_clean_prices():
    book, types = one_bond(**FIVE_PERCENT), ["clean", "", "dirty", "yield", "yield"]
    found = book.clean_prices(0, "2032-10-01", [99.1, 99.2, 101.0, 4.0, -250.0], types)
    assert found == approx([99.1, 99.2, 99.75, 102.5 / 1.02**0.5 - 1.25, np.nan], nan_ok=True)
    assert np.isnan(book.clean_price_from_yield([-1, 0], ["2020-01-01", "2033-01-01"], 4)).all()
    assert "matures on 2033-01-01" in book.why_no_yield(0, "2033-01-01")

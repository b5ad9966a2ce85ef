"""Worked by hand over the week of Good Friday 2023, which had no SOFR fixing."""

import numpy as np
import pytest
from pytest import approx

from indexmill.core.arrays import ONE_DAY, as_days
from tests.bonds.tables import CALENDARS, one_bond, table

FIXINGS = {"2023-04-03": 1.0, "2023-04-04": 2.0, "2023-04-05": 3.0, "2023-04-06": 4.0, "2023-04-10": 5.0}
NOTE = {
    "coupon_type": "floating",
    "frequency": 4,
    "day_count": "ACT/360",
    "accrual_start": "2023-04-05",
    "maturity": "2025-04-05",
    "reference_rate": "SOFR",
    "rate_method": "compounded_shift",
    "lookback_days": 2,
    "margin": 0.5,
}


def note(fixings=None, supplied=(), **terms):
    pairs = FIXINGS.items() if fixings is None else fixings
    series = table("series", [{"date": day, "series": "SOFR", "value": value} for day, value in pairs])
    rates = table("coupon_rates", [{"bond_id": "B", "date": day, "rate": rate} for day, rate in supplied])
    return one_bond(rates, series, **NOTE | terms)


def random_fixings(first="2023-01-01"):
    days = CALENDARS["sofr"].open_days("2023-01-01", "2025-04-05")
    values = np.random.default_rng(1).uniform(0, 5, len(days))
    return [(str(day), value) for day, value in zip(days, values, strict=True) if day >= as_days(first)]


def test_a_shift_moves_the_day_weights():
    growth = (1 + 1 / 36000) * (1 + 2 / 36000) * (1 + 3 / 36000)
    rate = (growth - 1) * 36000 / 3 + 0.5
    assert note().coupon_rate(0, "2023-04-11") == approx(rate, abs=1e-11)
    assert note().accrued(0, "2023-04-11") == approx(rate * 6 / 360, abs=1e-13)


def test_a_lookback_keeps_the_day_weights():
    growth = (1 + 1 / 36000) * (1 + 2 * 4 / 36000) * (1 + 3 / 36000)
    accrued = note(rate_method="compounded_lookback").accrued(0, "2023-04-11")
    assert accrued == approx(100 * (growth - 1) + 0.5 * 6 / 360, abs=1e-13)


def test_settling_on_a_day_without_a_fixing():
    growth = (1 + 1 / 36000) * (1 + 2 / 36000)
    shifted, looked_back = note(), note(rate_method="compounded_lookback")
    assert shifted.accrued(0, "2023-04-07") == approx(100 * (growth - 1) + 1 / 360, abs=1e-13)
    assert looked_back.accrued(0, "2023-04-07") == approx(100 * (growth - 1) + 1 / 360, abs=1e-13)


def test_in_advance_and_the_floor():
    assert note(rate_method="in_advance").coupons_between(0, "2023-04-05", "2023-07-05") == approx(
        1.5 * 91 / 360
    )
    assert note(rate_method="in_advance", floor=2.0).coupon_rate(0, "2023-05-01") == 2
    assert note(floor=3.0).coupon_rate(0, "2023-04-11") == 3


def test_a_supplied_rate_and_the_latest_load_win():
    assert note(supplied=[("2023-04-05", 9.0), ("2023-04-05", 7.0)]).accrued(0, "2023-05-11") == approx(0.7)
    corrected = note([*FIXINGS.items(), ("2023-04-03", 6.0)], rate_method="in_advance")
    assert corrected.coupon_rate(0, "2023-05-01") == 6.5


@pytest.mark.parametrize("dated", ["2024-10-05", "2024-10-07"])
def test_a_supplied_rate_may_carry_the_adjusted_or_the_unadjusted_date(dated):
    book = note(supplied=[(dated, 3.6)], calendar="sofr", business_day_rule="following")
    assert book.accrued(0, "2024-10-17") == approx(0.1)


@pytest.mark.parametrize("method", ["in_advance", "compounded_shift", "compounded_lookback"])
def test_a_missing_fixing_is_named_and_no_floor_hides_it(method):
    book = note([each for each in random_fixings() if each[0] != "2023-04-03"], rate_method=method, floor=0.0)
    assert np.isnan(book.accrued(0, "2023-04-11"))
    assert np.isnan(book.coupons_between(0, "2023-07-03", "2023-07-06"))
    for day in ("2023-04-11", "2023-07-05", "2023-07-06"):
        assert "Bond B needs the SOFR fixing of 2023-04-03: load" in book.why_missing(0, day)


@pytest.mark.parametrize("term", ["reference_rate", "rate_method", "margin"])
def test_a_missing_term_is_named(term):
    book = note(**{term: None})
    assert np.isnan(book.accrued(0, "2023-04-11"))
    assert f"row dated 2023-04-05, or a bonds row with {term}" in book.why_missing(0, "2023-04-11")


@pytest.mark.parametrize("method", ["compounded_shift", "compounded_lookback"])
@pytest.mark.parametrize("lookback", [0, 2])
def test_the_bits_do_not_depend_on_other_days_or_on_older_fixings(method, lookback):
    terms = {"rate_method": method, "lookback_days": lookback}
    days = as_days("2023-10-05") + np.arange(400) * ONE_DAY
    together = note(random_fixings(), **terms).accrued(0, days)
    recent = note(random_fixings("2023-09-25"), **terms)
    assert np.isfinite(together).all()
    assert together.tolist() == [recent.accrued(0, day) for day in days]
    assert together.tolist() == recent.accrued(0, days[::-1])[::-1].tolist()


def test_an_ex_dividend_note_never_uses_a_later_fixing():
    book = note(random_fixings(), calendar="sofr", ex_dividend_days=5)
    assert np.isnan(book.accrued(0, "2023-10-02"))
    assert "before all of its coupon's fixings" in book.why_missing(0, "2023-10-02")
    cum = note(random_fixings())
    coupon = cum.coupons_between(0, "2023-10-04", "2023-10-05")
    assert book.accrued(0, "2023-10-04") == cum.accrued(0, "2023-10-04") - coupon


def test_a_simple_average_weighs_each_fixing_by_its_days():
    accrued = note(rate_method="simple_average").accrued(0, "2023-04-11")
    assert accrued == approx((1 + 2 * 4 + 3 + 0.5 * 6) / 360, abs=1e-13)


def test_a_lockout_repeats_the_last_fixing_before_it_and_needs_no_later_one():
    terms = {"rate_method": "compounded_lookback", "lookback_days": 0, "lockout_days": 2}
    book = note(list(FIXINGS.items())[:4], **terms, first_coupon="2023-04-12")
    growth = (1 + 3 / 36000) * (1 + 4 * 4 / 36000) * (1 + 4 / 36000) ** 2
    assert book.coupons_between(0, "2023-04-11", "2023-04-12") == approx(
        100 * (growth - 1) + 3.5 / 360, abs=1e-13
    )
    lacking = note(list(FIXINGS.items())[:3], **terms, first_coupon="2023-04-12")
    assert "the SOFR fixing of 2023-04-06: load" in lacking.why_missing(0, "2023-04-12")


@pytest.mark.parametrize("method", ["in_advance", "compounded_shift", "simple_average"])
def test_a_note_at_par_on_a_coupon_date_earns_its_margin(method):
    flat = [(day, 4.0) for day, _ in random_fixings()]
    assert note(flat, rate_method=method).discount_margin(0, "2023-10-05", 100.0) == approx(50, abs=1e-8)


def test_the_discount_margin_of_an_overnight_note_takes_what_has_accrued_and_no_later_fixing():
    book = note(maturity="2023-07-05", rate_method="simple_average")
    coupon = (12 + 0.5 * 6) / 360 + (5 + 0.5) * 85 / 360
    price = (100 + coupon) / (1 + (0.05 + 0.0075) * 85 / 360)
    assert book.discount_margin(0, "2023-04-11", price) == approx(75)
    later = note([*FIXINGS.items(), ("2023-04-11", 9.0)], maturity="2023-07-05", rate_method="simple_average")
    assert later.discount_margin(0, "2023-04-11", price) == book.discount_margin(0, "2023-04-11", price)


def test_a_discount_margins_bits_do_not_depend_on_other_days():
    book, days = note(random_fixings()), as_days("2023-09-28") + np.arange(14) * ONE_DAY
    assert book.discount_margin(0, days, 99.5).tolist() == [
        book.discount_margin(0, day, 99.5) for day in days
    ]


def test_a_discount_margin_needs_a_recent_fixing_or_a_supplied_rate():
    stale = note(rate_method="in_advance")
    assert np.isnan(stale.discount_margin(0, "2023-05-11", 100.0))
    assert "fixing of SOFR from the 10 days before 2023-05-11" in stale.why_no_discount_margin(
        0, "2023-05-11"
    )
    assert note([], supplied=[("2023-07-05", 4.5)]).discount_margin(0, "2023-07-05", 100.0) == approx(50)


def test_a_floater_has_no_yield():
    assert np.isnan(note().analytics_from_dirty_price(0, "2023-04-11", 100.0).yield_percent)

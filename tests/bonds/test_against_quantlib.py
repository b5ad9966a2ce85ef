"""Seeded random bonds, with every day count, stub, month end, ex-dividend period and business day rule."""

import numpy as np
import pytest
import QuantLib as ql

from benchmarks import quantlib_reference as reference
from benchmarks.bond_maths import sofr_fixings, sofr_notes
from indexmill.bonds.book import BondBook
from indexmill.bonds.day_counts import DAY_COUNTS
from indexmill.bonds.terms import BUSINESS_DAY_RULES
from indexmill.calendars.months import add_months, month_end
from indexmill.core.arrays import as_days, days_of, texts_of
from tests.bonds.tables import CALENDARS, PLAIN, table

COUNT = 3000


def random_bond(random):
    frequency, periods = int(random.choice([1, 2, 3, 4, 6, 12])), int(random.integers(3, 40))
    maturity = as_days("2025-01-01") + random.integers(0, 7000)
    if random.random() < 0.4:
        maturity = month_end(maturity) - random.choice([0, 0, 1, 2])

    def rolled(count):
        day = add_months(maturity, -count * (12 // frequency))
        return month_end(day) if maturity == month_end(maturity) else day

    stub = random.choice(["none", "short", "long"])
    start = rolled(periods) + (0 if stub == "none" else random.integers(1, 330 // frequency))
    return PLAIN | {
        "coupon": float(random.integers(0, 80) / 8),
        "frequency": frequency,
        "day_count": str(random.choice(DAY_COUNTS)),
        "accrual_start": str(start),
        "first_coupon": str(rolled(periods - 2)) if stub == "long" else None,
        "maturity": str(maturity),
        "calendar": str(random.choice(["target", "london", "sifma"])),
        "business_day_rule": str(random.choice(BUSINESS_DAY_RULES, p=[0.6, 0.2, 0.2])),
        "ex_dividend_days": int(random.choice([0, 0, 7])),
    }


@pytest.fixture(scope="module")
def book():
    random = np.random.default_rng(20)
    return BondBook(table("bonds", [random_bond(random) for _ in range(COUNT)]), CALENDARS)


@pytest.fixture(scope="module")
def bond_days(book):
    """For each bond: a day in its first weeks, one anywhere, and one on or just before a coupon date."""
    random, rows = np.random.default_rng(21), np.arange(COUNT)
    start = days_of(book.bonds, "accrual_start") + 5
    life = (book.maturity - start).astype(int) - 20
    anywhere = start + random.integers(0, life)
    near_coupon = book.next_coupon_date(rows, anywhere) - random.integers(0, 12, COUNT)
    days = np.stack([start + random.integers(0, 30, COUNT), anywhere, near_coupon])
    return np.tile(rows, 3), np.clip(days, start, book.maturity - 4).ravel()


def test_accrued_yield_durations_and_convexity(book, bond_days):
    # QuantLib times the redemption before the last coupon, and fails, if 30E/360-ISDA ends with February.
    ends_february = (book.maturity == month_end(book.maturity)) & (
        book.maturity.astype("M8[M]").view(int) % 12 == 1
    )
    is_priced = ~(ends_february & (texts_of(book.bonds, "day_count") == "30E/360-ISDA"))
    rows, days = (each[is_priced[bond_days[0]]] for each in bond_days)
    clean = 100 + np.random.default_rng(22).uniform(-3, 3, len(rows)) * np.minimum(
        book.years_to_maturity(rows, days), 10
    )
    expected, _ = reference.analytics(book.bonds, rows, days, clean)
    accrued = book.accrued(rows, days)
    ours = {"accrued": accrued} | vars(book.analytics_from_dirty_price(rows, days, clean + accrued))
    assert (accrued < 0).sum() > 500
    assert (ours["yield_percent"] < 0).sum() > 100
    for name, values in expected.items():
        np.testing.assert_allclose(ours[name], values, rtol=0, atol=1e-8, err_msg=name)


def test_coupon_dates_and_amounts(book):
    for row, terms in enumerate(book.bonds.to_pylist()[:1000]):
        coupons = reference.fixed_rate_bond(terms).cashflows()[:-1]
        dates = as_days([coupon.date().ISO() for coupon in coupons])
        after = np.append(as_days("1960-01-01"), dates[:-1])
        np.testing.assert_array_equal(book.next_coupon_date(row, after), dates)
        amounts = [coupon.amount() for coupon in coupons]
        np.testing.assert_allclose(book.coupons_between(row, after, dates), amounts, rtol=0, atol=1e-11)
        assert book.coupons_between(row, after[0], "2100-01-01") == pytest.approx(sum(amounts), abs=1e-10)
        assert book.maturity[row] == dates[-1]


def test_the_bits_do_not_depend_on_shape_order_or_threads(book, monkeypatch):
    rows, days = np.arange(300), as_days("2024-01-01") + np.arange(700)[:, None]
    order = np.random.default_rng(23).permutation(rows.size * days.size)

    def figures(rows, days):
        accrued = book.accrued(rows, days)
        return np.array([accrued, *vars(book.analytics_from_dirty_price(rows, days, 99 + accrued)).values()])

    monkeypatch.setenv("INDEXMILL_THREADS", "1")
    whole = figures(rows, days)
    monkeypatch.setenv("INDEXMILL_THREADS", "3")
    np.testing.assert_array_equal(figures(rows, days), whole)
    shuffled = figures(*(each.ravel()[order] for each in np.broadcast_arrays(rows, days)))
    np.testing.assert_array_equal(shuffled, whole.reshape(len(whole), -1)[:, order])


def note_days(method):
    random = np.random.default_rng(24)
    notes, series = sofr_notes(random, 100, method), sofr_fixings(random)
    days = random.choice(CALENDARS["sofr"].open_days("2016-01-01", "2023-12-31"), 1000)
    return BondBook(notes, CALENDARS, series=series), series, random.integers(0, 100, 1000), days


@pytest.mark.parametrize("method", ["compounded_lookback", "compounded_shift"])
def test_compounded_notes(method):
    book, series, rows, days = note_days(method)
    expected, _ = reference.overnight_accrued(book.bonds, series, rows, days)
    np.testing.assert_allclose(book.accrued(rows, days), expected, rtol=0, atol=1e-10)


def test_notes_fixed_in_advance():
    book, series, rows, days = note_days("in_advance")
    index, terms = reference.sofr_index(series), book.bonds.to_pylist()
    expected = []
    for row, day in zip(rows, days, strict=True):
        note = ql.FloatingRateBond(
            0,
            100.0,
            reference.quantlib_schedule(terms[row]),
            index,
            ql.Actual360(),
            fixingDays=terms[row]["lookback_days"],
            spreads=[terms[row]["margin"] / 100],
        )
        expected.append(note.accruedAmount(reference.quantlib_date(day)))
    np.testing.assert_allclose(book.accrued(rows, days), expected, rtol=0, atol=1e-10)

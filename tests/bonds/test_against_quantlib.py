"""Seeded random bonds, with every day count, stub, month end, ex-dividend period and business day rule."""

import numpy as np
import pyarrow as pa
import pytest
import QuantLib as ql

from benchmarks import quantlib_reference as reference
from benchmarks.bond_maths import sofr_fixings, sofr_notes
from indexmill.bonds.book import BondBook
from indexmill.bonds.day_counts import DAY_COUNTS
from indexmill.bonds.terms import BUSINESS_DAY_RULES
from indexmill.calendars.months import add_months, month_end
from indexmill.core.arrays import ONE_DAY, as_days, days_of, texts_of
from tests.bonds.tables import CALENDARS, PLAIN, table

COUNT = 3000


# QuantLib has no ACT/365L, and the other two have tests of their own.
COUNTS = [name for name in DAY_COUNTS if name not in ("ACT/365L", "ACT/365-CANADIAN", "BUS/252")]


def random_bond(random):
    frequency, periods = int(random.choice([1, 2, 3, 4, 6, 12])), int(random.integers(5, 40))
    regular_end = as_days("2025-01-01") + random.integers(0, 7000) * ONE_DAY
    if random.random() < 0.4:
        regular_end = month_end(regular_end) - random.choice([0, 0, 1, 2]) * ONE_DAY
    end_of_month = [None, True, False][random.integers(3)]
    on_month_ends = regular_end == month_end(regular_end) and end_of_month is not False

    def rolled(count):
        day = add_months(regular_end, -count * (12 // frequency))
        return month_end(day) if on_month_ends else day

    def stub(kind):
        return (kind != "none") * random.integers(5, 300 // frequency) * ONE_DAY

    front, back = random.choice(["none", "short", "long"]), random.choice(["none", "none", "short", "long"])
    first, last = rolled(periods - 1 - (front == "long")), rolled(1 + (back == "long"))
    # QuantLib rolls from one date alone, so one that a short month has clipped would mislead it.
    if not on_month_ends and month_end(first) == first:
        front = "none"
    if not on_month_ends and month_end(last) == last:
        back = "none"
    states_first = front == "long" or (front == "short" and random.random() < 0.5)
    states_last = back == "long" or (back == "short" and (not states_first or random.random() < 0.5))
    return PLAIN | {
        "coupon": float(random.integers(0, 80) / 8),
        "frequency": frequency,
        "day_count": str(random.choice(COUNTS)),
        "coupon_basis": "day_count",
        "accrual_start": str(rolled(periods) + stub(front)),
        "first_coupon": str(first) if states_first else None,
        "last_coupon": str(last) if states_last else None,
        "maturity": str(regular_end - stub(back)),
        "end_of_month": end_of_month,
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
    start = days_of(book.bonds, "accrual_start") + 5 * ONE_DAY
    life = (book.maturity - start).astype(int) - 20
    anywhere = start + random.integers(0, life) * ONE_DAY
    near_coupon = book.next_coupon_date(rows, anywhere) - random.integers(0, 12, COUNT) * ONE_DAY
    days = np.stack([start + random.integers(0, 30, COUNT) * ONE_DAY, anywhere, near_coupon])
    return np.tile(rows, 3), np.clip(days, start, book.maturity - 4 * ONE_DAY).ravel()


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
    prices = book.clean_price_from_yield(rows, days, expected["yield_percent"])
    np.testing.assert_allclose(prices, clean, rtol=0, atol=1e-8)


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
    rows, days = np.arange(300), as_days("2024-01-01") + np.arange(700)[:, None] * ONE_DAY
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


def note_days(method, **terms):
    random = np.random.default_rng(24)
    notes, series = sofr_notes(random, 100, method), sofr_fixings(random)
    for name, values in terms.items():
        notes = notes.set_column(notes.column_names.index(name), name, pa.array(np.resize(values, 100)))
    days = random.choice(CALENDARS["sofr"].open_days("2016-01-01", "2023-12-31"), 1000)
    return BondBook(notes, CALENDARS, series=series), series, random.integers(0, 100, 1000), days


@pytest.mark.parametrize(
    ("method", "terms"),
    [
        ("compounded_lookback", {}),
        ("compounded_shift", {}),
        ("compounded_lookback", {"lockout_days": [2, 5, 20], "lookback_days": [0, 2]}),
        ("compounded_shift", {"lockout_days": [2, 5, 20]}),
        ("simple_average", {"lookback_days": [0]}),
    ],
)
def test_overnight_notes(method, terms):
    book, series, rows, days = note_days(method, **terms)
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

"""Seeded random bonds that QuantLib prices from their payments: callable, sinking, Brazilian and the rest."""

from itertools import pairwise

import numpy as np
import pytest
import QuantLib as ql

from benchmarks import quantlib_reference as reference
from benchmarks.bond_maths import sofr_fixings, sofr_notes
from benchmarks.quantlib_reference import quantlib_date
from indexmill.bonds.book import BondBook
from indexmill.bonds.curves import Curves
from indexmill.calendars.months import add_months
from indexmill.core.arrays import ONE_DAY, as_days, days_of
from tests.bonds.tables import CALENDARS, PLAIN, table

COUNT = 200
ROWS, KNOWN = np.arange(COUNT), {"known_on": "1990-01-01"}


def market(seed, day_counts=("ACT/ACT", "ACT/360", "ACT/365F", "30E/360"), **terms):
    """Bonds of 6 to 19 years that roll on days up to the 27th, and a day and a price for each."""
    random = np.random.default_rng(seed)
    starts = add_months("2024-01-01", random.integers(0, 24, COUNT)) + random.integers(0, 27, COUNT) * ONE_DAY
    rows = [
        PLAIN
        | {
            "bond_id": f"B{row}",
            "coupon": float(random.integers(1, 80) / 8),
            "frequency": int(random.choice([1, 2, 4])),
            "day_count": str(random.choice(day_counts)),
            "accrual_start": str(start),
            "maturity": str(add_months(start, 12 * random.integers(6, 20))),
        }
        | terms
        for row, start in enumerate(starts)
    ]
    days = starts + random.integers(1, 5 * 365, COUNT) * ONE_DAY
    return random, table("bonds", rows), days, random.uniform(90, 103, COUNT)


def call_schedule(random, bonds):
    """Falling prices from the third year: on coupon dates for half of the bonds, else between them."""
    rows = []
    for name, start in zip(bonds["bond_id"].to_pylist(), days_of(bonds, "accrual_start"), strict=True):
        first = add_months(start, 36 + random.choice([0, 1]))
        rows += [
            KNOWN | {"bond_id": name, "date": str(add_months(first, 12 * n)), "price": 102.0 - n}
            for n in range(3)
        ]
    return table("call_schedule", rows)


def assert_close(ours, theirs, tolerance=1e-8):
    np.testing.assert_allclose(ours, theirs, rtol=0, atol=tolerance)


def assert_figures_of_legs(book, days, dirty, legs, frequency=None):
    """`legs` has each bond's payments and day counter."""
    found, expected = book.analytics_from_dirty_price(ROWS, days, dirty), []
    for terms, day, price, (leg, counter) in zip(
        book.bonds.to_pylist(), map(quantlib_date, days), dirty, legs, strict=True
    ):
        rate = reference.leg_yield(leg, price, counter, frequency or terms["frequency"], day)
        duration = ql.CashFlows.duration(leg, rate, ql.Duration.Modified, False, day)
        expected.append((100 * rate.rate(), duration, ql.CashFlows.convexity(leg, rate, False, day)))
    assert_close(np.transpose([found.yield_percent, found.modified_duration, found.convexity]), expected)


def test_yield_and_duration_to_worst():
    random, bonds, days, clean = market(1)
    calls = call_schedule(random, bonds)
    book = BondBook(bonds, CALENDARS, call_schedule=calls)
    dirty = clean + book.accrued(ROWS, days)
    found, workouts = book.analytics_to_worst(
        ROWS, days, dirty, book.analytics_from_dirty_price(ROWS, days, dirty)
    )
    assert 20 < (workouts < book.maturity).sum() < COUNT - 20
    assert (workouts == days + 30 * ONE_DAY).any()
    for name, values in reference.to_worst(bonds, calls, ROWS, days, clean)[0].items():
        assert_close(getattr(found, name), values)


def test_sinking_funds_and_steps():
    random, bonds, days, dirty = market(2, coupon_type="step")
    sinks, steps, legs = [], [], []
    for terms, day in zip(bonds.to_pylist(), days, strict=True):
        schedule, factors, rates = reference.quantlib_schedule(terms), [1.0], [terms["coupon"]]
        steps.append({"bond_id": terms["bond_id"], "date": terms["accrual_start"], "rate": rates[0]})
        for date in list(schedule)[1:-1]:
            row = {"bond_id": terms["bond_id"], "date": date.ISO()}
            factors.append(factors[-1] * random.choice([1, 0.9]))
            rates.append(rates[-1] + random.choice([0, 0, 0, 0.25]))
            sinks += [KNOWN | row | {"event": "sink", "factor": factors[-1]}] * int(factors[-1] < factors[-2])
            steps += [row | {"rate": rates[-1]}] * int(rates[-1] > rates[-2])
        held = factors[sum(date <= quantlib_date(day) for date in schedule) - 1]
        counter, notionals = reference.day_counter(terms, schedule), [100 * each / held for each in factors]
        bond = ql.AmortizingFixedRateBond(
            0, notionals, schedule, [rate / 100 for rate in rates], counter, ql.Unadjusted
        )
        legs.append((bond.cashflows(), counter))
    book = BondBook(bonds, CALENDARS, table("coupon_rates", steps), events=table("events", sinks))
    assert_figures_of_legs(book, days, dirty, legs)


def test_business_days_over_252():
    _, bonds, days, dirty = market(3, ["BUS/252"], calendar="brazil", coupon_basis="day_count")
    book, legs, counter = BondBook(bonds, CALENDARS), [], ql.Business252(ql.Brazil(ql.Brazil.Settlement))
    for terms in bonds.to_pylist():
        dates = list(reference.quantlib_schedule(terms))
        rate = ql.InterestRate(terms["coupon"] / 100, counter, ql.Compounded, ql.Annual)
        coupons = [ql.SimpleCashFlow(100 * (rate.compoundFactor(a, b) - 1), b) for a, b in pairwise(dates)]
        legs.append((ql.Leg([*coupons, ql.SimpleCashFlow(100, dates[-1])]), counter))
    assert_figures_of_legs(book, days, dirty, legs, ql.Annual)


def test_canadian_accrued_interest():
    _, bonds, days, _ = market(4, ["ACT/365-CANADIAN"], frequency=2)
    book = BondBook(bonds, CALENDARS)
    days = np.stack([days, book.next_coupon_date(ROWS, days) - ONE_DAY])
    theirs = [reference.fixed_rate_bond(terms) for terms in bonds.to_pylist()]
    expected = [
        [bond.accruedAmount(quantlib_date(day)) for bond, day in zip(theirs, each, strict=True)]
        for each in days
    ]
    # The rule turns at 182.5 days. QuantLib rounds that down, so that its interest can fall on day 182.
    is_compared = days - book.period_start(ROWS, days) != 182 * ONE_DAY
    assert_close(book.accrued(ROWS, days)[is_compared], np.array(expected)[is_compared], 1e-12)


@pytest.mark.parametrize("convention", ["money_market", "simple_last_period"])
def test_simple_yields(convention):
    random, bonds, _, _ = market(5, ["ACT/360", "ACT/365F"], yield_convention=convention)
    book, clean = BondBook(bonds, CALENDARS), random.uniform(99.5, 100.5, COUNT)
    days = book.maturity - random.integers(10, 89, COUNT) * ONE_DAY
    found, expected = book.analytics_from_dirty_price(ROWS, days, clean + book.accrued(ROWS, days)), []
    for terms, day, price in zip(bonds.to_pylist(), map(quantlib_date, days), clean, strict=True):
        bond, quote = reference.fixed_rate_bond(terms), ql.BondPrice(price, ql.BondPrice.Clean)
        basis = bond.dayCounter(), ql.Simple, terms["frequency"]
        rate = ql.InterestRate(ql.BondFunctions.bondYield(bond, quote, *basis, day, 1e-13), *basis)
        duration = ql.BondFunctions.duration(bond, rate, ql.Duration.Modified, day)
        expected.append((100 * rate.rate(), duration, ql.BondFunctions.convexity(bond, rate, day)))
    assert_close(np.transpose([found.yield_percent, found.modified_duration, found.convexity]), expected)


TENORS, PAR_YIELDS = [0.25, 0.5, 1, 2, 5, 10, 15], [5.4, 5.3, 5.0, 4.5, 4.1, 4.2, 4.6]


def quantlib_discounts(frequency):
    """QuantLib's own bootstrap of the par bonds, on a 30/360 clock where each falls at its tenor exactly."""
    today, counter, free = ql.Date(15, 1, 2024), ql.Thirty360(ql.Thirty360.European), ql.NullCalendar()
    ql.Settings.instance().evaluationDate = today
    helpers = []
    for months in [int(12 * tenor) for tenor in TENORS if tenor < 1 / frequency]:
        rate = ql.InterestRate(PAR_YIELDS[TENORS.index(months / 12)] / 100, counter, ql.Compounded, frequency)
        bill = ql.ZeroCouponBond(0, free, 100, today + ql.Period(months, ql.Months))
        helpers.append(ql.BondHelper(ql.makeQuoteHandle(100 * rate.discountFactor(months / 12)), bill))
    for periods in range(1, 15 * frequency + 1):
        end = today + ql.Period(12 // frequency * periods, ql.Months)
        schedule = ql.MakeSchedule(today, end, frequency=frequency, calendar=free)
        coupon = np.interp(periods / frequency, TENORS, PAR_YIELDS) / 100
        helpers.append(ql.FixedRateBondHelper(ql.makeQuoteHandle(100.0), 0, 100, schedule, [coupon], counter))
    curve = ql.PiecewiseLogLinearDiscount(today, helpers, counter)
    return [curve.discount(day / 365.25, True) for day in range(20 * 366)]


@pytest.mark.parametrize(("currency", "frequency"), [("USD", 2), ("EUR", 1)])
def test_spreads_over_a_curve(currency, frequency):
    random, bonds, _, clean = market(6, currency=currency)
    calls, day = call_schedule(random, bonds), as_days("2026-06-30")
    points = [
        {"date": "2026-06-29", "curve": "C", "tenor": t, "rate": r}
        for t, r in zip(TENORS, PAR_YIELDS, strict=True)
    ]
    book = BondBook(bonds, CALENDARS, call_schedule=calls)
    dirty = clean + book.accrued(ROWS, day)
    _, workouts = book.analytics_to_worst(ROWS, day, dirty, book.analytics_from_dirty_price(ROWS, day, dirty))
    found = book.curve_spreads(
        ROWS, day, dirty, workouts, Curves(table("curves", points)), np.zeros(COUNT, int)
    )
    assert (workouts < book.maturity).sum() > 10
    assert (found.curve_date == as_days("2026-06-29")).all()

    discounts, today, clock = quantlib_discounts(frequency), quantlib_date(day), ql.Actual36525()
    curve = ql.DiscountCurve([today + n for n in range(len(discounts))], discounts, clock)
    prices, expected = {(call["bond_id"], str(call["date"])): call["price"] for call in calls.to_pylist()}, []
    for terms, price, workout in zip(bonds.to_pylist(), dirty, workouts, strict=True):
        bond, end = reference.fixed_rate_bond(terms), quantlib_date(workout)
        leg = reference.repaid_on(bond, end, prices.get((terms["bond_id"], str(workout)), 100.0))
        rate = reference.leg_yield(leg, price, bond.dayCounter(), terms["frequency"], today)
        restated = rate.equivalentRate(ql.Compounded, frequency, 1.0).rate()
        g_spread = restated - np.interp(clock.yearFraction(today, end), TENORS, PAR_YIELDS) / 100
        z_spread = ql.CashFlows.zSpread(
            leg, price, curve, clock, ql.Compounded, frequency, False, today, today, 1e-13
        )
        expected.append((1e4 * g_spread, 1e4 * z_spread))
    assert_close(np.transpose([found.g_spread_bp, found.z_spread_bp]), expected, 1e-6)


def test_discount_margins():
    """QuantLib applies a simple yield from payment to payment, which makes it the rate plus the margin."""
    random = np.random.default_rng(7)
    notes, series = sofr_notes(random, COUNT, "in_advance"), sofr_fixings(random)
    days = random.choice(CALENDARS["sofr"].open_days("2016-01-01", "2023-12-31"), COUNT)
    book, dirty = BondBook(notes, CALENDARS, series=series), random.uniform(96, 103, COUNT)
    index, counter, expected = reference.sofr_index(series), ql.Actual360(), []
    for terms, day, price in zip(notes.to_pylist(), map(quantlib_date, days), dirty, strict=True):
        schedule, calendar = reference.quantlib_schedule(terms), index.fixingCalendar()
        latest = index.fixing(calendar.advance(day, -1, ql.Days))
        rates = [
            index.fixing(calendar.advance(start, -terms["lookback_days"], ql.Days))
            if start <= day
            else latest
            for start in list(schedule)[:-1]
        ]
        note = ql.FixedRateBond(0, 100, schedule, [rate + terms["margin"] / 100 for rate in rates], counter)
        found = ql.CashFlows.yieldRate(
            note.cashflows(), price, counter, ql.Simple, ql.Quarterly, False, day, day, 1e-13
        )
        expected.append(1e4 * (found - latest))
    assert_close(book.discount_margin(ROWS, days, dirty), expected, 1e-6)

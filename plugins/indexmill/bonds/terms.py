"""Bonds' terms as one record each, which kernels can read."""

from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa

from indexmill.bonds.compiled import Grid, day_numbers
from indexmill.bonds.day_counts import ACT_365F, DAY_COUNTS
from indexmill.calendars import CALENDAR_NAMES
from indexmill.calendars.months import add_months, month_end, month_start
from indexmill.core.arrays import Bools, Days, Ints, days_of, floats_of, ints_of, positions

Terms: TypeAlias = Any
"""One record of `TERMS`."""

BUSINESS_DAY_RULES = ("unadjusted", "following", "modified_following")
UNADJUSTED, FOLLOWING, MODIFIED_FOLLOWING = range(3)
RATE_METHODS = ("in_advance", "compounded_shift", "compounded_lookback")
IN_ADVANCE, COMPOUNDED_SHIFT, COMPOUNDED_LOOKBACK, FIXED, ZERO, SUPPLIED_ONLY = range(6)
FLOATING_TYPES = ("floating", "fixed_to_floating", "inverse_floating")

_FIRST_COUPON_TOLERANCE = np.timedelta64(5, "D")
"""A first coupon may be given as adjusted, and Easter moves a date by four days."""
_MOST_BUSINESS_DAYS = 60

TERMS = np.dtype(
    [
        ("fault", "i8"),  # 0, or 1 + the position in FAULTS
        ("accrual_start", "i8"),
        ("maturity", "i8"),
        ("maturity_month", "i8"),
        ("roll_day", "i8"),  # 31 for month ends
        ("frequency", "i8"),
        ("months_per_period", "i8"),
        ("first_period", "i8"),  # periods are numbered back from maturity: the last is 0
        ("day_count", "i8"),
        ("business_day_rule", "i8"),
        ("calendar", "i8"),
        ("ex_dividend_days", "i8"),
        ("method", "i8"),
        ("is_floater", "i8"),
        ("fixing_calendar", "i8"),
        ("fixings", "i8"),  # row of Lookups.fixings
        ("lookback_days", "i8"),
        ("supplied_from", "i8"),  # slice of Lookups.supplied_days
        ("supplied_to", "i8"),
        ("coupon", "f8"),
        ("margin", "f8"),
        ("floor", "f8"),
        ("money_basis", "f8"),
    ]
)

FAULTS = (
    "needs an accrual_start that is before its maturity",
    "needs a frequency of 1, 2, 3, 4, 6 or 12",
    f"needs a day_count out of {', '.join(DAY_COUNTS)}",
    f"needs a business_day_rule out of {', '.join(BUSINESS_DAY_RULES)}",
    f"needs a calendar, out of {', '.join(CALENDAR_NAMES)}, for its business_day_rule or ex_dividend_days",
    f"needs ex_dividend_days and lookback_days from 0 to {_MOST_BUSINESS_DAYS}",
    "has a first_coupon that is not on the schedule that rolls back from its maturity to its accrual_start",
)


def read_terms(bonds: pa.Table) -> Grid:
    """The records, but for what depends on calendars, fixings and supplied rates."""
    terms = np.zeros(len(bonds), TERMS)
    start, maturity = days_of(bonds, "accrual_start"), days_of(bonds, "maturity")
    terms["accrual_start"], terms["maturity"] = day_numbers(start), day_numbers(maturity)
    terms["maturity_month"] = _month_numbers(maturity)
    roll_day = (maturity - month_start(maturity)).astype(np.int64) + 1
    terms["roll_day"] = np.where(maturity == month_end(maturity), 31, roll_day)
    terms["day_count"] = _codes(bonds, "day_count", DAY_COUNTS)
    rule = bonds["business_day_rule"].fill_null("unadjusted")
    terms["business_day_rule"] = positions(rule, pa.array(BUSINESS_DAY_RULES))
    terms["calendar"] = _codes(bonds, "calendar", CALENDAR_NAMES)
    terms["ex_dividend_days"] = ints_of(bonds, "ex_dividend_days")
    _read_coupon_terms(bonds, terms)
    frequency = ints_of(bonds, "frequency")
    terms["frequency"] = np.where((terms["method"] == ZERO) & (frequency == 0), 1, frequency)
    terms["months_per_period"] = 12 // np.clip(terms["frequency"], 1, 12)
    off_schedule = _find_first_period(terms, start, days_of(bonds, "first_coupon"), maturity)
    lags = np.stack([terms["ex_dividend_days"], terms["lookback_days"]])
    faults = [
        ~(start < maturity),
        terms["frequency"] * terms["months_per_period"] != 12,
        terms["day_count"] < 0,
        terms["business_day_rule"] < 0,
        (terms["calendar"] < 0) & ((terms["business_day_rule"] > 0) | (terms["ex_dividend_days"] > 0)),
        ((lags < 0) | (lags > _MOST_BUSINESS_DAYS)).any(axis=0),
        off_schedule,
    ]
    terms["fault"] = np.select(faults, list(range(1, len(FAULTS) + 1)), 0)
    return terms


def _codes(bonds: pa.Table, column: str, names: tuple[str, ...]) -> Ints:
    return positions(bonds[column], pa.array(names))


def _is(bonds: pa.Table, column: str, *names: str) -> Bools:
    return _codes(bonds, column, names) >= 0


def _month_numbers(days: Days) -> Ints:
    return days.astype("datetime64[M]").view(np.int64)


def _read_coupon_terms(bonds: pa.Table, terms: Grid) -> None:
    method = _codes(bonds, "rate_method", RATE_METHODS)
    is_zero = _is(bonds, "coupon_type", "zero")
    has_formula = _is(bonds, "coupon_type", "floating") & (method >= 0)
    is_fixed = _is(bonds, "coupon_type", "fixed", "inflation_linked")
    terms["method"] = np.select([is_zero, is_fixed, has_formula], [ZERO, FIXED, method], SUPPLIED_ONLY)
    terms["is_floater"] = _is(bonds, "coupon_type", *FLOATING_TYPES)
    terms["coupon"] = np.where(is_zero, 0.0, floats_of(bonds, "coupon"))
    terms["margin"], terms["floor"] = floats_of(bonds, "margin"), floats_of(bonds, "floor")
    terms["lookback_days"] = ints_of(bonds, "lookback_days")
    in_dollars = _is(bonds, "currency", "USD") | _is(bonds, "reference_rate", "SOFR")
    on_sofr_days = in_dollars & ((method != IN_ADVANCE) | (terms["calendar"] < 0))
    calendar = np.where(on_sofr_days, CALENDAR_NAMES.index("sofr"), terms["calendar"])
    terms["fixing_calendar"] = np.where(has_formula, calendar, -1)
    terms["money_basis"] = np.where(~in_dollars & (terms["day_count"] == ACT_365F), 365.0, 360.0)


def _find_first_period(terms: Grid, start: Days, first_coupon: Days, maturity: Days) -> Bools:
    """Sets `first_period`, and says which bonds state a first coupon that the schedule does not have."""
    step = terms["months_per_period"]

    def rolled(period: Ints) -> Days:
        days = add_months(maturity, -period * step)
        return np.where(terms["roll_day"] == 31, month_end(days), days)

    def last_ending_after(days: Days) -> Ints:
        period = (terms["maturity_month"] - _month_numbers(days)) // step
        return np.where(rolled(period) > days, period, period - 1)

    is_stated = ~np.isnat(first_coupon)
    natural, stated = last_ending_after(start), last_ending_after(first_coupon - _FIRST_COUPON_TOLERANCE)
    terms["first_period"] = np.where(is_stated, stated, natural)
    is_near = abs(rolled(stated) - first_coupon) < _FIRST_COUPON_TOLERANCE
    return is_stated & ~(is_near & (stated >= 0) & (stated <= natural))

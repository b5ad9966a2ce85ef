"""Bonds' terms as one record each, which kernels can read."""

from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa

from indexmill.bonds.compiled import NEVER, NOT_A_DAY, Grid, day_numbers
from indexmill.bonds.day_counts import (
    ACT_360,
    ACT_365F,
    BOND_BASIS,
    BUS_252,
    CANADIAN,
    DAY_COUNTS,
    THIRTY_E_ISDA,
    THIRTY_US,
)
from indexmill.calendars.calendar import LAST_DAY
from indexmill.core.arrays import Bools, Ints, as_days, days_of, floats_of, ints_of, positions

Terms: TypeAlias = Any
"""One record of `TERMS`."""

BUSINESS_DAY_RULES = ("unadjusted", "following", "modified_following")
UNADJUSTED, FOLLOWING, MODIFIED_FOLLOWING = range(3)
RATE_METHODS = ("in_advance", "compounded_shift", "compounded_lookback", "simple_average")
IN_ADVANCE, COMPOUNDED_SHIFT, COMPOUNDED_LOOKBACK, SIMPLE_AVERAGE, FIXED, ZERO, SUPPLIED_ONLY = range(7)
YIELD_CONVENTIONS = ("compounded", "simple_last_period", "money_market")
COMPOUNDED, SIMPLE_LAST_PERIOD, MONEY_MARKET = range(3)
PERPETUAL = as_days("9999-12-31")
SEMI_ANNUAL_MARKETS = ("AUD", "CAD", "GBP", "JPY", "NZD", "USD")
"""The currencies whose governments' yields are quoted as compounding twice a year."""

_MOST_BUSINESS_DAYS = 60

TERMS = np.dtype(
    [
        ("fault", "i8"),  # 0, or 1 + the position in FAULTS
        ("accrual_start", "i8"),
        ("maturity", "i8"),
        ("last_month", "i8"),  # in which the last period would end, were it regular
        ("roll_day", "i8"),  # 31 for month ends
        ("frequency", "i8"),
        ("months_per_period", "i8"),
        ("first_period", "i8"),  # periods are numbered back from maturity: the last is 0
        ("has_odd_last_period", "i8"),
        ("is_perpetual", "i8"),
        ("day_count", "i8"),
        ("business_day_rule", "i8"),
        ("calendar", "i8"),  # row of Lookups.open_days
        ("ex_dividend_days", "i8"),
        ("method", "i8"),
        ("float_from", "i8"),  # periods that end by this day have a fixed rate
        ("equal_until", "i8"),  # regular periods that end by this day pay the rate over the frequency
        ("is_plain", "i8"),  # see `analytics`
        ("yield_convention", "i8"),
        ("compounding", "i8"),  # of its yield, in times a year
        ("earlier_calendar", "i8"),  # the calendar as the market knew it before calendar_changed_on
        ("calendar_changed_on", "i8"),
        ("fixing_calendar", "i8"),
        ("fixings", "i8"),  # row of Lookups.fixings
        ("lookback_days", "i8"),
        ("lockout_days", "i8"),
        ("price_index", "i8"),  # row of Lookups.fixings for a lag of eight months, or -1
        ("supplied_from", "i8"),  # slice of Lookups.supplied_days
        ("supplied_to", "i8"),
        ("redemptions_from", "i8"),  # slice of the book's redemptions
        ("redemptions_to", "i8"),
        ("rounds_down", "i8"),
        ("rounding", "f8"),  # payments are whole multiples of one over this; 0 if they are not rounded
        ("coupon", "f8"),
        ("margin", "f8"),
        ("floor", "f8"),
        ("base_cpi", "f8"),
        ("money_basis", "f8"),  # days in the year of its reference rate
        ("yield_basis", "f8"),  # and of its money-market yield
    ]
)

FAULTS = {
    "life": "needs an accrual_start that is before its maturity",
    "frequency": "needs a frequency of 1, 2, 3, 4, 6 or 12",
    "day_count": f"needs a day_count out of {', '.join(DAY_COUNTS)}",
    "business_day_rule": f"needs a business_day_rule out of {', '.join(BUSINESS_DAY_RULES)}",
    "yield_convention": f"needs a yield_convention out of {', '.join(YIELD_CONVENTIONS)}",
    "lags": f"needs ex_dividend_days, lookback_days and lockout_days from 0 to {_MOST_BUSINESS_DAYS}",
    "business_days": f"counts BUS/252, which serves no overnight rate and no maturity after {LAST_DAY}",
    "calendar": "needs a calendar for its business_day_rule, ex_dividend_days or BUS/252",
    "stated_dates": "has a first_coupon or last_coupon outside its life, or not whole periods apart",
    "float_from": "has a float_from that is not one of its coupon dates",
}


def mark_fault(terms: Grid, name: str, has_it: Bools) -> None:
    """A bond keeps the first fault that is found."""
    terms["fault"][has_it & (terms["fault"] == 0)] = list(FAULTS).index(name) + 1


def fault_of(terms: Terms) -> str:
    return list(FAULTS.values())[terms["fault"] - 1]


def read_terms(bonds: pa.Table) -> Grid:
    """The records, but for the schedule and for what points into other tables."""
    terms = np.zeros(len(bonds), TERMS)
    start, maturity = days_of(bonds, "accrual_start"), days_of(bonds, "maturity")
    terms["accrual_start"], terms["maturity"] = day_numbers(start), day_numbers(maturity)
    terms["is_perpetual"] = maturity == PERPETUAL
    terms["day_count"] = _codes(bonds, "day_count", DAY_COUNTS)
    terms["business_day_rule"] = _codes(bonds, "business_day_rule", BUSINESS_DAY_RULES, "unadjusted")
    terms["yield_convention"] = _codes(bonds, "yield_convention", YIELD_CONVENTIONS, "compounded")
    lags = ("ex_dividend_days", "lookback_days", "lockout_days")
    for name in lags:
        terms[name] = ints_of(bonds, name)
    _read_coupon_terms(bonds, terms)
    _read_frequency(bonds, terms)
    _read_rounding(bonds, terms)
    faults = {
        "life": ~(start < maturity),
        "frequency": terms["frequency"] * terms["months_per_period"] != 12,
        **{name: terms[name] < 0 for name in ("day_count", "business_day_rule", "yield_convention")},
        "lags": np.any([(terms[name] < 0) | (terms[name] > _MOST_BUSINESS_DAYS) for name in lags], axis=0),
        "business_days": (terms["day_count"] == BUS_252)
        & (is_overnight(terms["method"]) | (maturity > as_days(LAST_DAY))),
    }
    for name, has_it in faults.items():
        mark_fault(terms, name, has_it)
    return terms


def is_overnight(methods: Ints) -> Bools:
    return (methods >= COMPOUNDED_SHIFT) & (methods <= SIMPLE_AVERAGE)


def is_one_of(bonds: pa.Table, column: str, *names: str) -> Bools:
    return _codes(bonds, column, names) >= 0


def is_in_dollars(bonds: pa.Table) -> Bools:
    return is_one_of(bonds, "currency", "USD") | is_one_of(bonds, "reference_rate", "SOFR")


def lags_eight_months(bonds: pa.Table) -> Bools:
    return is_one_of(bonds, "coupon_type", "inflation_linked") & (ints_of(bonds, "index_lag_months") == 8)


def is_semi_annual_strip(bonds: pa.Table) -> Bools:
    """A government's zero that states no frequency, in a market whose yields compound twice a year."""
    is_strip = is_one_of(bonds, "coupon_type", "zero") & is_one_of(bonds, "issuer_type", "sovereign")
    return is_strip & (ints_of(bonds, "frequency") == 0) & is_one_of(bonds, "currency", *SEMI_ANNUAL_MARKETS)


def _codes(bonds: pa.Table, column: str, names: tuple[str, ...], default: str | None = None) -> Ints:
    return positions(bonds[column].fill_null(default) if default else bonds[column], pa.array(names))


def _read_coupon_terms(bonds: pa.Table, terms: Grid) -> None:
    method, switch = _codes(bonds, "rate_method", RATE_METHODS), days_of(bonds, "float_from")
    is_zero = is_one_of(bonds, "coupon_type", "zero")
    is_fixed = is_one_of(bonds, "coupon_type", "fixed", "step", "inflation_linked")
    switches = is_one_of(bonds, "coupon_type", "fixed_to_floating") & ~np.isnat(switch)
    has_formula = (is_one_of(bonds, "coupon_type", "floating") | switches) & (method >= 0)
    terms["method"] = np.select([is_zero, is_fixed, has_formula], [ZERO, FIXED, method], SUPPLIED_ONLY)
    terms["float_from"] = np.select([is_zero | is_fixed, switches], [NEVER, day_numbers(switch)], NOT_A_DAY)
    terms["coupon"] = np.where(is_zero, 0.0, floats_of(bonds, "coupon"))
    terms["margin"], terms["floor"] = floats_of(bonds, "margin"), floats_of(bonds, "floor")
    count = terms["day_count"]
    terms["money_basis"] = np.where(~is_in_dollars(bonds) & (count == ACT_365F), 365.0, 360.0)
    has_360_days = (count == ACT_360) | ((count >= BOND_BASIS) & (count <= THIRTY_E_ISDA))
    terms["yield_basis"] = np.where(has_360_days, 360.0, 365.0)
    terms["equal_until"] = np.select(
        [
            is_one_of(bonds, "coupon_basis", "equal"),
            is_one_of(bonds, "coupon_basis", "day_count") | is_zero,
            np.isin(count, (BOND_BASIS, THIRTY_US, CANADIAN, BUS_252)),
        ],
        [NEVER, NOT_A_DAY, terms["float_from"]],
        NOT_A_DAY,
    )


def _read_frequency(bonds: pa.Table, terms: Grid) -> None:
    frequency = ints_of(bonds, "frequency")
    of_a_zero = np.where(is_semi_annual_strip(bonds), 2, 1)
    terms["frequency"] = np.where((terms["method"] == ZERO) & (frequency == 0), of_a_zero, frequency)
    terms["months_per_period"] = 12 // np.clip(terms["frequency"], 1, 12)
    terms["compounding"] = np.where(terms["day_count"] == BUS_252, 1, terms["frequency"])


def _read_rounding(bonds: pa.Table, terms: Grid) -> None:
    """Two issuers round their payments by rule: Brazil, and the UK on linkers with a lag of eight months."""
    start, is_gilt = (
        days_of(bonds, "accrual_start"),
        lags_eight_months(bonds) & is_one_of(bonds, "currency", "GBP"),
    )
    is_brazilian = (terms["day_count"] == BUS_252) & is_one_of(bonds, "currency", "BRL")
    terms["rounds_down"] = is_old_gilt = is_gilt & (start < as_days("2002-07-01"))
    is_oldest_gilt = is_gilt & (start < as_days("1982-03-19"))
    terms["rounding"] = np.select([is_oldest_gilt, is_old_gilt, is_gilt | is_brazilian], [1e2, 1e4, 1e6], 0)
    terms["base_cpi"] = np.round(floats_of(bonds, "base_cpi"), 5)

"""Terms that were loaded and have no effect, which their user should hear of."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from indexmill.bonds.book import BondBook
from indexmill.bonds.compiled import NOT_A_DAY, day_numbers
from indexmill.bonds.redemptions import CALL_OPTION
from indexmill.bonds.terms import COMPOUNDED, is_one_of, is_overnight
from indexmill.core.arrays import Bools, Days, Ints, as_days, bools_of, floats_of, ints_of, texts_of


class UnusedTerm(NamedTuple):
    bond_id: str
    table: str
    sentence: str


def unused_terms(book: BondBook) -> list[UnusedTerm]:
    """One for each bond and term. A term that some version of the bond's terms does use is left out."""
    ids, found = texts_of(book.bonds, "bond_id"), []
    is_sound = book.terms["fault"] == 0
    for is_unused, words in _unused_columns(book):
        for name in sorted(set(ids[is_unused & is_sound]) - set(ids[~is_unused & is_sound])):
            found.append(UnusedTerm(name, "bonds", f"Bond {name} {words}: load a corrected bonds row."))
    for table, (rows, days, is_used), words in (
        ("coupon_rates", _floating_rates(book), "start no coupon period. Date each at its period's start"),
        ("call_schedule", _call_dates(book), "are after its maturity. Check the dates"),
    ):
        unused = set(zip(ids[rows[~is_used]], days[~is_used], strict=True))
        if unused:
            unused -= set(zip(ids[rows[is_used]], days[is_used], strict=True))
        by_bond: dict[str, list[np.datetime64]] = {}
        for name, day in sorted(unused):
            by_bond.setdefault(name, []).append(day)
        for name, (first, *others) in by_bond.items():
            dated = f"dated {first}" + (f" and {len(others)} later" if others else "")
            found.append(
                UnusedTerm(name, table, f"Bond {name} has unused {table} rows, {dated}, that {words}.")
            )
    return found


def _unused_columns(book: BondBook) -> Iterator[tuple[Bools, str]]:
    bonds, terms = book.bonds, book.terms
    is_fixed = is_one_of(bonds, "coupon_type", "fixed", "step", "zero", "inflation_linked")
    yield (
        (terms["lockout_days"] > 0) & ~is_overnight(terms["method"]),
        "has lockout_days, which only an overnight rate_method uses",
    )
    yield (
        is_fixed & (texts_of(bonds, "reference_rate") != "") & ~np.isnan(floats_of(bonds, "margin")),
        "has a reference_rate and margin, which only a coupon_type of floating or fixed_to_floating uses",
    )
    yield (
        (ints_of(bonds, "index_lag_months") == 8) & (terms["price_index"] < 0),
        "has index_lag_months, which only a coupon_type of inflation_linked uses",
    )
    yield (
        (terms["yield_convention"] != COMPOUNDED) & (terms["float_from"] == NOT_A_DAY) & ~is_fixed,
        "has a yield_convention, but floats and so has no yield",
    )
    yield (
        is_one_of(bonds, "coupon_type", "zero") & (floats_of(bonds, "coupon") > 0),
        "has a coupon, which a coupon_type of zero does not pay",
    )
    yield (
        bools_of(bonds, "end_of_month") & (terms["roll_day"] >= 28) & (terms["roll_day"] < 31),
        "has end_of_month, but its stated dates do not fall on month ends",
    )


def _slices(first: Ints, end: Ints) -> tuple[Ints, Ints]:
    """Each position in every row's slice of a table, and that row."""
    rows = np.repeat(np.arange(len(first)), end - first)
    return rows, np.arange(len(rows)) + (end - np.cumsum(end - first))[rows]


def _floating_rates(book: BondBook) -> tuple[Ints, Days, Bools]:
    """A floating period takes only the rate that is dated at its start."""
    terms = book.terms
    rows, at = _slices(terms["supplied_from"], terms["supplied_to"])
    days = as_days(book.lookups.supplied_days[at])
    moved = book.adjusted(rows, days)
    is_used = (terms["fault"][rows] > 0) | (day_numbers(moved) < terms["float_from"][rows])
    floats = np.flatnonzero(~is_used)
    is_used[floats] = book.period_start(rows[floats], moved[floats]) == moved[floats]
    return rows, days, is_used


def _call_dates(book: BondBook) -> tuple[Ints, Days, Bools]:
    rows, at = _slices(book.terms["redemptions_from"], book.terms["redemptions_to"])
    records = book.redemptions.records[at]
    days = as_days(records["day"])
    return rows, days, (records["kind"] != CALL_OPTION) | ~(days > book.maturity[rows])

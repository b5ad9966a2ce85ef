"""Payments of linkers that lag their price index by eight months, as the older index-linked gilts do.

Each payment is indexed by one month's value, which is known before its coupon period starts. So the
quote and the accrued interest are in money, and there is no daily index ratio.
"""

import math

import numpy as np

from indexmill.bonds.compiled import helper
from indexmill.bonds.day_counts import first_day_of, month_of
from indexmill.bonds.lookups import Lookups, fixing_on
from indexmill.bonds.terms import Terms

LAG_MONTHS = 8
ASSUMED_INFLATION = 0.03
"""A year, after the latest month published. The UK Debt Management Office's real yields assume it."""
OLDEST_LATEST_MONTH = 2
"""A month is published in the next one, so an older latest month means that releases are not loaded."""


@helper
def rounded_payment(bond: Terms, amount: float) -> float:
    if bond.rounding == 0 or np.isnan(amount):
        return amount
    # The nudge keeps a product that is whole on paper from falling a step short in binary.
    return math.floor(amount * bond.rounding + (1e-7 if bond.rounds_down else 0.5)) / bond.rounding


@helper
def _index_ratio(bond: Terms, lookups: Lookups, month: int) -> float:
    return fixing_on(lookups, bond.price_index, first_day_of(month)) / bond.base_cpi


@helper
def indexed_payment(bond: Terms, lookups: Lookups, amount: float, paid_on: int) -> float:
    """What is paid for an unindexed amount. For any other bond, the amount itself."""
    if bond.price_index < 0:
        return amount
    return rounded_payment(bond, amount * _index_ratio(bond, lookups, month_of(paid_on) - LAG_MONTHS))


@helper
def projected_payment(bond: Terms, lookups: Lookups, amount: float, paid_on: int, known_by: int) -> float:
    """As `indexed_payment`, at the assumed inflation where its month is not visible by `known_by`."""
    if bond.price_index < 0:
        return amount
    latest, month = fixing_on(lookups, bond.price_index + 1, known_by), month_of(paid_on) - LAG_MONTHS
    if month <= latest:
        return indexed_payment(bond, lookups, amount, paid_on)
    if not latest >= month_of(known_by) - OLDEST_LATEST_MONTH:
        return np.nan
    return (
        amount * _index_ratio(bond, lookups, int(latest)) * (1 + ASSUMED_INFLATION) ** ((month - latest) / 12)
    )

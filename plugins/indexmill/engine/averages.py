"""Bonds' yield and risk, and an index's averages of them. Cash is left out of every average."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from indexmill.core.arrays import Floats
from indexmill.engine.holdings import Holdings
from indexmill.engine.marks import Marks
from indexmill.engine.panels import ratio
from indexmill.engine.uniform import zero_unless
from indexmill.engine.valuation import Valuation, Valuer


def measures(valuer: Valuer, marks: Marks, dirty_price: Floats) -> dict[str, Any]:
    """Bonds' yield and risk, under the names that datasets give them."""
    is_simple = valuer.conventions.simple_last_period
    book = valuer.market.book
    found = book.analytics_from_dirty_price(marks.rows, marks.settlement, dirty_price, is_simple, marks.days)
    return {
        "yield": found.yield_percent,
        "macaulay_duration": found.macaulay_duration,
        "modified_duration": found.modified_duration,
        "convexity": found.convexity,
        "yield_is_bounded": found.is_bounded,
    }


def coupon_and_life(valuer: Valuer, bonds: Valuation, once_cash: float) -> dict[str, Floats]:
    marks = bonds.marks
    found = {
        "coupon": valuer.terms.coupon_rate(marks.rows, marks.settlement, marks.accrual),
        "years_to_maturity": valuer.market.book.years_to_maturity(marks.rows, marks.settlement),
    }
    if bonds.is_invested.all():
        return found
    return {name: np.where(bonds.is_invested, values, once_cash) for name, values in found.items()}


def averages(
    holdings: Holdings, weighted: Mapping[str, tuple[Floats, Floats]], **totals: Floats
) -> dict[str, Floats]:
    """By index, the mean of each pair of values and weights, over the bonds with a value; then totals."""
    panels, divisors = dict(totals), {}
    summed = {id(panel): name for name, panel in totals.items()}
    for name, (values, weights) in weighted.items():
        is_known = ~np.isnan(values)
        panels[name] = zero_unless(is_known, values) * weights
        known = weights if is_known.all() or not weights[~is_known].any() else zero_unless(is_known, weights)
        divisors[name] = summed.setdefault(id(known), f"{name} weights")
        panels[divisors[name]] = known
    sums = holdings.sums(panels)
    means = {name: ratio(sums[name], sums[divisors[name]]) for name in weighted}
    return means | {name: sums[name] for name in totals}


def by_duration(duration: Floats, value: Floats) -> Floats:
    """The weights of yields."""
    return zero_unless(~np.isnan(duration), duration) * value


def index_analytics(
    holdings: Holdings, by_bond: Mapping[str, Floats], value: Floats, face: Floats, cash: Floats
) -> dict[str, Any]:
    """The usual set, from `measures` and `coupon_and_life`."""
    weighted = {
        "yield": (by_bond["yield"], by_duration(by_bond["modified_duration"], value)),
        **{name: (by_bond[name], value) for name in ("macaulay_duration", "modified_duration", "convexity")},
        "average_coupon": (by_bond["coupon"], face),
        "years_to_maturity": (by_bond["years_to_maturity"], face),
    }
    found = averages(holdings, weighted, market_value=value, notional=face, cash=cash)
    return found | {"bond_count": holdings.counts(face > 0)}

"""An index's yield, risk, coupon and life, as averages of its bonds'. Cash is left out of every one."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from indexmill.bonds.book import BondBook
from indexmill.core.arrays import Bools, Days, Floats, Ints
from indexmill.engine.panels import ratio

_BY_VALUE = ("macaulay_duration", "modified_duration", "convexity")
_BY_FACE = ("average_coupon", "years_to_maturity")


def measures(
    book: BondBook, rows: Ints, settlement: Days, dirty_price: Floats, *, simple_last_period: bool = False
) -> dict[str, Any]:
    """Bonds' yield and risk, under the names that datasets give them."""
    found = book.analytics_from_dirty_price(rows, settlement, dirty_price, simple_last_period)
    return {
        "yield": found.yield_percent,
        "macaulay_duration": found.macaulay_duration,
        "modified_duration": found.modified_duration,
        "convexity": found.convexity,
        "yield_is_bounded": found.is_bounded,
    }


def terms_to_sum(
    risk: Mapping[str, Floats], is_alive: Bools, value: Floats, coupon: Floats, years: Floats, cash: Floats
) -> dict[str, Floats]:
    """Panels of days by bonds, per 100 face. A yield weighs by duration and value."""
    face = is_alive * 100.0
    by_value = {name: np.where(is_alive, risk[name], 0) * value for name in _BY_VALUE}
    return {
        "yield": np.where(is_alive, risk["yield"], 0) * by_value["modified_duration"],
        **by_value,
        "average_coupon": coupon * face,
        "years_to_maturity": years * face,
        "market_value": value,
        "notional": face,
        "cash": cash,
    }


def averages_from(sums: Mapping[str, Floats]) -> dict[str, Floats]:
    """`sums` are those of `terms_to_sum`, by index. Market value, notional and cash stay totals."""
    return {
        **sums,
        "yield": ratio(sums["yield"], sums["modified_duration"]),
        **{name: ratio(sums[name], sums["market_value"]) for name in _BY_VALUE},
        **{name: ratio(sums[name], sums["notional"]) for name in _BY_FACE},
    }

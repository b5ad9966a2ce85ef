"""The eight return types, each from the last month end."""

import numpy as np

from indexmill.core.arrays import Floats
from indexmill.engine.panels import ratio
from indexmill.families.rmbs.return_types import RETURN_TYPES


def levels_from(base: dict[str, Floats], sums: dict[str, Floats]) -> dict[str, Floats]:
    """Panels of days by indices. `base` has the month end's levels and values, `sums` the days' values."""
    points = ratio(base["gross_price"], base["market_value"], otherwise=0)
    coupons = base["coupon_income"] + points * sums["interest"]
    redemptions = base["redemption_income"] + points * sums["principal"]
    earned = sums["interest"] + sums["accrued_value"] - base["accrued_value"]
    levels = {
        "total": base["total"]
        * ratio(sums["market_value"] + sums["cash"], base["market_value"] + base["cash"]),
        "price": base["price"] * ratio(sums["clean_value"], base["clean_value"]),
        "gross_price": base["gross_price"] * ratio(sums["market_value"], base["market_value"]),
        "coupon_income": coupons,
        "redemption_income": redemptions,
        "income": coupons + redemptions,
        "total_interest": base["total_interest"] + points * earned,
        "accrued": points * sums["accrued_value"],
    }
    return {name: np.where(base["market_value"] == 0, base[name], levels[name]) for name in RETURN_TYPES}

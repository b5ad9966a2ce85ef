"""The eight return types, each from the last month end."""

import numpy as np

from indexmill.core.arrays import Floats
from indexmill.engine.chaining import from_base_value
from indexmill.engine.panels import ratio
from indexmill.families.rmbs.return_types import RETURN_TYPES


def levels_from(base: dict[str, Floats], sums: dict[str, Floats]) -> dict[str, Floats]:
    """Panels of days by indices. `base` has the month end's levels and values, `sums` the days' values.

    A wholly repaid index resumes from `last_gross_price`, its last month-end level above 0 (5.8).
    """
    points = ratio(base["last_gross_price"], base["market_value"], otherwise=0)
    coupons = base["coupon_income"] + points * sums["interest"]
    redemptions = base["redemption_income"] + points * sums["principal"]
    earned = sums["interest"] + sums["accrued_value"] - base["accrued_value"]
    levels = {
        "total": from_base_value(
            base["total"], sums["market_value"] + sums["cash"], base["market_value"] + base["cash"]
        ),
        "price": from_base_value(base["price"], sums["clean_value"], base["clean_value"]),
        "gross_price": from_base_value(base["last_gross_price"], sums["market_value"], base["market_value"]),
        "coupon_income": coupons,
        "redemption_income": redemptions,
        "income": coupons + redemptions,
        "total_interest": base["total_interest"] + points * earned,
        "accrued": points * sums["accrued_value"],
    }
    return {name: np.where(base["market_value"] == 0, base[name], levels[name]) for name in RETURN_TYPES}

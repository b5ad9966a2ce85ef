"""The move, by bond, of an index that holds fixed-coupon bonds."""

import numpy as np

from indexmill.core.arrays import Bools
from indexmill.engine.attribution import Period, Split, change, in_points, on_first_move


def split_by_bond(period: Period, return_type: str, holds_cash: Bools | bool = True) -> Split:
    """Cash that is not held is reinvested in the index's bonds on the day it is paid."""
    price, is_alive = period.bond("price"), period.bond("needs_price") == 1
    cash = period.bond("coupon_cash") + period.bond("redemption_cash")
    accrued = period.bond("accrued") + period.bond("ex_dividend_coupon")
    paid = price[0].copy()
    if period.starts_at_rebalance:
        # That day's `bond_days` are those of the old list.
        price[0], paid, is_alive[0], cash[0] = period.member("bid"), period.member("base_price"), True, 0
        accrued[0] = period.member("accrued") + period.member("xd") * period.member("ex_dividend_coupon")
    parts = {
        "price": np.where(is_alive[1:], change(price), 0),
        "paydown": np.where(is_alive[1:], 0, change(price)),
        "cost": on_first_move(price[0] - paid, period),
    }
    opening = np.vstack([paid, price[1:-1]])
    if return_type == "total":
        parts["coupon"] = change(accrued + cash - price * ~is_alive)
        invested = opening * is_alive[:-1] + accrued[:-1] + cash[:-1] * holds_cash
    else:
        invested = opening * (is_alive[:-1] | holds_cash)
    held = period.member("amount") * period.member("cap_factor")
    capital = np.where(invested.any(axis=1), invested @ held, np.inf)
    return in_points(np.outer(period.level(return_type)[:-1] / capital, held), invested, **parts)

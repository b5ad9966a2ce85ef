"""What a bond that trades flat does not pay."""

from dataclasses import replace

import numpy as np

from indexmill.core.arrays import Bools, Days, Floats
from indexmill.engine.day_to_day import day_before, running_total
from indexmill.engine.fixed_coupon_days import BondDays

MEMORY = ("is_alive", "coupons_due", "unpaid_coupons", "unpaid_principal", "unpaid_last_interest")
"""The figures of the day before that `less_unpaid` needs. All but the first are 0 when a bond is bought."""


def less_unpaid(
    bonds: BondDays, is_flat: Bools, maturity: Days, before: dict[str, Floats]
) -> tuple[BondDays, dict[str, Floats]]:
    """The bonds' days, and the panels of `MEMORY`.

    While it is flat a bond has no accrued interest and misses its coupons for good. If it matures then, it
    is taken to repay its last good bid.
    """
    ends_flat = is_flat & ~bonds.is_alive & (day_before(before["is_alive"], bonds.is_alive) == 1)
    falling_due = bonds.coupon_cash - day_before(before["coupons_due"], bonds.coupon_cash)
    defaults = ends_flat & (bonds.settlement >= maturity)
    each_day = {
        "unpaid_coupons": np.where(is_flat, falling_due, 0),
        "unpaid_principal": np.where(defaults, bonds.price - bonds.quotes.bid, 0),
        "unpaid_last_interest": np.where(ends_flat, bonds.redemption_cash - bonds.price, 0),
    }
    unpaid = {name: running_total(before[name], lost) for name, lost in each_day.items()}
    paid = replace(
        bonds,
        price=bonds.price - unpaid["unpaid_principal"],
        accrued=np.where(is_flat, 0, bonds.accrued),
        ex_dividend_coupon=np.where(is_flat, 0, bonds.ex_dividend_coupon),
        coupon_cash=bonds.coupon_cash - unpaid["unpaid_coupons"],
        redemption_cash=bonds.redemption_cash - unpaid["unpaid_principal"] - unpaid["unpaid_last_interest"],
    )
    return paid, {"is_alive": bonds.is_alive.astype(np.float64), "coupons_due": bonds.coupon_cash, **unpaid}

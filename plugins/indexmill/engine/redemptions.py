"""What a call, tender, conversion or maturity pays."""

from dataclasses import dataclass

import numpy as np

from indexmill.core.arrays import Bools, Floats
from indexmill.engine.corporate_actions import PAR
from indexmill.engine.day_to_day import last_set, require_known
from indexmill.engine.marks import Marker, Marks


@dataclass(frozen=True)
class Redemptions:
    """Panels of closes by bonds, from the eve on. They are 0 until a bond is redeemed, and then stand."""

    redemption_price: Floats
    redemption_due: Floats
    """The price, with the interest to that day."""
    unpaid_principal: Floats
    unpaid_last_interest: Floats
    """All four are per 100 of the face that was redeemed."""
    redeemed_face: Floats
    """Indexed, for 1 of the original."""

    @property
    def price_paid(self) -> Floats:
        return self.redemption_price - self.unpaid_principal

    @property
    def principal(self) -> Floats:
        return self.price_paid * self.redeemed_face

    @property
    def proceeds(self) -> Floats:
        return (self.redemption_due - self.unpaid_principal - self.unpaid_last_interest) * self.redeemed_face


def redemptions(
    marker: Marker,
    marks: Marks,
    bid: Floats,
    owed: Floats,
    face: Floats,
    is_cash: Bools,
    eve: dict[str, Floats],
) -> Redemptions:
    """`owed` is any ex-dividend coupon that is due to the index. `is_cash` starts with the eve.

    A bond that trades flat pays no last interest, and if it matures it is taken to repay its last good bid. A
    redemption that is later withdrawn goes back to 0, so its cash is returned.
    """
    rules, ends = marker.conventions, is_cash[1:] & ~is_cash[:-1]
    called_on = marker.actions.called_on[marks.securities]
    is_called = called_on < marker.terms.maturity[marks.rows]
    call_price = bid if rules.redeems_at_last_bid else marker.actions.call_price[marks.securities]
    price = np.where(is_called, call_price, PAR)

    def why(day: int, bond: int) -> str:
        name, on = marker.name(marks, day, bond), marks.settlement[day, bond]
        return f"{name} is redeemed on {on} at no price. Load that row of `events` with one."

    require_known(price, marks.days[:, 0], why, ends & (face > 0))
    due = price + np.nan_to_num(marks.accrual.interest) + np.nan_to_num(owed)
    is_floored = rules.deflation_floor & ~is_called
    each_day = {
        "redemption_price": price,
        "redemption_due": due,
        "unpaid_principal": np.where(marks.is_flat & ~is_called, price - bid, 0),
        "unpaid_last_interest": np.where(marks.is_flat, due - price, 0),
        "redeemed_face": face * np.where(is_floored, np.maximum(marks.index_ratio, 1), marks.index_ratio),
    }
    standing = {}
    for name, panel in each_day.items():
        first = np.where(np.isnan(eve[name]), panel[0] * is_cash[1], eve[name])
        standing[name] = np.where(is_cash, np.nan_to_num(np.vstack([first, last_set(first, panel, ends)])), 0)
    return Redemptions(**standing)

"""What a call, tender, conversion or maturity pays."""

from typing import NamedTuple

import numpy as np

from indexmill.core.arrays import ONE_DAY, Bools, Floats
from indexmill.engine.day_to_day import last_set, require_known
from indexmill.engine.marks import Marker, Marks
from indexmill.engine.position import AT_REDEMPTION


class Redemptions(NamedTuple):
    """Panels of closes by bonds, from the eve on. They are 0 until a bond is redeemed, and then stand."""

    price: Floats
    principal: Floats
    proceeds: Floats
    """The last two are per 100 original face; proceeds include the interest to that day."""
    closing: dict[str, Floats]
    """`AT_REDEMPTION`, by bond."""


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
    closing = {name: np.zeros(bid.shape[1]) for name in AT_REDEMPTION}
    found = Redemptions(np.zeros(is_cash.shape), np.zeros(is_cash.shape), np.zeros(is_cash.shape), closing)
    bonds = np.flatnonzero(is_cash.any(axis=0))
    is_cash, rows, is_flat = is_cash[:, bonds], marks.rows[:, bonds], marks.is_flat[:, bonds]
    ratio, interest, bid, owed, face = (
        panel[:, bonds] for panel in (marks.index_ratio, marks.accrual.interest, bid, owed, face)
    )
    rules, securities, ends = marker.conventions, marks.securities[..., bonds], is_cash[1:] & ~is_cash[:-1]
    is_called = marker.actions.called_on[securities] < marker.terms.maturity[rows]
    call_price = bid if rules.redeems_at_last_bid else marker.actions.call_price[securities]
    price = np.where(is_called, call_price, marker.terms.redemption_price[rows])

    def why(day: int, bond: int) -> str:
        name, on = marker.name(marks, day, bonds[bond]), marks.settlement[day, bonds[bond]]
        if not is_called[day, bond]:
            return marker.market.book.why_no_yield(rows[day, bond], on - ONE_DAY)
        return f"{name} is redeemed on {on} at no price. Load that row of `events` with one."

    require_known(price, marks.days[:, 0], why, ends & (face > 0))
    due = price + np.nan_to_num(interest) + np.nan_to_num(owed)
    each_day = {
        "redemption_price": price,
        "redemption_due": due,
        "unpaid_principal": np.where(is_flat & ~is_called, price - bid, 0),
        "unpaid_last_interest": np.where(is_flat, due - price, 0),
        "redeemed_face": face * np.where(rules.deflation_floor & ~is_called, np.maximum(ratio, 1), ratio),
    }
    kept = {}
    for name, panel in each_day.items():
        first = np.where(np.isnan(eve[name][bonds]), panel[0] * is_cash[1], eve[name][bonds])
        since_end = last_set(first, panel, ends)
        kept[name] = np.where(is_cash & ~np.isnan(since_end), since_end, 0)
        closing[name][bonds] = kept[name][-1]
    unpaid, face = kept["unpaid_principal"], kept["redeemed_face"]
    found.price[:, bonds] = kept["redemption_price"] - unpaid
    found.principal[:, bonds] = found.price[:, bonds] * face
    found.proceeds[:, bonds] = (kept["redemption_due"] - unpaid - kept["unpaid_last_interest"]) * face
    return found

"""A floating-rate index's move by note, and its rules in words."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from indexmill.core.arrays import Floats
from indexmill.engine.attribution import (
    Attributor,
    Fact,
    Period,
    Split,
    change,
    in_points,
    none_of,
    on_first_move,
    one_of,
)
from indexmill.families.floaters.rulebook import FloaterRulebook


class FloaterAttributor(Attributor[FloaterRulebook]):
    def split(self, period: Period, return_type: str) -> Split:
        factor, fx, cash = map(period.bond, ("sink_factor", "fx_rate", "month_to_date_cash"))
        redemption = period.bond("redemption_cash")[1:]
        # A note that has become cash has no marks. On the day it sinks to nothing, its price stands.
        bid, accrued = period.bond("bid"), np.nan_to_num(period.bond("accrued"))
        before = np.where(factor[:-1] > 0, bid[:-1], 0)
        after = np.where((factor[1:] > 0) | (redemption > 0), bid[1:], before)
        redeemed_interest = np.where(redemption > 0, accrued[1:] * factor[:-1], 0)
        principal = period.bond("sink_cash")[1:] + redemption - redeemed_interest
        local = {
            "price": (after - before) * factor[:-1],
            "coupon": change(accrued * factor) + period.bond("coupon_cash")[1:] + redeemed_interest,
            "paydown": principal + change(factor) * after,
        }
        # Every month starts at a rebalance, where `bond_days` still has the old list's cash.
        cash[0] = 0
        value = np.where(factor > 0, (bid + accrued) * factor, 0) + cash
        start_value, start_level = value[0] * fx[0], period.level(return_type)[0]
        split = in_points(
            start_level * period.member("weight") / start_value,
            (value * fx)[:-1],
            **{name: part * fx[:-1] for name, part in local.items()},
            fx=value[1:] * change(fx),
        )
        split.by_bond["cost"] = on_first_move(-start_level * _trading_costs(period), period)
        return replace(split, of_index={"rounding": change(self._rounding(period, start_level))})

    def _rounding(self, period: Period, start_level: float) -> Floats:
        """What the rule for rounding adds to each day's level. A month starts from a rounded one."""
        unrounded = start_level * (1 + period.analytics("month_to_date_return"))
        is_same = period.rules(1).level_decimals == self.rulebook.level_decimals
        added = [
            (self.rulebook if is_same else period.rules(row)).rounded(level) - level
            for row, level in enumerate(unrounded.tolist()[1:], 1)
        ]
        return np.array([0.0, *added])

    def facts(self, period: Period) -> Iterator[Fact]:
        day = period.record("index_analytics")
        yield Fact("month_to_date_return", day["month_to_date_return"], "before rounding, net of cost")
        yield Fact(
            "transaction_cost", day["transaction_cost"], "charged on the first day after the rebalance"
        )
        yield Fact("cash_weight", day["cash_weight"], "paid since the rebalance; earns nothing")

    def universe(self) -> str:
        return "floating-rate notes that have no mortgage `sector`"

    def requirements(self) -> dict[str, str]:
        selection = self.rulebook.selection
        return {
            "currency": one_of(selection.currencies),
            "coupon_type": one_of(selection.coupon_types),
            "issuer_type": one_of(selection.issuer_types),
            "features": none_of(selection.excluded_features),
            "settled": "first settled on or before the limit",
            "redemption": "not redeemed by the cut-off",
            "amount": "amount x sink factor at least the limit",
            "rating": "composite notch at most the limit; AAA is 1",
            "default": "no agency rates it as in default",
            "priced": "a good price dated on or after the limit",
            "life_at_issue": "matures on or after the limit",
            "min_life": "matures on or after the limit",
            "max_life": "matures on or before the limit",
        }


def _trading_costs(period: Period) -> Floats:
    """The spread on each rise in starting weight, unless the month was charged nothing."""
    bid, ask, accrued = (period.bond(name)[0] for name in ("bid", "ask", "accrued"))
    if period.analytics("transaction_cost")[1] == 0:
        return np.zeros(len(bid))
    rise = period.member("weight") - np.nan_to_num(period.previous_member("weight"))
    return (ask - bid) / (bid + accrued) * np.maximum(rise, 0)


ATTRIBUTOR = FloaterAttributor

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
    none_of,
    on_first_move,
    one_of,
)
from indexmill.engine.contributions import BondRecord, in_points
from indexmill.families.floaters.rulebook import FloaterRulebook


class FloaterAttributor(Attributor[FloaterRulebook]):
    def split(self, period: Period, return_type: str) -> Split:
        factor, cash, redemption = map(period.bond, ("sink_factor", "month_to_date_cash", "redemption_cash"))
        accrued = np.nan_to_num(period.bond("accrued"))
        at_price = redemption - np.where(redemption > 0, accrued * np.roll(factor, 1, axis=0), 0)
        principal = period.bond("redeemed_principal", at_price)
        interest = (
            period.bond("coupon_cash") + period.bond("extraordinary_cash", 0.0) + redemption - principal
        )
        # Every month starts at a rebalance, where `bond_days` still has the old list's cash.
        cash[0] = 0
        value, parts = BondRecord(
            price=period.bond("bid"),
            factor=factor,
            accrued=accrued + period.bond("ex_dividend_coupon", 0.0),
            interest=interest[1:],
            principal=(principal + period.bond("sink_cash"))[1:],
            cash=cash,
            fx_rate=period.bond("fx_rate"),
        ).moves(period)
        start_level = period.level(return_type)[0]
        split = in_points(start_level * period.member("weight") / value[0], value, parts)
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
        return "floating-rate notes whose `sector` does not mark them as mortgage-backed"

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

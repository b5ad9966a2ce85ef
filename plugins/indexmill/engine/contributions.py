"""The one attribution: each bond's share of a published move, from what was stored with it."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from indexmill.core.arrays import Bools, Floats
from indexmill.engine.attribution import Attributor, Fact, Period, R, Split, change, on_first_move, summed


@dataclass(frozen=True)
class BondRecord:
    """Panels of a period's closes by members, in the terms of the valuation. A number stands for a panel."""

    price: Floats
    """NaN once no price counts."""
    factor: Floats
    accrued: Floats | float = 0.0
    """With any ex-dividend coupon that is owed."""
    interest: Floats | float = 0.0
    principal: Floats | float = 0.0
    """Both are paid on each day after the first, per 100 original face."""
    cash: Floats | float = 0.0
    """What the index still holds of them."""
    index_ratio: Floats | None = None
    fx_rate: Floats | None = None
    base_price: Floats | None = None
    """By member, what it was bought at, if the period starts there."""

    def moves(self, period: Period) -> tuple[Floats, dict[str, Floats]]:
        """What 100 original face of each bond was worth before each move, and the parts of its change."""
        # An exchanged bond's price is restated for the old face, so that the exchange itself moves nothing.
        exchanged = period.bond("exchange_factor", 1.0)
        price, factor = self.price * exchanged, self.factor / exchanged
        accrued = np.nan_to_num(self.accrued * exchanged) * factor
        ratio, fx_rate = (
            np.nan_to_num(np.ones(price.shape) if each is None else each)
            for each in (self.index_ratio, self.fx_rate)
        )
        before, cash = np.nan_to_num(price[:-1]), np.broadcast_to(self.cash, price.shape)[:-1]
        after = np.where(np.isnan(price[1:]), before, price[1:])
        face, closing = (factor * ratio)[:-1], after * factor[1:] + accrued[1:]
        cost = (
            on_first_move(0.0 * before[0] if self.base_price is None else before[0] - self.base_price, period)
            * face
        )
        local = {
            "price": (after - before) * face,
            "coupon": change(accrued) * ratio[:-1] + self.interest,
            "paydown": change(factor) * after * ratio[:-1] + self.principal,
            "cost": cost,
        }
        if self.index_ratio is not None:
            local["inflation"] = closing * change(ratio)
        parts = {name: part * fx_rate[:-1] for name, part in local.items()}
        if self.fx_rate is not None:
            parts["fx"] = (closing * ratio[1:] + cash + self.interest + self.principal) * change(fx_rate)
        return (before * face + (accrued * ratio)[:-1] - cost + cash) * fx_rate[:-1], parts


def in_points(scale: Floats, value: Floats, parts: dict[str, Floats], *, without: str = "") -> Split:
    """From panels per 100 face, and the index points that one unit of them is worth."""
    return Split({name: part * scale for name, part in parts.items() if name != without}, value * scale)


def by_market_value(
    period: Period, return_type: str, amount: Floats, value: Floats, parts: dict[str, Floats]
) -> Split:
    """For an index whose move is the gain on all that it held, over its value at the close before."""
    worth = summed(value * amount)
    # With nothing of value the level stands.
    points = period.level(return_type)[:-1] / np.where(worth == 0, np.inf, worth)
    return in_points(np.outer(points, amount), value, parts, without="coupon" * (return_type == "price"))


def as_bought(period: Period, panel: Floats, is_invested: Bools, column: str) -> Floats:
    """At a rebalance, `bond_days` is that of the old list, in which a member may have become cash."""
    if period.starts_at_rebalance:
        panel[0] = np.where(is_invested[0], panel[0], period.member(column, 1.0))
    return panel


class MarketValueAttributor(Attributor[R]):
    """For the datasets that `market_value_index.analytics` gives."""

    def split(self, period: Period, return_type: str) -> Split:
        is_invested, price = period.bond("needs_price") == 1, period.bond("price")
        cash = period.bond("coupon_cash") + period.bond("redemption_cash")
        principal = period.bond("principal_cash", price * ~is_invested)
        accrued, price = (
            period.bond("accrued") + period.bond("ex_dividend_coupon"),
            np.where(is_invested, price, np.nan),
        )
        if period.starts_at_rebalance:
            price[0], cash[0], principal[0] = period.member("bid"), 0, 0
            accrued[0] = period.member("accrued") + period.member("xd") * period.member("ex_dividend_coupon")
        if return_type == "price":
            accrued, cash = 0 * accrued, principal
        scales: dict[str, Any] = {name: period.bond(name, 1.0) for name in ("index_ratio", "fx_rate")}
        record = BondRecord(
            price=price,
            factor=as_bought(period, period.bond("sink_factor", is_invested), is_invested, "factor"),
            accrued=accrued,
            interest=change(cash - principal),
            principal=change(principal),
            cash=cash * period.member("holds_cash", 1.0),
            base_price=period.member("base_price") if period.starts_at_rebalance else None,
            **{name: panel for name, panel in scales.items() if (panel != 1).any()},
        )
        amount = period.member("amount") * period.member("cap_factor")
        return by_market_value(period, return_type, amount, *record.moves(period))

    def facts(self, period: Period) -> Iterator[Fact]:
        if period.member("holds_cash", 1.0).any():
            yield Fact(
                "cash", period.record("index_analytics")["cash"], "paid since the rebalance; earns nothing"
            )

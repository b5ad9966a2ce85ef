"""What one close must remember of each bond held, and the cash that bonds pay."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pyarrow as pa

from indexmill.core.arrays import Days, Floats, Ints, days_of, floats_of
from indexmill.engine.market import Market
from indexmill.engine.uniform import is_uniform, total

# NaN is for the valuation to work out.
AT_REDEMPTION = {
    # Per 100 of the face that was redeemed.
    "redemption_price": np.nan,
    "redemption_due": np.nan,  # with the interest to that day
    "unpaid_principal": 0.0,
    "unpaid_last_interest": 0.0,
    "redeemed_face": np.nan,  # indexed, for 1 of the original
}
AS_BOUGHT = {
    "xd": 1.0,  # 0 if it was bought ex-dividend, without its next coupon
    "factor": 1.0,
    "is_alive": 1.0,  # not redeemed
    # Per 100 original face, since the rebalance.
    "coupons_due": 0.0,
    "unpaid_coupons": 0.0,
    "extraordinary": 0.0,
    "sinks": 0.0,
    **AT_REDEMPTION,
}


@dataclass(frozen=True)
class Position:
    """The bonds of a list at one close. It is stored as the state's table `positions`."""

    securities: Ints
    date: np.datetime64
    bought_on: np.datetime64
    """The last rebalance."""
    held_since: Days
    """By bond, the rebalance at which it joined."""
    figures: dict[str, Floats]
    """By bond, each of `AS_BOUGHT`."""

    @classmethod
    def of(cls, securities: Ints, date: np.datetime64, bought_on: np.datetime64, **known: np.ndarray) -> Self:
        count = len(securities)
        figures = {name: known.get(name, np.full(count, default)) for name, default in AS_BOUGHT.items()}
        return cls(securities, date, bought_on, known.get("held_since", np.full(count, bought_on)), figures)

    def to_table(self, market: Market) -> pa.Table:
        dates = {name: getattr(self, name) for name in ("date", "bought_on", "held_since")}
        by_bond = {name: np.full(len(self.securities), day) for name, day in dates.items()}
        return pa.table({"bond_id": market.ids.take(self.securities), **by_bond, **self.figures})

    @classmethod
    def from_table(cls, table: pa.Table, market: Market, today: np.datetime64) -> Self:
        """An empty list has no dates, and needs none."""
        date, bought_on = (np.append(days_of(table, name), today)[0] for name in ("date", "bought_on"))
        figures = {name: floats_of(table, name) for name in AS_BOUGHT}
        return cls(
            market.securities(table["bond_id"]), date, bought_on, days_of(table, "held_since"), figures
        )


@dataclass(frozen=True)
class Cash:
    """Panels of days by bonds, per 100 original face, in each bond's currency."""

    coupons: Floats
    extraordinary: Floats
    sinks: Floats
    """Principal repaid in part: by a sinking fund, or as a trustee reports."""
    redemption: Floats
    """The whole of a call or maturity, with the interest accrued to it."""
    redeemed_principal: Floats

    @property
    def total(self) -> Floats:
        return total(self.coupons, self.sinks, self.redemption, self.extraordinary)

    @property
    def interest(self) -> Floats:
        last = (
            self.redemption if is_uniform(self.redemption, 0) else self.redemption - self.redeemed_principal
        )
        return total(self.coupons, self.extraordinary, last)

    @property
    def principal(self) -> Floats:
        return total(self.sinks, self.redeemed_principal)

"""The bonds that each index holds, and what they are worth."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from indexmill.core.arrays import Bools, Floats, Ints, floats_of, positions
from indexmill.engine.market import Market
from indexmill.engine.panels import index_sums
from indexmill.engine.prices import Quotes
from indexmill.families.rmbs.standing import Standing

Columns = dict[str, Floats]


class Holdings:
    """What each index holds, in original face."""

    def __init__(self, market: Market, members: pa.Table, index_ids: pa.Array) -> None:
        self.securities, self.bond = np.unique(market.securities(members["bond_id"]), return_inverse=True)
        self.bond_ids = market.ids.take(self.securities)
        self.index_ids, self.index = index_ids, positions(members["index_id"], index_ids)
        self.amount = floats_of(members, "amount")

    def sums(self, panels: Columns) -> Columns:
        """By index, the sums of panels of days by bonds that are per 100 original face."""
        sums = index_sums(
            list(panels.values()), self.bond, self.index, self.amount / 100, len(self.index_ids)
        )
        return dict(zip(panels, sums, strict=True))

    def opening_sums(self, by_holding: Columns) -> Columns:
        """The same for one day's values that go by holding, since a bond can be new to one index only."""
        panels, each = [values[None, :] for values in by_holding.values()], np.arange(len(self.bond))
        sums = index_sums(panels, each, self.index, self.amount / 100, len(self.index_ids))
        return {name: panel[0] for name, panel in zip(by_holding, sums, strict=True)}

    def count(self, panel: Bools) -> Ints:
        each_once = np.ones(len(self.bond))
        (counts,) = index_sums(
            [panel.astype(np.float64)], self.bond, self.index, each_once, len(self.index_ids)
        )
        return counts.astype(np.int64)


@dataclass(frozen=True)
class BondDays:
    """Panels of days by bonds. Cash is per 100 original face, since the month end."""

    quotes: Quotes
    standing: Standing
    base_factor: Floats
    interest: Floats
    principal: Floats

    @property
    def values(self) -> Columns:
        return {
            **values_at(self.quotes.bid, self.standing.accrued, self.standing.factor),
            "clean_value": self.quotes.bid * self.base_factor,
            "interest": self.interest,
            "principal": self.principal,
        }


def values_at(price: Floats, accrued: Floats, factor: Floats) -> Columns:
    """Per 100 original face."""
    return {
        "market_value": (price + accrued) * factor,
        "clean_value": price * factor,
        "accrued_value": accrued * factor,
    }

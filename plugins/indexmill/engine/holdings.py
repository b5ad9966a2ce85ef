"""What each index of a rulebook holds, and sums over it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pyarrow as pa

from indexmill.core.arrays import Bools, Floats, Ints, floats_of, positions
from indexmill.engine.market import Market
from indexmill.engine.panels import index_sums

HEADLINE = 0
"""Index ids are sorted, and the others add a suffix to the headline's."""


@dataclass(frozen=True)
class Holdings:
    """One entry for each index and bond, in the order of the list, which is the order of every sum."""

    index_ids: pa.Array
    index: Ints
    bond: Ints
    """A column of the valuation's panels."""
    amount: Floats
    unit: float = 100
    """Panels are per this much of `amount`."""

    @classmethod
    def of(
        cls,
        market: Market,
        lists: pa.Table,
        securities: Ints,
        index_ids: pa.Array,
        amount: Floats | None = None,
    ) -> Self:
        """`lists` has index_id, bond_id and amount, unless `amount` gives one for each security."""
        bond = securities.searchsorted(market.securities(lists["bond_id"]))
        held = floats_of(lists, "amount") if amount is None else amount[bond]
        return cls(index_ids, positions(lists["index_id"], index_ids), bond, held)

    @classmethod
    def of_headline(cls, index_id: str, amount: Floats, unit: float = 100) -> Self:
        return cls(pa.array([index_id]), np.full(len(amount), HEADLINE), np.arange(len(amount)), amount, unit)

    def only(self, kept: Bools) -> Self:
        return replace(self, index=self.index[kept], bond=self.bond[kept], amount=self.amount[kept])

    def sums(self, panels: Mapping[str, Floats]) -> dict[str, Floats]:
        """Panels of days by bonds, summed into panels of days by indices."""
        sums = index_sums(
            list(panels.values()), self.bond, self.index, self.amount / self.unit, len(self.index_ids)
        )
        return dict(zip(panels, sums, strict=True))

    def opening_sums(self, by_holding: Mapping[str, Floats]) -> dict[str, Floats]:
        """By index, the sums of values that go by holding, since a bond can be new to one index only."""
        sums = replace(self, bond=np.arange(len(self.bond))).sums(
            {n: v[None, :] for n, v in by_holding.items()}
        )
        return {name: panel[0] for name, panel in sums.items()}

    def counts(self, counted: Bools) -> Ints:
        once = replace(self, amount=np.ones(len(self.bond)), unit=1)
        return once.sums({"count": counted.astype(np.float64)})["count"].astype(np.int64)

    def headline_amounts(self, bond_count: int) -> Floats:
        return np.bincount(self.bond, self.amount * (self.index == HEADLINE), bond_count).astype(np.float64)


def carried_on(
    levels: pa.Table | None, members: pa.Table, names: tuple[str, ...], base_value: float
) -> tuple[pa.Array, dict[str, Floats], Ints]:
    """The indices after a rebalance, a one-day panel of each of their levels, and those that start today."""
    known = levels["index_id"].combine_chunks() if levels is not None else pa.array([], pa.string())
    index_ids = pa.concat_arrays([known, members["index_id"].unique()]).unique().sort()
    before = positions(index_ids, known)
    opening = {
        n: np.append(floats_of(levels, n) if levels is not None else [], base_value)[before][None, :]
        for n in names
    }
    return index_ids, opening, np.flatnonzero(before < 0)

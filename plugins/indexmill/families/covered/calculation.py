"""The total return and price indices, chained from month end to month end, and their analytics."""

import logging

import numpy as np
import pyarrow as pa

from indexmill.core.arrays import Days, days_of, floats_of
from indexmill.engine.contract import Step, Tables
from indexmill.engine.fixed_coupon_analytics import Holdings, analytics
from indexmill.engine.fixed_coupon_days import value_bonds
from indexmill.engine.holding_periods import HoldingPeriodCalculator
from indexmill.engine.market import Market
from indexmill.engine.panels import level_rows, panel_rows, ratio
from indexmill.engine.prices import PriceHistory
from indexmill.families.covered.rulebook import CoveredRulebook

log = logging.getLogger(__name__)

_BASE_PRICES = {"total": "base_dirty_price", "price": "base_price"}


class CoveredCalculator(HoldingPeriodCalculator):
    """The state is `members`, and the levels at the last rebalance (`base`) and on the last day (`close`)."""

    def __init__(self, rulebook: CoveredRulebook, market: Market) -> None:
        super().__init__(market)
        self.rulebook, self.index_ids = rulebook, pa.array([rulebook.id])

    def rebalance(self, day: np.datetime64, members: pa.Table, prices: PriceHistory, state: Tables) -> Step:
        self._warn_if_thin(day, members)
        days = np.array([day])
        held = members.select(["bond_id", "amount", "cap_factor", "xd", *_BASE_PRICES.values()])
        bonds = value_bonds(self.market, prices, days, held, day)
        datasets = analytics(self.market, days, self._holdings(held), bonds, bonds.cash)
        if state:
            base, datasets = state["close"], {"bond_days": datasets["bond_days"]}
        else:
            levels = dict.fromkeys(_BASE_PRICES, np.full((1, 1), float(self.rulebook.base_value)))
            base = panel_rows(days, "index_id", self.index_ids, levels)
            datasets["levels"] = level_rows(days, self.index_ids, levels)
        return Step(datasets, {"members": held, "base": base, "close": base})

    def advance(self, days: Days, prices: PriceHistory, state: Tables, next_members: pa.Table | None) -> Step:
        held, base = state["members"], state["base"]
        bonds = value_bonds(self.market, prices, days, held, days_of(base, "date")[0])
        holdings = self._holdings(held)
        now = holdings.sums({"total": bonds.market_value + bonds.cash, "price": bonds.price})
        then = holdings.sums({name: floats_of(held, of)[None, :] for name, of in _BASE_PRICES.items()})
        levels = {name: floats_of(base, name) * ratio(now[name], then[name], otherwise=1) for name in now}
        close = panel_rows(days, "index_id", self.index_ids, levels).take([len(days) - 1])
        datasets = analytics(self.market, days, holdings, bonds, bonds.cash)
        datasets["levels"] = level_rows(days, self.index_ids, levels)
        return Step(datasets, {**state, "close": close})

    def _warn_if_thin(self, day: np.datetime64, members: pa.Table) -> None:
        issuers, where = len(members["issuer"].unique()), f"{self.rulebook.id} on {day}"
        if not len(members):
            log.warning("%s: no bond is eligible, so the levels stand until the next rebalance.", where)
        elif issuers < (needed := self.rulebook.caps.min_issuers):
            log.warning(
                "%s: the caps need %d issuers and there are %d, so all weigh the same.",
                where,
                needed,
                issuers,
            )
        if 0 < len(members) < self.rulebook.selection.min_bonds:
            log.warning("%s: only %d bonds are eligible with every rule relaxed.", where, len(members))

    def _holdings(self, held: pa.Table) -> Holdings:
        bonds = np.arange(len(held))
        return Holdings(held, self.index_ids, bonds, np.zeros_like(bonds))

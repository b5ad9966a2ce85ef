"""The plainest calculator: one index that holds amounts of bonds, and their cash until the next rebalance."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import pyarrow as pa

from indexmill.core.arrays import Floats, days_of, floats_of
from indexmill.engine.averages import averages, coupon_and_life, index_analytics, measures
from indexmill.engine.calculator import BondCalculator
from indexmill.engine.chaining import from_base_value
from indexmill.engine.contract import Step, Tables
from indexmill.engine.holdings import HEADLINE, Holdings
from indexmill.engine.panels import level_rows, panel_rows, ratio
from indexmill.engine.position import Position
from indexmill.engine.uniform import product, total
from indexmill.engine.valuation import Valuation

BASE_PRICES = {"total": "base_dirty_price", "price": "base_price"}
"""For each return type, the column of `members` that it starts from."""
Further = Callable[
    [Valuation, dict[str, Any], Floats], tuple[dict[str, Any], dict[str, tuple[Floats, Floats]]]
]
"""From the bonds, their `measures` and values: more columns of `bond_days`, and more `averages`."""


class MarketValueCalculator(BondCalculator[Any]):
    """The state is `members`, and the levels at the last rebalance (`base`) and on the last day (`close`)."""

    def rebalance(self, members: pa.Table, bonds: Valuation, state: Tables) -> Step:
        held = members.select(["bond_id", "amount", "cap_factor", "xd", *BASE_PRICES.values()])
        held = held.append_column("scale", [bonds.marks.scale[0]])
        holdings = Holdings.of_headline(self.rulebook.id, capped_amounts(held))
        datasets = analytics(self, holdings, bonds, bonds.received.total)
        if state:
            base, datasets = state["close"], {"bond_days": datasets["bond_days"]}
        else:
            levels = dict.fromkeys(BASE_PRICES, np.full((1, 1), float(self.rulebook.base_value)))
            base = panel_rows(bonds.days, "index_id", holdings.index_ids, levels)
            datasets["levels"] = level_rows(bonds.days, holdings.index_ids, levels)
        return Step(datasets, {"members": held, "base": base, "close": base})

    def advance(self, bonds: Valuation, state: Tables, next_members: pa.Table | None) -> Step:
        held, cash, fx_rate = state["members"], bonds.received.total, bonds.marks.fx_rate
        holdings = Holdings.of_headline(self.rulebook.id, capped_amounts(held))
        worth = {
            "total": bonds.market_value + cash,
            "price": total(bonds.clean_value, bonds.received.principal),
        }
        now = holdings.sums({name: product(panel, fx_rate) for name, panel in worth.items()})
        scale = floats_of(held, "scale") if "scale" in held.column_names else 1.0
        then = holdings.opening_sums({name: floats_of(held, of) * scale for name, of in BASE_PRICES.items()})
        levels = {
            name: from_base_value(floats_of(state["base"], name), now[name], then[name]) for name in now
        }
        close = panel_rows(bonds.days, "index_id", holdings.index_ids, levels).take([len(bonds.days) - 1])
        datasets = analytics(self, holdings, bonds, cash)
        return Step(
            datasets | {"levels": level_rows(bonds.days, holdings.index_ids, levels)}, {"close": close}
        )

    def position_without_table(self, state: Tables, eve: np.datetime64) -> Position:
        """Such a state has no cash, so the first step runs from the rebalance."""
        held, bought_on = state["members"], days_of(state["base"], "date")[0]
        return Position.of(
            self.market.securities(held["bond_id"]), bought_on, bought_on, xd=floats_of(held, "xd")
        )


def capped_amounts(members: pa.Table) -> Floats:
    return floats_of(members, "amount") * floats_of(members, "cap_factor")


def analytics(
    calculator: BondCalculator[Any],
    holdings: Holdings,
    bonds: Valuation,
    cash: Floats,
    further: Further | None = None,
) -> Tables:
    """`index_analytics` and `bond_days`. `cash` is what each bond has paid and the index still holds."""
    valuer, marks, received = calculator.valuer, bonds.marks, bonds.received
    risk = measures(valuer, marks, bonds.dirty_price)
    terms = coupon_and_life(valuer, bonds, once_cash=0)
    value, face, cash = (
        product(each, marks.fx_rate) for each in (bonds.market_value, bonds.factor * 100, cash)
    )
    by_index = index_analytics(holdings, risk | terms, value, face, cash)
    held_value = (value + cash) * (holdings.headline_amounts(len(bonds.securities)) / 100)
    by_bond = {
        "weight": ratio(
            held_value, (by_index["market_value"] + by_index["cash"])[:, [HEADLINE]], otherwise=0
        ),
        "needs_price": bonds.is_invested,
        "price": bonds.price,
        "accrued": bonds.accrued,
        "ex_dividend_coupon": bonds.ex_dividend_coupon,
        "coupon_cash": total(received.coupons, received.extraordinary),
        "redemption_cash": total(received.redemption, received.sinks),
        "years_to_maturity": terms["years_to_maturity"],
        **risk,
        "principal_cash": received.principal,
        "sink_factor": bonds.factor,
        "index_ratio": marks.index_ratio,
        "fx_rate": marks.fx_rate,
        "fx_date": valuer.rates.dates(marks.rows, marks.days),
    }
    if further:
        more_by_bond, weighted = further(bonds, risk, value)
        by_bond, by_index = by_bond | more_by_bond, by_index | averages(holdings, weighted)
    return {
        "index_analytics": panel_rows(bonds.days, "index_id", holdings.index_ids, by_index),
        "bond_days": calculator.bond_days(bonds, by_bond),
    }

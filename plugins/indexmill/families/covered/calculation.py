"""The total return and price indices, chained from month end to month end, and their analytics."""

import logging
from typing import Any

import numpy as np
import pyarrow as pa

from indexmill.arrays import Days, Floats, days_of, floats_of
from indexmill.families.contract import Step, Tables
from indexmill.families.covered.bond_days import BondDays, measures, value_bonds
from indexmill.families.covered.rulebook import CoveredRulebook
from indexmill.families.holding_periods import HoldingPeriodCalculator
from indexmill.families.market import Market
from indexmill.families.panels import index_sums, level_rows, panel_rows, ratio
from indexmill.families.prices import PriceHistory

log = logging.getLogger(__name__)

_BASE_PRICES = {"total": "base_dirty_price", "price": "base_price"}
_RISK = ("macaulay_duration", "modified_duration", "convexity")


class CoveredCalculator(HoldingPeriodCalculator):
    """The state is `members`, and the levels at the last rebalance (`base`) and on the last day (`close`)."""

    def __init__(self, rulebook: CoveredRulebook, market: Market) -> None:
        super().__init__(market)
        self.rulebook, self.index_ids = rulebook, pa.array([rulebook.id])

    def rebalance(self, day: np.datetime64, members: pa.Table, prices: PriceHistory, state: Tables) -> Step:
        self._warn_if_thin(day, members)
        days = np.array([day])
        held = members.select(["bond_id", "amount", "cap_factor", "xd", *_BASE_PRICES.values()])
        datasets = self._analytics(days, held, value_bonds(self.market, prices, days, held, day))
        if state:
            base, rows = state["close"], datasets["bond_days"]
            weightless = rows.set_column(rows.column_names.index("weight"), "weight", [np.zeros(len(rows))])
            datasets = {"bond_days": weightless}
        else:
            levels = dict.fromkeys(_BASE_PRICES, np.full((1, 1), float(self.rulebook.base_value)))
            base = panel_rows(days, "index_id", self.index_ids, levels)
            datasets["levels"] = level_rows(days, self.index_ids, levels)
        return Step(datasets, {"members": held, "base": base, "close": base})

    def advance(self, days: Days, prices: PriceHistory, state: Tables, next_members: pa.Table | None) -> Step:
        held, base = state["members"], state["base"]
        bonds = value_bonds(self.market, prices, days, held, days_of(base, "date")[0])
        now = _held_sums(held, {"total": bonds.market_value + bonds.cash, "price": bonds.price})
        then = _held_sums(held, {name: floats_of(held, of)[None, :] for name, of in _BASE_PRICES.items()})
        levels = {name: floats_of(base, name) * ratio(now[name], then[name], otherwise=1) for name in now}
        close = panel_rows(days, "index_id", self.index_ids, levels).take([len(days) - 1])
        datasets = {"levels": level_rows(days, self.index_ids, levels), **self._analytics(days, held, bonds)}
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

    def _analytics(self, days: Days, held: pa.Table, bonds: BondDays) -> Tables:
        book, on, alive = self.market.book, days[:, None], bonds.is_alive
        risk = measures(book, bonds.rows, on, np.where(alive, bonds.price + bonds.accrued, np.nan))
        coupon = np.nan_to_num(floats_of(self.market.tables["bonds"], "coupon"))[bonds.rows]
        years = np.where(alive, book.years_to_maturity(bonds.rows, on), 0)
        index = _index_analytics(held, bonds, risk, coupon, years)
        held_value = (bonds.market_value + bonds.cash) * _hundreds_held(held)
        by_bond = {
            "bid": bonds.quotes.bid,
            "ask": bonds.quotes.ask,
            "quote_date": bonds.quotes.quote_date,
            "weight": ratio(held_value, index["market_value"] + index["cash"], otherwise=0),
            "needs_price": alive,
            "price": bonds.price,
            "accrued": bonds.accrued,
            "ex_dividend_coupon": bonds.ex_dividend_coupon,
            "coupon_cash": bonds.coupon_cash,
            "redemption_cash": bonds.redemption_cash,
            "years_to_maturity": years,
            **risk,
        }
        ids = self.market.ids.take(self.market.columns(held["bond_id"]))
        return {
            "index_analytics": panel_rows(days, "index_id", self.index_ids, index),
            "bond_days": panel_rows(days, "bond_id", ids, by_bond),
        }


def _hundreds_held(held: pa.Table) -> Floats:
    return floats_of(held, "amount") * floats_of(held, "cap_factor") / 100


def _held_sums(held: pa.Table, panels: dict[str, Floats]) -> dict[str, Floats]:
    """Panels per 100 face, summed over the capped amounts into one column each."""
    bonds = np.arange(len(held))
    sums = index_sums(list(panels.values()), bonds, np.zeros_like(bonds), _hundreds_held(held), 1)
    return dict(zip(panels, sums, strict=True))


def _index_analytics(
    held: pa.Table, bonds: BondDays, risk: dict[str, Any], coupon: Floats, years: Floats
) -> dict[str, Any]:
    """Cash is left out of every average."""
    value, face = bonds.market_value, bonds.is_alive * 100.0
    terms: dict[str, Any] = {name: np.where(bonds.is_alive, risk[name], 0) * value for name in _RISK}
    terms["yield"] = np.where(bonds.is_alive, risk["yield"], 0) * terms["modified_duration"]
    by_face = {"average_coupon": coupon * face, "years_to_maturity": years * face}
    totals = {"market_value": value, "notional": face, "cash": bonds.cash}
    sums = _held_sums(held, terms | by_face | totals)
    return {
        "yield": ratio(sums["yield"], sums["modified_duration"]),
        **{name: ratio(sums[name], sums["market_value"]) for name in _RISK},
        **{name: ratio(sums[name], sums["notional"]) for name in by_face},
        **{name: sums[name] for name in totals},
        "bond_count": bonds.is_alive.sum(axis=1, keepdims=True),
    }

"""The daily chain of every index of the family, with its divisors and analytics."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from indexmill.core.arrays import Bools, Days, Floats, days_of, floats_of, positions
from indexmill.engine.averages import averages_from, terms_to_sum
from indexmill.engine.contract import Step, Tables
from indexmill.engine.holding_periods import HoldingPeriodCalculator
from indexmill.engine.market import Market
from indexmill.engine.panels import index_sums, level_rows, panel_rows, ratio
from indexmill.engine.prices import PriceHistory
from indexmill.families.linkers.bond_days import BondDays, value_bonds

if TYPE_CHECKING:
    from indexmill.families.linkers.family import Linkers

_RETURN_TYPES = ("total", "price")


class Holdings:
    """What each index holds. The mid index's holdings point into a second, mid-priced, copy of the bonds."""

    def __init__(self, market: Market, members: pa.Table, index_ids: pa.Array, headline: str) -> None:
        self.securities, bond = np.unique(market.securities(members["bond_id"]), return_inverse=True)
        self.index_ids, self.index = index_ids, positions(members["index_id"], index_ids)
        self.headline, self.mid, self.breakeven = positions(
            [headline, f"{headline}.mid", f"{headline}.breakeven"], index_ids
        )
        self.amount = floats_of(members, "amount")
        self.bond = bond
        self.headline_amounts = np.bincount(
            bond, self.amount * (self.index == self.headline), len(self.securities)
        )

    def sums(self, at_bid: Sequence[Floats], at_mid: Sequence[Floats]) -> list[Floats]:
        """By index, the sums of panels that are per 100 face."""
        panels = [np.hstack(pair) for pair in zip(at_bid, at_mid, strict=True)]
        bond = self.bond + len(self.securities) * (self.index == self.mid)
        return index_sums(panels, bond, self.index, self.amount / 100, len(self.index_ids))


class LinkerCalculator(HoldingPeriodCalculator):
    """The state is `members`, and `indices`: each index's levels, and the values that tomorrow divides by."""

    def __init__(self, family: Linkers, market: Market) -> None:
        super().__init__(market)
        self.family, self.rulebook = family, family.rulebook

    def rebalance(self, day: np.datetime64, members: pa.Table, prices: PriceHistory, state: Tables) -> Step:
        days, base_value = np.array([day]), self.rulebook.base_value
        known = state["indices"]["index_id"].combine_chunks() if state else pa.array([], pa.string())
        index_ids = pa.concat_arrays([known, members["index_id"].unique()]).unique().sort()
        holdings = Holdings(self.market, members, index_ids, self.rulebook.id)
        bonds = self._value(prices, days, holdings, day)
        before = positions(index_ids, known)
        levels = {
            name: np.append(floats_of(state["indices"], name) if state else [], base_value)[before][None, :]
            for name in _RETURN_TYPES
        }
        # Entrants count at the offer, so the opening values go by holding and not by bond.
        clean, index_ratio = floats_of(members, "base_price"), floats_of(members, "index_ratio")
        panels = [
            ((clean + floats_of(members, "accrued")) * index_ratio)[None, :],
            (clean * index_ratio)[None, :],
        ]
        opening = index_sums(
            panels, np.arange(len(members)), holdings.index, holdings.amount / 100, len(index_ids)
        )
        values = dict(zip(_RETURN_TYPES, opening, strict=True))

        datasets = self._datasets(days, holdings, bonds, levels, {n: values[n] / levels[n] for n in levels})
        is_new = np.flatnonzero(before < 0)
        datasets["levels"] = level_rows(
            days, index_ids.take(is_new), {n: v[:, is_new] for n, v in levels.items()}
        )
        datasets["index_analytics"] = datasets["index_analytics"].take(is_new)
        kept = members.select(["index_id", "bond_id", "amount"])
        return Step(datasets, {"members": kept, "indices": _index_state(day, index_ids, levels, values)})

    def advance(self, days: Days, prices: PriceHistory, state: Tables, next_members: pa.Table | None) -> Step:
        indices = state["indices"]
        holdings = Holdings(
            self.market, state["members"], indices["index_id"].combine_chunks(), self.rulebook.id
        )
        bonds = self._value(prices, days, holdings, days_of(indices, "date")[0])
        bid, mid = bonds.quotes.bid, (bonds.quotes.bid + bonds.quotes.ask) / 2
        if next_members is not None:
            mid[-1] = np.where(self._stays_in_mid(holdings, next_members), mid[-1], bid[-1])

        def panels(price: Floats) -> list[Floats]:
            dirty, clean = (price + bonds.accrued) * bonds.index_ratio, price * bonds.index_ratio
            return [dirty, clean, bonds.coupon_cash + bonds.redemption_cash, bonds.redemption_cash]

        dirty, clean, cash, redemptions = holdings.sums(panels(bid), panels(mid))
        levels, divisors = {}, {}
        for name, value, paid in (("total", dirty, cash), ("price", clean, redemptions)):
            yesterday = np.vstack([floats_of(indices, f"{name}_value"), value[:-1]])
            growth = ratio(value + paid, yesterday, otherwise=1)
            chain = np.multiply.accumulate(np.vstack([floats_of(indices, name), growth]))
            levels[name], divisors[name] = chain[1:], yesterday / chain[:-1]
        closing = _index_state(days[-1], holdings.index_ids, levels, {"total": dirty, "price": clean})
        return Step(
            self._datasets(days, holdings, bonds, levels, divisors, mid), {**state, "indices": closing}
        )

    def _value(
        self, prices: PriceHistory, days: Days, holdings: Holdings, day_before: np.datetime64
    ) -> BondDays:
        bonds = value_bonds(self.family, self.market, prices, days, holdings.securities, day_before)
        self.require_prices(bonds.quotes.bid, days, holdings.securities)
        return bonds

    def _stays_in_mid(self, holdings: Holdings, next_members: pa.Table) -> Bools:
        in_mid = positions(next_members["index_id"], pa.array([f"{self.rulebook.id}.mid"])) == 0
        return np.isin(holdings.securities, self.market.securities(next_members["bond_id"])[in_mid])

    def _datasets(
        self,
        days: Days,
        holdings: Holdings,
        bonds: BondDays,
        levels: dict[str, Floats],
        divisors: dict[str, Floats],
        mid: Floats | None = None,
    ) -> Tables:
        bid = bonds.quotes.bid
        mid = (bid + bonds.quotes.ask) / 2 if mid is None else mid
        at_bid = bonds.measures(self.market, bid)
        at_mid = at_bid if holdings.mid < 0 or np.array_equal(bid, mid) else bonds.measures(self.market, mid)
        analytics = _index_analytics(holdings, _weighted(bonds, bid, at_bid), _weighted(bonds, mid, at_mid))
        analytics |= {"total_divisor": divisors["total"], "price_divisor": divisors["price"]}
        held_value = (bid + bonds.accrued) * bonds.index_ratio * holdings.headline_amounts / 100
        by_bond = {
            "bid": bid,
            "ask": bonds.quotes.ask,
            "quote_date": bonds.quotes.quote_date,
            "weight": ratio(held_value, analytics["market_value"][:, [holdings.headline]], otherwise=0),
            "needs_price": bonds.is_alive,
            "settlement_date": bonds.settlement,
            "accrued": bonds.accrued,
            "index_ratio": np.where(bonds.is_alive, bonds.index_ratio, np.nan),
            "coupon_cash": bonds.coupon_cash,
            "redemption_cash": bonds.redemption_cash,
            "years_to_maturity": bonds.years_to_maturity,
            **at_bid,
        }
        return {
            "levels": level_rows(days, holdings.index_ids, levels),
            "index_analytics": panel_rows(days, "index_id", holdings.index_ids, analytics),
            "bond_days": panel_rows(days, "bond_id", self.market.id_array(holdings.securities), by_bond),
        }


def _weighted(bonds: BondDays, price: Floats, measures: dict[str, Floats]) -> dict[str, Floats]:
    """Per 100 face, the terms of the sums in the guide's Appendix A."""
    value, cash = (price + bonds.accrued) * bonds.index_ratio, bonds.coupon_cash + bonds.redemption_cash
    return terms_to_sum(measures, bonds.is_alive, value, bonds.coupon, bonds.years_to_maturity, cash)


def _index_analytics(
    holdings: Holdings, at_bid: dict[str, Floats], at_mid: dict[str, Floats]
) -> dict[str, Floats]:
    sums = dict(zip(at_bid, holdings.sums(list(at_bid.values()), list(at_mid.values())), strict=True))
    averages = averages_from(sums)
    breakeven_rate = np.full(averages["yield"].shape, np.nan)
    if holdings.breakeven >= 0:
        breakeven_rate[:, holdings.breakeven] = (
            averages["yield"][:, holdings.breakeven] - averages["yield"][:, holdings.headline]
        )
    each_once = np.ones(len(holdings.bond))
    (alive,) = index_sums(
        [at_bid["notional"] / 100], holdings.bond, holdings.index, each_once, len(holdings.index_ids)
    )
    return averages | {"breakeven_rate": breakeven_rate, "bond_count": alive.astype(np.int64)}


def _index_state(
    day: np.datetime64, index_ids: pa.Array, levels: dict[str, Floats], values: dict[str, Floats]
) -> pa.Table:
    last = {name: panel[-1] for name, panel in levels.items()} | {
        f"{n}_value": v[-1] for n, v in values.items()
    }
    return panel_rows(np.array([day]), "index_id", index_ids, last)

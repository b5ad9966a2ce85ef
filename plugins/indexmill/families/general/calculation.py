"""The total return and price levels of the headline and its sub-indices, chained from day to day."""

from __future__ import annotations

import logging
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from indexmill.core.arrays import Days, Floats, bools_of, days_of, floats_of, positions
from indexmill.engine.contract import Step, Tables
from indexmill.engine.day_to_day import day_before, last_day
from indexmill.engine.events import NoteEvents
from indexmill.engine.fixed_coupon_analytics import Holdings, analytics
from indexmill.engine.fixed_coupon_days import BondDays, value_bonds
from indexmill.engine.holding_periods import HoldingPeriodCalculator
from indexmill.engine.market import Market
from indexmill.engine.panels import level_rows, panel_rows, ratio
from indexmill.engine.prices import PriceHistory
from indexmill.families.general.flat import MEMORY, less_unpaid

if TYPE_CHECKING:
    from indexmill.families.general.family import General

log = logging.getLogger(__name__)

_BASE_PRICES = {"total": "base_dirty_price", "price": "base_price"}


class GeneralCalculator(HoldingPeriodCalculator):
    """Each day, level = yesterday's x (1 + what the bonds gained / what was invested yesterday).

    The state is `members` (the headline's), `holdings` (each index's bonds), `rebalance` (its date), and as
    at the last close `levels` and `bonds`. The last has, for each return type, what 100 face is worth with
    all that it has paid (`_worth`), and how much of that the next day's return is earned on (`_invested`).
    """

    def __init__(self, family: General, market: Market) -> None:
        super().__init__(market)
        self.family, self.rulebook, self.events = family, family.rulebook, NoteEvents(market)

    def rebalance(self, day: np.datetime64, members: pa.Table, prices: PriceHistory, state: Tables) -> Step:
        days, headline = np.array([day]), members.filter(pc.field("index_id") == self.rulebook.id)
        self._warn_if_thin(day, headline)
        known = state["levels"]["index_id"].combine_chunks() if state else pa.array([], pa.string())
        index_ids = pa.concat_arrays([known, members["index_id"].unique()]).unique().sort()
        position = positions(index_ids, known)
        levels = {
            name: np.append(floats_of(state["levels"], name) if state else [], self.rulebook.base_value)
            for name in _BASE_PRICES
        }
        levels = {name: each[position][None, :] for name, each in levels.items()}
        opening = {name: np.full(len(headline), float(name == "is_alive")) for name in MEMORY}
        for name, base_price in _BASE_PRICES.items():
            opening[f"{name}_worth"] = opening[f"{name}_invested"] = floats_of(headline, base_price)
        bought = {
            "rebalance": pa.table({"date": days}),
            "members": headline.select(["bond_id", "amount", "cap_factor", "xd", "holds_cash"]),
            "holdings": members.select(["index_id", "bond_id"]),
            "levels": panel_rows(days, "index_id", index_ids, levels),
            "bonds": pa.table(opening),
        }

        bonds, _ = self._value(days, prices, bought)
        datasets = analytics(self.market, days, _holdings(bought), bonds, bonds.cash)
        starting = np.flatnonzero(position < 0)
        base_levels = {name: each[:, starting] for name, each in levels.items()}
        datasets["levels"] = level_rows(days, index_ids.take(starting), base_levels)
        datasets["index_analytics"] = datasets["index_analytics"].take(starting)
        return Step(datasets, bought)

    def advance(self, days: Days, prices: PriceHistory, state: Tables, next_members: pa.Table | None) -> Step:
        holdings = _holdings(state)
        bonds, closes = self._value(days, prices, state)
        holds_cash = bools_of(state["members"], "holds_cash")
        cash = bonds.cash * holds_cash
        closes |= {
            "total_worth": bonds.market_value + bonds.cash,
            "total_invested": bonds.market_value + cash,
            "price_worth": bonds.price,
            "price_invested": bonds.price * (bonds.is_alive | holds_cash),
        }
        levels = {}
        for name in _BASE_PRICES:
            worth, invested = (
                day_before(floats_of(state["bonds"], f"{name}_{part}"), closes[f"{name}_{part}"])
                for part in ("worth", "invested")
            )
            sums = holdings.sums({"gain": closes[f"{name}_worth"] - worth, "invested": invested})
            growth = 1 + ratio(sums["gain"], sums["invested"], otherwise=0)
            levels[name] = np.multiply.accumulate(np.vstack([floats_of(state["levels"], name), growth]))[1:]

        datasets = analytics(self.market, days, holdings, bonds, cash)
        datasets["levels"] = level_rows(days, holdings.index_ids, levels)
        closing = {
            "levels": panel_rows(days[-1:], "index_id", holdings.index_ids, last_day(levels)),
            "bonds": pa.table(last_day(closes)),
        }
        return Step(datasets, state | closing)

    def _value(self, days: Days, prices: PriceHistory, state: Tables) -> tuple[BondDays, dict[str, Floats]]:
        market, members, start = self.market, state["members"], days_of(state["rebalance"], "date")[0]
        bonds = value_bonds(market, prices, days, members, start, self.family.settlement)
        is_flat = self.events.is_flat(days[:, None], market.securities(members["bond_id"]))
        before = {name: floats_of(state["bonds"], name) for name in MEMORY}
        return less_unpaid(bonds, is_flat, market.book.maturity[bonds.rows], before)

    def _warn_if_thin(self, day: np.datetime64, members: pa.Table) -> None:
        where = f"{self.rulebook.id} on {day}"
        if not len(members):
            log.warning("%s: no bond is eligible, so the levels stand until the next rebalance.", where)
        elif (multiple := floats_of(members, "cap_multiple")[0]) > 1 + 1e-9:
            message = "%s: %d bonds of %d issuers cannot meet the caps, so these are %.4g times as high."
            log.warning(message, where, len(members), len(members["issuer"].unique()), multiple)


def _holdings(state: Tables) -> Holdings:
    members, held, index_ids = (
        state["members"],
        state["holdings"],
        state["levels"]["index_id"].combine_chunks(),
    )
    bond = positions(held["bond_id"], members["bond_id"].combine_chunks())
    return Holdings(members, index_ids, bond, positions(held["index_id"], index_ids))

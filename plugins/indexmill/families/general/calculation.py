"""The total return, price and hedged levels of the headline and its sub-indices, chained from day to day."""

from collections.abc import Iterable

import numpy as np
import pyarrow as pa

from indexmill.core.arrays import Days, Floats, Ints, bools_of, days_of, floats_of
from indexmill.engine.calculator import BondCalculator
from indexmill.engine.chaining import by_daily_gain
from indexmill.engine.contract import Gap, Step, Tables
from indexmill.engine.day_to_day import day_before, last_day
from indexmill.engine.holdings import Holdings, carried_on
from indexmill.engine.market import Market
from indexmill.engine.market_value_index import BASE_PRICES, analytics, capped_amounts
from indexmill.engine.panels import level_rows, panel_rows
from indexmill.engine.position import Position
from indexmill.engine.valuation import Valuation
from indexmill.families.general.analytics import BroadAnalytics
from indexmill.families.general.family import General
from indexmill.families.general.hedge import Hedge

_OF_POSITION = ("is_alive", "coupons_due", "unpaid_coupons", "unpaid_principal", "unpaid_last_interest")


class GeneralCalculator(BondCalculator[General]):
    """The state is `members` (the headline's), `holdings` (each index's bonds) and `rebalance` (its date).

    As at the last close it also has `levels` and `bonds`. That has, for each return type, what 100 face is
    worth with all that it has paid (`_worth`), and how much of that earns tomorrow's return (`_invested`).
    """

    def __init__(self, family: General, market: Market) -> None:
        super().__init__(family, market)
        self.hedge = Hedge(family, self.valuer) if self.rulebook.hedge else None
        self.further = BroadAnalytics(self.rulebook, market)

    def rebalance(self, members: pa.Table, bonds: Valuation, state: Tables) -> Step:
        days, headline = bonds.days, self.headline(members)
        return_types = (*BASE_PRICES, "hedged") if self.hedge else tuple(BASE_PRICES)
        index_ids, levels, starting = carried_on(
            state.get("levels"), members, return_types, self.rulebook.base_value
        )
        opening = {name: np.full(len(headline), float(name == "is_alive")) for name in _OF_POSITION}
        for name, base_price in BASE_PRICES.items():
            opening[f"{name}_worth"] = opening[f"{name}_invested"] = (
                floats_of(headline, base_price) * bonds.marks.scale[0]
            )
        bought = {
            "rebalance": pa.table({"date": days}),
            "members": headline.select(["bond_id", "amount", "cap_factor", "xd", "holds_cash"]),
            "holdings": members.select(["index_id", "bond_id"]),
            "levels": panel_rows(days, "index_id", index_ids, levels),
            "bonds": pa.table(opening | {"fx_rate": bonds.marks.fx_rate[0]}),
        }
        holdings = self._holdings(bought, bonds.securities)
        datasets = analytics(self, holdings, bonds, bonds.received.total, self.further)
        if self.hedge:
            bought["hedges"] = self.hedge.roll(holdings, bonds, opening["total_invested"], levels)
            _add_hedge_return(datasets, np.zeros(len(index_ids)))
        datasets["levels"] = level_rows(
            days, index_ids.take(starting), {n: v[:, starting] for n, v in levels.items()}
        )
        datasets["index_analytics"] = datasets["index_analytics"].take(starting)
        return Step(datasets, bought)

    def advance(self, bonds: Valuation, state: Tables, next_members: pa.Table | None) -> Step:
        days, holdings, before = bonds.days, self._holdings(state, bonds.securities), state["bonds"]
        holds_cash, fx_rate = bools_of(state["members"], "holds_cash"), bonds.marks.fx_rate
        fx_before = floats_of(before, "fx_rate") if "fx_rate" in before.column_names else fx_rate[0]
        fx_return = fx_rate / day_before(fx_before, fx_rate) - 1
        cash = bonds.received.total
        values = {"total": (bonds.market_value, cash), "price": (bonds.clean_value, bonds.received.principal)}
        closes: dict[str, Floats] = {}
        levels = {}
        for name, (value, received) in values.items():
            today = {
                f"{name}_worth": (value + received) * fx_rate,
                f"{name}_invested": (value + received * holds_cash) * fx_rate,
            }
            worth, invested = (day_before(floats_of(before, key), panel) for key, panel in today.items())
            # Cash that has been reinvested is no longer in its own currency.
            gain = today[f"{name}_worth"] - worth - (worth - invested) * fx_return
            sums = holdings.sums({"gain": gain, "invested": invested})
            levels[name] = by_daily_gain(floats_of(state["levels"], name), sums["gain"], sums["invested"])
            closes |= today

        datasets = analytics(self, holdings, bonds, cash * holds_cash, self.further)
        closing = {}
        if self.hedge:
            levels["hedged"], gain, datasets["hedges"] = self.hedge.follow(
                days, levels["total"], state["hedges"]
            )
            _add_hedge_return(datasets, gain)
            if next_members is None and days[-1] == self.hedge.last_day_of_month(days[-1]):
                closing["hedges"] = self.hedge.roll(holdings, bonds, closes["total_invested"][-1], levels)
        datasets["levels"] = level_rows(days, holdings.index_ids, levels)
        remembered = {name: bonds.closing.figures[name] for name in _OF_POSITION}
        closing |= {
            "levels": panel_rows(days[-1:], "index_id", holdings.index_ids, last_day(levels)),
            "bonds": pa.table(remembered | last_day(closes | {"fx_rate": fx_rate})),
        }
        return Step(datasets, closing)

    def gaps(self, days: Days) -> Iterable[Gap]:
        return [*self.further.gaps(days), *(self.hedge.gaps(days) if self.hedge else ())]

    def position_without_table(self, state: Tables, eve: np.datetime64) -> Position:
        members, known = state["members"], {name: floats_of(state["bonds"], name) for name in _OF_POSITION}
        securities, bought_on = (
            self.market.securities(members["bond_id"]),
            days_of(state["rebalance"], "date")[0],
        )
        return Position.of(
            securities, eve, bought_on, xd=floats_of(members, "xd"), factor=known["is_alive"], **known
        )

    def _holdings(self, state: Tables, securities: Ints) -> Holdings:
        """Every index holds the headline's capped amount."""
        index_ids = state["levels"]["index_id"].combine_chunks()
        return Holdings.of(
            self.market, state["holdings"], securities, index_ids, capped_amounts(state["members"])
        )


def _add_hedge_return(datasets: Tables, gain: Floats) -> None:
    datasets["index_analytics"] = datasets["index_analytics"].append_column("hedge_return", [gain.ravel()])

"""The levels of every index of the family, a month at a time."""

import logging

import numpy as np
import pyarrow as pa

from indexmill.calendars.months import month_end
from indexmill.core.arrays import Days, Floats, floats_of
from indexmill.engine.contract import Step, Tables
from indexmill.engine.day_to_day import day_before, last_day, running_total
from indexmill.engine.holding_periods import HoldingPeriodCalculator, require_known
from indexmill.engine.market import Market
from indexmill.engine.panels import level_rows, ratio
from indexmill.engine.prices import PriceHistory, Quotes
from indexmill.families.rmbs.analytics import analytics
from indexmill.families.rmbs.holdings import BondDays, Columns, Holdings, values_at
from indexmill.families.rmbs.money_market import MoneyMarket
from indexmill.families.rmbs.projections import Projections
from indexmill.families.rmbs.return_types import CHAINED, RETURN_TYPES, YEARLY
from indexmill.families.rmbs.returns import levels_from
from indexmill.families.rmbs.rulebook import RmbsRulebook
from indexmill.families.rmbs.standing import Standing, Standings

log = logging.getLogger(__name__)


class RmbsCalculator(HoldingPeriodCalculator):
    """The state has four tables.

    `members` is the list in force. `bases` has each index's levels, values and cash at the last month end.
    `indices` has its latest total return level and money-market position. `bonds` has each bond's factor at
    the month end and the cash that it has paid since.
    """

    def __init__(self, rulebook: RmbsRulebook, index_ids: list[str], market: Market) -> None:
        super().__init__(market)
        self.rulebook, self.index_ids = rulebook, pa.array(index_ids, pa.string())
        self.standings, self.projections = Standings(market), Projections(market)
        self.money_market = MoneyMarket(rulebook.cash, market.tables["series"])

    def rebalance(self, day: np.datetime64, members: pa.Table, prices: PriceHistory, state: Tables) -> Step:
        days, holdings = np.array([day]), Holdings(self.market, members, self.index_ids)
        quotes, standing = self._look_up(days, holdings, prices)
        self._warn_if_unreported(day, holdings, standing)
        unpaid, no_cash = np.zeros(quotes.bid.shape), np.zeros(len(self.index_ids))
        bonds = BondDays(quotes, standing, standing.factor, unpaid, unpaid)
        sums = holdings.sums(bonds.values) | {"cash": no_cash[None, :]}
        if state:
            levels = _securities(state["bases"])
        else:
            start = {name: no_cash + self.rulebook.base_value * (name in CHAINED) for name in RETURN_TYPES}
            panels = levels_from(start | last_day(sums), sums)
            levels = last_day(panels)

        held = holdings.bond
        entry = values_at(
            floats_of(members, "base_price"), standing.accrued[0, held], standing.factor[0, held]
        )
        opened = self._open_month(holdings, levels, holdings.opening_sums(entry), standing.factor[0], no_cash)
        unknown = {"daily_return": no_cash + np.nan, "month_to_date_return": no_cash}
        unknown["month_to_date_cash_interest"] = no_cash
        datasets = analytics(days, holdings, bonds, self.projections, sums, unknown)
        if state:
            datasets = {"bond_days": datasets["bond_days"]}
        else:
            datasets["levels"] = level_rows(days, self.index_ids, panels)
        return Step(datasets, {"members": members.select(["index_id", "bond_id", "amount"]), **opened})

    def _warn_if_unreported(self, day: np.datetime64, holdings: Holdings, standing: Standing) -> None:
        """Interest runs on while a report is late, so reports that were never loaded inflate it."""
        overdue = np.flatnonzero(standing.accrued[0] > standing.coupon[0] / 2)
        if len(overdue):
            log.warning(
                "%s on %s: members with over six months of interest accrued: %d, such as %s. "
                "Load their remittances, or the levels will be wrong.",
                *(self.rulebook.id, day, len(overdue), holdings.bond_ids[overdue[0]]),
            )

    def advance(self, days: Days, prices: PriceHistory, state: Tables, next_members: pa.Table | None) -> Step:
        holdings = Holdings(self.market, state["members"], self.index_ids)
        base, eve, paid = (_securities(state[name]) for name in ("bases", "indices", "bonds"))
        interest, principal = self.standings.remittances.cash(days, holdings.securities)
        bonds = BondDays(
            *self._look_up(days, holdings, prices),
            paid["base_factor"],
            running_total(paid["interest"], interest),
            running_total(paid["principal"], principal),
        )
        sums = holdings.sums({**bonds.values, "paid_today": interest + principal})
        deposits = self.money_market.accrue(days, eve, sums["paid_today"])
        sums["cash"] = sums["interest"] + sums["principal"] + base["cash"] + deposits["interest_earned"]
        levels = levels_from(base, sums)
        total = levels["total"]
        returns = {
            "daily_return": ratio(total, day_before(eve["total"], total)) - 1,
            "month_to_date_return": ratio(total, base["total"]) - 1,
            "month_to_date_cash_interest": deposits["interest_earned"],
        }
        datasets = analytics(days, holdings, bonds, self.projections, sums, returns)
        datasets["levels"] = level_rows(days, self.index_ids, levels)

        # An event-driven rebalance ends the period inside a month.
        if days[-1] == month_end(days[-1]) or next_members is not None:
            factor = bonds.standing.factor
            values = holdings.sums(values_at(bonds.quotes.bid[-1:], bonds.standing.accrued[-1:], factor[-1:]))
            kept = sums["cash"][-1] * (self.rulebook.cash.investment != "none")
            carried = last_day(levels)
            if str(days[-1]).endswith("-12-31"):
                carried |= dict.fromkeys(YEARLY, np.zeros(len(kept)))
            closing = self._open_month(holdings, carried, last_day(values), factor[-1], kept)
        else:
            paid |= last_day({"interest": bonds.interest, "principal": bonds.principal})
            closing = {
                "indices": pa.table({"index_id": self.index_ids, **last_day({"total": total, **deposits})}),
                "bonds": pa.table({"bond_id": holdings.bond_ids, **paid}),
            }
        return Step(datasets, state | closing)

    def _look_up(self, days: Days, holdings: Holdings, prices: PriceHistory) -> tuple[Quotes, Standing]:
        quotes = prices.at(days[:, None], holdings.securities)
        self.require_prices(quotes.bid, days, holdings.securities)
        standing = self.standings.on(days[:, None], holdings.securities)

        def why(_: int, bond: int) -> str:
            return f"{holdings.bond_ids[bond]} has no coupon. Load a report with one into `remittances`."

        require_known(standing.accrued, days, why)
        return quotes, standing

    def _open_month(
        self, holdings: Holdings, levels: Columns, values: Columns, factor: Floats, cash: Floats
    ) -> Tables:
        unpaid, nothing = np.zeros(len(factor)), np.zeros(len(cash))
        bases = {name: levels[name] for name in RETURN_TYPES} | values | {"cash": cash}
        deposits = {"deposit": cash, "interest_per_day": nothing, "interest_earned": nothing}
        paid = {"base_factor": factor, "interest": unpaid, "principal": unpaid}
        return {
            "bases": pa.table({"index_id": self.index_ids, **bases}),
            "indices": pa.table({"index_id": self.index_ids, "total": levels["total"], **deposits}),
            "bonds": pa.table({"bond_id": holdings.bond_ids, **paid}),
        }


def _securities(state: pa.Table) -> Columns:
    """All but the leading id."""
    return {name: floats_of(state, name) for name in state.column_names[1:]}

"""The levels of every index of the family, a month at a time."""

import logging
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from indexmill.calendars.months import month_end
from indexmill.core.arrays import Days, Floats, floats_of, texts_of
from indexmill.engine.averages import averages
from indexmill.engine.calculator import BondCalculator
from indexmill.engine.contract import Gap, Step, Tables
from indexmill.engine.day_to_day import day_before, last_day, running_total
from indexmill.engine.holdings import HEADLINE, Holdings
from indexmill.engine.market import Market
from indexmill.engine.panels import level_rows, panel_rows, ratio
from indexmill.engine.uniform import product
from indexmill.engine.valuation import Valuation
from indexmill.families.rmbs.family import Rmbs
from indexmill.families.rmbs.money_market import MoneyMarket
from indexmill.families.rmbs.projections import Projections
from indexmill.families.rmbs.return_types import CHAINED, RETURN_TYPES, YEARLY
from indexmill.families.rmbs.returns import levels_from

log = logging.getLogger(__name__)

Columns = dict[str, Floats]


class RmbsCalculator(BondCalculator[Rmbs]):
    """The state's `members` is the list in force, and `bases` each index's figures at the last month end.

    `indices` has its latest total return level and money-market position. `bonds` has each bond's factor at
    the month end and the cash that it has paid since.
    """

    def __init__(self, family: Rmbs, market: Market) -> None:
        super().__init__(family, market)
        self.index_ids, self.projections = pa.array(family.index_ids(), pa.string()), Projections(self.valuer)
        self.money_market = MoneyMarket(self.rulebook.cash, market.tables["series"])

    def rebalance(self, members: pa.Table, bonds: Valuation, state: Tables) -> Step:
        holdings, marks = Holdings.of(self.market, members, bonds.securities, self.index_ids), bonds.marks
        self._warn_if_unreported(bonds)
        unpaid = dict.fromkeys(("interest", "principal"), np.zeros(bonds.price.shape))
        no_cash = np.zeros(len(self.index_ids))
        sums = holdings.sums(_values(bonds.price, bonds.accrued, bonds.factor) | unpaid) | {
            "cash": no_cash[None, :]
        }
        if state:
            levels = self._bases(state)
        else:
            start = {name: no_cash + self.rulebook.base_value * (name in CHAINED) for name in RETURN_TYPES}
            start["last_gross_price"] = start["gross_price"]
            panels = levels_from(start | last_day(sums), sums)
            levels = start | last_day(panels)

        entry = _values(
            floats_of(members, "base_price"), marks.accrued[0, holdings.bond], marks.factor[0, holdings.bond]
        )
        opened = self._open_month(bonds, levels, holdings.opening_sums(entry), marks.factor[0], no_cash)
        unknown = {"daily_return": no_cash + np.nan, "month_to_date_return": no_cash}
        unknown |= {"month_to_date_cash_interest": no_cash, "base_gross_price": levels["last_gross_price"]}
        datasets = self._analytics(holdings, bonds, unpaid, sums, unknown)
        if state:
            datasets = {"bond_days": datasets["bond_days"]}
        else:
            datasets["levels"] = level_rows(bonds.days, self.index_ids, panels)
        return Step(datasets, {"members": members.select(["index_id", "bond_id", "amount"]), **opened})

    def advance(self, bonds: Valuation, state: Tables, next_members: pa.Table | None) -> Step:
        days, holdings = (
            bonds.days,
            Holdings.of(self.market, state["members"], bonds.securities, self.index_ids),
        )
        base, eve, paid = self._bases(state), _figures(state["indices"]), _figures(state["bonds"])
        today = {"interest": bonds.paid.interest, "principal": bonds.paid.principal}
        cash = {name: running_total(paid[name], panel) for name, panel in today.items()}
        values = _values(bonds.price, bonds.accrued, bonds.factor)
        at_base_factor = {"clean_value": product(bonds.price, bonds.exchange_factor) * paid["base_factor"]}
        sums = holdings.sums(
            values | at_base_factor | cash | {"paid_today": today["interest"] + today["principal"]}
        )
        deposits = self.money_market.accrue(days, eve, sums["paid_today"])
        sums["cash"] = sums["interest"] + sums["principal"] + base["cash"] + deposits["interest_earned"]
        levels = levels_from(base, sums)
        total = levels["total"]
        returns = {
            "daily_return": ratio(total, day_before(eve["total"], total)) - 1,
            "month_to_date_return": ratio(total, base["total"]) - 1,
            "month_to_date_cash_interest": deposits["interest_earned"],
            "base_gross_price": base["last_gross_price"],
        }
        datasets = self._analytics(holdings, bonds, cash, sums, returns)
        datasets["levels"] = level_rows(days, self.index_ids, levels)

        # An event-driven rebalance ends the period inside a month.
        if days[-1] == month_end(days[-1]) or next_members is not None:
            kept = sums["cash"][-1] * (self.rulebook.cash.investment != "none")
            carried = base | last_day(levels)
            if str(days[-1]).endswith("-12-31"):
                carried |= dict.fromkeys(YEARLY, np.zeros(len(kept)))
            closing_values = last_day(holdings.sums({name: panel[-1:] for name, panel in values.items()}))
            factor = (bonds.factor / bonds.exchange_factor)[-1]
            return Step(datasets, self._open_month(bonds, carried, closing_values, factor, kept))
        closing = {
            "indices": pa.table({"index_id": self.index_ids, **last_day({"total": total, **deposits})}),
            "bonds": pa.table({"bond_id": state["bonds"]["bond_id"], **paid, **last_day(cash)}),
        }
        return Step(datasets, closing)

    def gaps(self, days: Days) -> Iterator[Gap]:
        market = self.market
        reported = market.securities(market.tables["remittances"]["bond_id"])
        for bond_id in market.ids.take(np.setdiff1d(np.arange(len(market.ids)), reported)).to_pylist():
            detail = "no report, so its factor is 1 and it accrues from its accrual_start"
            yield Gap("remittances", bond_id, detail, stops_run=False)
        events = market.tables["events"]
        for bond_id in events["bond_id"].filter(texts_of(events, "event") == "sink").unique().to_pylist():
            detail = (
                "its `sink` has no effect here: load the paydown into `remittances`, which give the factor"
            )
            yield Gap("events", bond_id, detail, stops_run=False)
        if self.rulebook.cash.investment != "none":
            # Which fixings are needed depends on when cash is paid, so a gap may stop nothing.
            for day in days[np.isnan(self.money_market.rates(days))][:1]:
                yield Gap(
                    "series", str(self.rulebook.cash.rate_series), self.money_market.why_missing(day), False
                )

    def _bases(self, state: Tables) -> Columns:
        base = _figures(state["bases"])
        return {"last_gross_price": base["gross_price"]} | base

    def _open_month(
        self, bonds: Valuation, levels: Columns, values: Columns, factor: Floats, cash: Floats
    ) -> Tables:
        unpaid, nothing = np.zeros(len(factor)), np.zeros(len(cash))
        bases = {name: levels[name] for name in RETURN_TYPES} | values | {"cash": cash}
        # A state from before `last_gross_price` cannot say where a repaid index stood, so it starts afresh.
        known = [levels["gross_price"], levels["last_gross_price"]]
        bases["last_gross_price"] = np.select([each > 0 for each in known], known, self.rulebook.base_value)
        deposits = {"deposit": cash, "interest_per_day": nothing, "interest_earned": nothing}
        paid = {"base_factor": factor, "interest": unpaid, "principal": unpaid}
        return {
            "bases": pa.table({"index_id": self.index_ids, **bases}),
            "indices": pa.table({"index_id": self.index_ids, "total": levels["total"], **deposits}),
            "bonds": pa.table({"bond_id": self.market.ids.take(bonds.securities), **paid}),
        }

    def _analytics(
        self, holdings: Holdings, bonds: Valuation, cash: Columns, sums: Columns, returns: Columns
    ) -> Tables:
        """`index_analytics` and `bond_days`. `sums` and `returns` are panels of days by indices."""
        marks, reports, value, face = bonds.marks, self.valuer.reports, bonds.market_value, bonds.factor * 100
        yields, is_bounded = self.projections.yields(marks, bonds.price, bonds.factor)
        coupon = reports.coupon_rate(marks.rows, marks.settlement, marks.accrual)
        weighted = {
            "yield": (yields, value),
            "yield_coverage": (~np.isnan(yields) * 1.0, value),
            "average_coupon": (coupon, face),
        }
        by_index: dict[str, Any] = averages(holdings, weighted, market_value=value, notional=face)
        by_index |= {"cash": sums["cash"], "bond_count": holdings.counts(bonds.is_invested), **returns}
        held_value = value * holdings.headline_amounts(len(bonds.securities)) / 100
        by_bond = {
            "weight": ratio(held_value, sums["market_value"][:, [HEADLINE]], otherwise=0),
            "needs_price": bonds.is_invested,
            "accrued": bonds.accrued,
            "factor": bonds.factor,
            "coupon": coupon,
            "remittance_date": reports.report_date(marks.accrual),
            **{f"month_to_date_{name}": panel for name, panel in cash.items()},
            "yield": yields,
            "yield_is_bounded": is_bounded,
            "price": bonds.price,
        }
        return {
            "index_analytics": panel_rows(bonds.days, "index_id", self.index_ids, by_index),
            "bond_days": self.bond_days(bonds, by_bond),
        }

    def _warn_if_unreported(self, bonds: Valuation) -> None:
        """Interest runs on while a report is late, so reports that were never loaded inflate it."""
        marks = bonds.marks
        coupon = self.valuer.reports.coupon_rate(marks.rows, marks.settlement, marks.accrual)
        if len(overdue := np.flatnonzero(bonds.accrued[0] > coupon[0] / 2)):
            log.warning(
                "%s on %s: members with over six months of interest accrued: %d, such as %s. "
                "Load their remittances, or the levels will be wrong.",
                *(
                    self.rulebook.id,
                    bonds.days[0],
                    len(overdue),
                    self.market.ids[bonds.securities[overdue[0]]],
                ),
            )


def _values(price: Floats, accrued: Floats, factor: Floats) -> Columns:
    """What the eight return types follow, per 100 original face."""
    return {
        "market_value": (price + accrued) * factor,
        "clean_value": price * factor,
        "accrued_value": accrued * factor,
    }


def _figures(state: pa.Table) -> Columns:
    """All but the leading id."""
    return {name: floats_of(state, name) for name in state.column_names[1:]}

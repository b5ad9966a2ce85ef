"""Month-to-date returns on the starting weights, less the cost of trading, chained from month end."""

import math
from dataclasses import replace

import numpy as np
import pyarrow as pa

from indexmill.core.arrays import NO_DAY, days_of, floats_of, positions
from indexmill.core.errors import MissingData
from indexmill.engine.averages import averages, coupon_and_life
from indexmill.engine.calculator import BondCalculator
from indexmill.engine.chaining import from_weighted_returns
from indexmill.engine.contract import Step, Tables
from indexmill.engine.day_to_day import running_total
from indexmill.engine.holdings import Holdings
from indexmill.engine.panels import level_rows, panel_rows
from indexmill.engine.position import Position
from indexmill.engine.valuation import Valuation
from indexmill.families.floaters.family import Floaters


class FloaterCalculator(BondCalculator[Floaters]):
    """The state's `index` is one row: date, level, start_level (that of the last rebalance) and cost.

    `notes` has, for each member, weight and start_value as of that rebalance, then its factor and cash.
    """

    def rebalance(self, members: pa.Table, bonds: Valuation, state: Tables) -> Step:
        days, rules = bonds.days, self.rulebook
        if not len(members):
            raise MissingData(
                f"{days[0]} cannot be calculated: no note is eligible. The `candidates` dataset gives the "
                "reasons; check that prices, amounts and ratings are loaded up to the cut-off."
            )
        # A gap at the cut-off has left a weight unknown, so it is looked for there too.
        self.valuer.require(self.valuer.marks(days_of(members, "cutoff")[None, :], bonds.securities), days)
        level = state["index"]["level"][0].as_py() if state else rules.rounded(rules.base_value)
        cost = self._cost(members, bonds, state["notes"]) if state and rules.charges_transaction_cost else 0.0
        notes = {
            "start_value": (bonds.market_value * bonds.marks.fx_rate)[0],
            "factor": bonds.factor[0],
            "cash": np.zeros(len(members)),
        }
        opening = {
            "index": pa.table({"date": days, "level": [level], "start_level": [level], "cost": [cost]}),
            "notes": pa.table(
                {"bond_id": members["bond_id"], "weight": floats_of(members, "weight"), **notes}
            ),
        }
        datasets = self.advance(bonds, opening, None).datasets
        return Step({"bond_days": datasets["bond_days"]} if state else datasets, opening)

    def advance(self, bonds: Valuation, state: Tables, next_members: pa.Table | None) -> Step:
        held, index, days = state["notes"], state["index"].to_pylist()[0], bonds.days
        weight, start_value, fx_rate = (
            floats_of(held, "weight"),
            floats_of(held, "start_value"),
            bonds.marks.fx_rate,
        )
        holdings = Holdings.of_headline(self.rulebook.id, weight, unit=1)
        cash = running_total(floats_of(held, "cash"), bonds.paid.total)
        growth = (bonds.market_value + cash) * fx_rate / start_value
        terms, face = (
            coupon_and_life(self.valuer, bonds, once_cash=np.nan),
            bonds.factor * fx_rate / start_value,
        )
        marks, value = bonds.marks, bonds.market_value * fx_rate / start_value
        margin = self.market.book.discount_margin(marks.rows, marks.settlement, bonds.dirty_price, marks.days)
        weighted = {
            "average_coupon": (terms["coupon"], face),
            "years_to_maturity": (terms["years_to_maturity"], face),
            "discount_margin_bp": (margin, value),
        }
        sums = averages(holdings, weighted, gross=growth - 1, cash=cash * fx_rate / start_value)
        unrounded, net = from_weighted_returns(index["start_level"], sums["gross"], index["cost"])
        levels = np.array([[self.rulebook.rounded(level)] for level in unrounded[:, 0].tolist()])

        is_valued, paid, quotes = bonds.is_invested | (bonds.paid.redemption > 0), bonds.paid, bonds.quotes
        shown = {name: np.where(is_valued, getattr(quotes, name), np.nan) for name in ("bid", "ask")}
        quotes = replace(quotes, **shown, quote_date=np.where(is_valued, quotes.quote_date, NO_DAY))
        by_note = {
            "accrued": np.where(is_valued, bonds.marks.accrued, np.nan),
            "weight": weight * growth / (1 + sums["gross"]),
            "needs_price": bonds.is_invested,
            **terms,
            "sink_factor": bonds.factor,
            "fx_rate": fx_rate,
            "coupon_cash": paid.coupons,
            "sink_cash": paid.sinks,
            "redemption_cash": paid.redemption,
            "month_to_date_cash": cash,
            "month_to_date_return": growth - 1,
            "ex_dividend_coupon": bonds.ex_dividend_coupon,
            "extraordinary_cash": paid.extraordinary,
            "redeemed_principal": paid.redeemed_principal,
            "discount_margin_bp": margin,
            "fx_date": self.valuer.rates.dates(bonds.marks.rows, bonds.marks.days),
        }
        analytics = {
            "bond_count": bonds.is_invested.sum(axis=1, keepdims=True),
            "month_to_date_return": net,
            "transaction_cost": index["cost"],
            "cash_weight": sums["cash"] / (1 + sums["gross"]),
            **{name: sums[name] for name in weighted},
        }
        datasets = {
            "levels": level_rows(days, holdings.index_ids, {"total": levels}),
            "index_analytics": panel_rows(days, "index_id", holdings.index_ids, analytics),
            "bond_days": self.bond_days(replace(bonds, quotes=quotes), by_note),
        }
        notes = held.drop_columns(["factor", "cash"])
        closing = {
            "index": pa.Table.from_pylist([index | {"date": days[-1].item(), "level": levels[-1, 0]}]),
            "notes": notes.append_column("factor", [bonds.factor[-1]]).append_column("cash", [cash[-1]]),
        }
        return Step(datasets, closing)

    def position_without_table(self, state: Tables, eve: np.datetime64) -> Position:
        securities, factor = (
            self.market.securities(state["notes"]["bond_id"]),
            floats_of(state["notes"], "factor"),
        )
        return Position.of(securities, eve, eve, factor=factor, is_alive=np.sign(factor))

    def _cost(self, members: pa.Table, bonds: Valuation, previous: pa.Table) -> float:
        """The spread on each rise in starting weight, as a fraction of the index."""
        before = positions(members["bond_id"], previous["bond_id"].combine_chunks())
        rise = floats_of(members, "weight") - np.append(floats_of(previous, "weight"), 0.0)[before]
        spread = (bonds.quotes.ask - bonds.quotes.bid) / (bonds.quotes.bid + bonds.accrued)
        return math.fsum(spread[0] * np.maximum(rise, 0))

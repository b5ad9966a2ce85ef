"""The daily analytics of indices that hold fixed-coupon bonds, and of those bonds."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from indexmill.core.arrays import Bools, Days, Floats, Ints, floats_of
from indexmill.engine.averages import averages_from, measures, terms_to_sum
from indexmill.engine.contract import Tables
from indexmill.engine.fixed_coupon_days import BondDays
from indexmill.engine.market import Market
from indexmill.engine.panels import index_sums, panel_rows, ratio


@dataclass(frozen=True)
class Holdings:
    """A headline's bonds, and the indices that hold each. Every index holds the headline's capped amount."""

    members: pa.Table
    """The headline's, with bond_id, amount and cap_factor. Panels have a column for each."""
    index_ids: pa.Array
    """The headline is first."""
    bond: Ints
    index: Ints
    """For each holding, its positions in `members` and in `index_ids`."""

    @property
    def hundreds(self) -> Floats:
        """By bond, the face held, in hundreds."""
        return floats_of(self.members, "amount") * floats_of(self.members, "cap_factor") / 100

    def sums(self, panels: dict[str, Floats]) -> dict[str, Floats]:
        """Panels of days by bonds, per 100 face, summed into panels of days by indices."""
        held, count = self.hundreds[self.bond], len(self.index_ids)
        return dict(
            zip(panels, index_sums(list(panels.values()), self.bond, self.index, held, count), strict=True)
        )

    def counts(self, counted: Bools) -> Ints:
        panel, once = counted.astype(np.float64), np.ones(len(self.bond))
        return index_sums([panel], self.bond, self.index, once, len(self.index_ids))[0].astype(np.int64)


def analytics(market: Market, days: Days, holdings: Holdings, bonds: BondDays, cash: Floats) -> Tables:
    """`index_analytics` and `bond_days`. `cash` is what each bond has paid and the index still holds."""
    book, alive = market.book, bonds.is_alive
    risk = measures(book, bonds.rows, bonds.settlement, np.where(alive, bonds.price + bonds.accrued, np.nan))
    coupon = np.nan_to_num(floats_of(market.tables["bonds"], "coupon"))[bonds.rows]
    years = np.where(alive, book.years_to_maturity(bonds.rows, bonds.settlement), 0)
    terms = terms_to_sum(risk, alive, bonds.market_value, coupon, years, cash)
    index = {**averages_from(holdings.sums(terms)), "bond_count": holdings.counts(alive)}
    held_value = (terms["market_value"] + cash) * holdings.hundreds
    headline_value = index["market_value"][:, :1] + index["cash"][:, :1]
    by_bond = {
        "bid": bonds.quotes.bid,
        "ask": bonds.quotes.ask,
        "quote_date": bonds.quotes.quote_date,
        "weight": ratio(held_value, headline_value.astype(np.float64), otherwise=0),
        "needs_price": alive,
        "price": bonds.price,
        "accrued": bonds.accrued,
        "ex_dividend_coupon": bonds.ex_dividend_coupon,
        "coupon_cash": bonds.coupon_cash,
        "redemption_cash": bonds.redemption_cash,
        "years_to_maturity": years,
        **risk,
    }
    ids = market.id_array(market.securities(holdings.members["bond_id"]))
    return {
        "index_analytics": panel_rows(days, "index_id", holdings.index_ids, index),
        "bond_days": panel_rows(days, "bond_id", ids, by_bond),
    }

"""Each bond's day: its price, accrued interest, index ratio, cash and yield."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from indexmill.core.arrays import Bools, Days, Floats, Ints, floats_of
from indexmill.engine.averages import measures
from indexmill.engine.holding_periods import require_known
from indexmill.engine.market import Market
from indexmill.engine.prices import PriceHistory, Quotes

if TYPE_CHECKING:
    from indexmill.families.linkers.family import Linkers


@dataclass(frozen=True)
class BondDays:
    """Panels of days by bonds, per 100 face. Once a bond has matured, its ratio and accrued are 0."""

    quotes: Quotes
    rows: Ints
    settlement: Days
    is_alive: Bools
    accrued: Floats
    index_ratio: Floats
    coupon_cash: Floats
    redemption_cash: Floats
    coupon: Floats
    years_to_maturity: Floats

    def measures(self, market: Market, clean_price: Floats) -> dict[str, Floats]:
        """The real yield and risk at these prices; simple in the last period."""
        dirty_price = clean_price + self.accrued
        return measures(market.book, self.rows, self.settlement, dirty_price, simple_last_period=True)


def value_bonds(
    family: Linkers,
    market: Market,
    prices: PriceHistory,
    days: Days,
    securities: Ints,
    day_before: np.datetime64,
) -> BondDays:
    """Cash is what settlement crossed since `day_before`; pass the first day itself for none."""
    book, on = market.book, days[:, None]
    rows = market.terms_rows(on, securities)
    settlement = family.settlement(on)
    settled_before = family.settlement(np.concatenate([[day_before], days[:-1]]))[:, None]
    maturity = book.maturity[rows]
    is_alive = settlement < maturity

    accrued = book.accrued(rows, settlement)
    coupons = book.coupons_between(rows, settled_before, settlement)
    require_known(
        accrued + coupons,
        days,
        lambda d, b: book.why_missing(rows[d, b], settlement[d, 0]),
        settled_before < maturity,
    )
    # The holder keeps the coupon of a bond that goes ex-dividend, and the daily chain reinvests it then.
    coupons = (
        coupons + book.ex_dividend_coupon(rows, settlement) - book.ex_dividend_coupon(rows, settled_before)
    )

    def ratios_on(dates: Days, needed: Bools) -> Floats:
        ratios = market.indexation.index_ratios(rows, dates, on)
        each = np.broadcast_to(dates, rows.shape)
        require_known(
            ratios, days, lambda d, b: market.indexation.why_missing(rows[d, b], each[d, b], days[d]), needed
        )
        return np.where(needed, ratios, 0)

    index_ratio = ratios_on(settlement, is_alive)
    pays, matures = np.abs(coupons) > 1e-12, ~is_alive & (settled_before < maturity)
    coupon_dates = np.where(pays, book.next_coupon_date(rows, settled_before), settlement)
    principal = np.zeros(rows.shape)
    if matures.any():
        principal = ratios_on(np.where(matures, maturity, settlement), matures)
        principal = 100 * np.where(
            matures & family.rulebook.deflation_floor, np.maximum(principal, 1), principal
        )
    return BondDays(
        quotes=prices.at(on, securities),
        rows=rows,
        settlement=settlement,
        is_alive=is_alive,
        accrued=np.where(is_alive, accrued, 0),
        index_ratio=index_ratio,
        coupon_cash=np.where(pays, coupons * ratios_on(coupon_dates, pays), 0),
        redemption_cash=principal,
        coupon=floats_of(market.tables["bonds"], "coupon")[rows],
        years_to_maturity=np.where(is_alive, book.years_to_maturity(rows, settlement), 0),
    )

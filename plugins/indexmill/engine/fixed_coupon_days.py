"""Each fixed-coupon bond's day: its price, accrued interest and the cash paid since the rebalance."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from indexmill.core.arrays import (
    ONE_DAY,
    Bools,
    Days,
    Floats,
    Ints,
    as_days,
    days_of,
    floats_of,
    ints_of,
    texts_of,
)
from indexmill.engine.holding_periods import require_known
from indexmill.engine.market import Market
from indexmill.engine.prices import PriceHistory, Quotes

_REDEMPTIONS = ("call", "tender", "conversion")
_NEVER = np.datetime64("9999-12-31")


@dataclass(frozen=True)
class BondDays:
    """Panels of days by bonds, per 100 face. A redeemed bond is all cash, and keeps its redemption price."""

    quotes: Quotes
    rows: Ints
    settlement: Days
    """It goes no further than the bond's redemption."""
    is_alive: Bools
    price: Floats
    accrued: Floats
    ex_dividend_coupon: Floats
    """The coming coupon, if the index is entitled to it."""
    coupon_cash: Floats
    redemption_cash: Floats

    @property
    def market_value(self) -> Floats:
        return np.where(self.is_alive, self.price + self.accrued + self.ex_dividend_coupon, 0)

    @property
    def cash(self) -> Floats:
        return self.coupon_cash + self.redemption_cash


def value_bonds(
    market: Market,
    prices: PriceHistory,
    days: Days,
    members: pa.Table,
    start: np.datetime64,
    settles: Callable[[Days], Days] = as_days,
) -> BondDays:
    """`members` were bought at the close of `start`. `settles` gives each day's settlement date."""
    book, on, securities = market.book, days[:, None], market.securities(members["bond_id"])
    rows, quotes = market.terms_rows(on, securities), prices.at(on, securities)
    called_on, call_price = (by_security[securities] for by_security in _early_redemptions(market, settles))
    bought, today = settles(as_days(start)), settles(on)
    ends = np.maximum(np.minimum(called_on, book.maturity[rows]), bought)
    is_alive, settlement = today < ends, np.minimum(today, ends)

    redemption_price = np.where(called_on < book.maturity[rows], call_price, 100)
    price = np.where(is_alive, quotes.bid, redemption_price)

    def why_unpriced(day: int, bond: int) -> str:
        name = members["bond_id"][bond]
        if is_alive[day, bond]:
            return f"{name} has no good price yet. Load one into `prices`."
        return f"{name} is redeemed on {called_on[bond]} at no price. Load that row of `events` with one."

    require_known(price, days, why_unpriced)
    accrued, coming = book.accrued(rows, settlement), book.ex_dividend_coupon(rows, settlement)
    # A bond that is bought ex-dividend comes without its next coupon, and with all later ones.
    entitled_from = np.where(floats_of(members, "xd") == 0, book.next_coupon_date(rows, bought), bought)
    coupons = book.coupons_between(rows, np.fmin(entitled_from, settlement), settlement)
    require_known(
        accrued + coming + coupons, days, lambda d, b: book.why_missing(rows[d, b], settlement[d, b])
    )
    coming = np.where(settlement >= entitled_from, coming, 0)
    return BondDays(
        quotes=quotes,
        rows=rows,
        settlement=settlement,
        is_alive=is_alive,
        price=price,
        accrued=np.where(is_alive, accrued, 0),
        ex_dividend_coupon=np.where(is_alive, coming, 0),
        coupon_cash=coupons,
        redemption_cash=np.where(is_alive, 0, price + accrued + coming),
    )


def _early_redemptions(market: Market, settles: Callable[[Days], Days]) -> tuple[Days, Floats]:
    """By security, the first settlement date on which a redemption acts, and its price as last known then."""
    events = market.tables["events"]
    events = events.filter(np.isin(texts_of(events, "event"), _REDEMPTIONS))
    # It cannot reach back to a date for which the index had already traded when it became visible.
    not_yet_traded = settles(days_of(events, "visible_on") - ONE_DAY) + ONE_DAY
    acts_on = np.maximum(days_of(events, "date"), not_yet_traded)
    newest_first = (-ints_of(events, "load_id"), -days_of(events, "known_on").view(np.int64))
    order = np.lexsort((*newest_first, acts_on))
    securities, first = np.unique(market.securities(events["bond_id"])[order], return_index=True)
    days, prices = np.full(len(market.ids), _NEVER), np.full(len(market.ids), np.nan)
    days[securities], prices[securities] = acts_on[order[first]], floats_of(events, "price")[order[first]]
    return days, prices

"""A bond on a day, whoever holds it: its quote, accrued interest, factor, index ratio and exchange rate."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from indexmill.core.arrays import Bools, Days, Floats, Ints
from indexmill.engine.bond_family import BondFamily
from indexmill.engine.corporate_actions import CorporateActions
from indexmill.engine.day_to_day import require_known
from indexmill.engine.exchange_rates import ExchangeRates
from indexmill.engine.exchanges import Exchanges
from indexmill.engine.market import Market
from indexmill.engine.payments import Accrual, ByReports, ByTerms
from indexmill.engine.prices import PriceHistory, Quotes
from indexmill.engine.uniform import product, total, zero_unless


@dataclass(frozen=True)
class Marks:
    """Arrays that broadcast to one shape. NaN stands for a missing input."""

    days: Days
    securities: Ints
    rows: Ints
    settlement: Days
    is_flat: Bools
    accrual: Accrual
    accrued: Floats
    ex_dividend_coupon: Floats
    """Both are per 100 current face, and 0 while the bond trades flat."""
    factor: Floats
    index_ratio: Floats
    fx_rate: Floats

    @property
    def scale(self) -> Floats:
        """What turns a price into the value of 100 original face, in the index's currency."""
        return product(self.factor, self.index_ratio, self.fx_rate)


class Marker:
    """One family's conventions, applied to a market. Its lists and its levels both take their marks here."""

    def __init__(self, family: BondFamily[Any], market: Market) -> None:
        self.market, self.settles, self.conventions = market, family.settlement, family.conventions
        rules, self.actions = self.conventions, CorporateActions(market, family.settlement)
        self.terms: ByReports | ByTerms
        if rules.follows_reports:
            self.terms = self.reports = ByReports(market, self.actions)
        else:
            self.terms = ByTerms(market, self.actions, rules.pays_on_ex_date)
        self.exchanges = Exchanges(market, self.actions, self.terms)
        self.rates = ExchangeRates(market, family.rulebook.currency, rules.currencies, rules.max_fx_age_days)

    def marks(
        self, days: Days, securities: Ints, settlement: Days | None = None, rows: Ints | None = None
    ) -> Marks:
        """Days and securities broadcast. By default a day has its own settlement date and terms."""
        settlement = self.settles(days) if settlement is None else settlement
        rows = self.market.terms_rows(days, securities) if rows is None else rows
        accrual = self.terms.accrual(rows, settlement, securities)
        is_flat = self.actions.is_flat(np.minimum(days, settlement), securities)
        accrues = ~is_flat
        return Marks(
            *(days, securities, rows, settlement, is_flat, accrual),
            accrued=zero_unless(accrues, accrual.interest),
            ex_dividend_coupon=zero_unless(accrues, accrual.coming_coupon),
            factor=accrual.factor,
            index_ratio=self.terms.index_ratios(rows, settlement, days),
            fx_rate=self.rates.at(rows, days),
        )

    def quotes(self, marks: Marks, prices: PriceHistory) -> Quotes:
        days = (
            np.minimum(marks.days, marks.settlement) if self.conventions.ignores_later_quotes else marks.days
        )
        quotes = prices.at(days, marks.securities)
        return self._at_last_yield(quotes, marks) if self.conventions.values_at_last_yield else quotes

    def _at_last_yield(self, quotes: Quotes, marks: Marks) -> Quotes:
        """An old bid moves to the price at its yield, and the ask with it. With no yield, it stays."""
        is_old = (quotes.quote_date < marks.days) & ~marks.is_flat
        rows, today, settlement = (
            each[is_old] for each in np.broadcast_arrays(marks.rows, marks.days, marks.settlement)
        )
        book, then, last_bid = self.market.book, self.settles(quotes.quote_date[is_old]), quotes.bid[is_old]
        found = book.analytics_from_dirty_price(
            rows, then, last_bid + book.accrued(rows, then), known_by=today
        )
        moved = book.clean_price_from_yield(rows, settlement, found.yield_percent, known_by=today) - last_bid
        drift = np.zeros(is_old.shape)
        drift[is_old] = np.where(found.is_bounded, 0, np.nan_to_num(moved))
        return replace(quotes, bid=quotes.bid + drift, ask=quotes.ask + drift)

    def ends(self, rows: Ints, securities: Ints) -> Days:
        """The settlement date on which each bond is redeemed."""
        return np.minimum(self.actions.called_on[securities], self.terms.maturity[rows])

    def is_gone(self, marks: Marks) -> Bools:
        """Redeemed, repaid or exchanged."""
        is_redeemed = self.ends(marks.rows, marks.securities) <= marks.settlement
        return is_redeemed | (marks.factor == 0) | (self.exchanges.on[marks.securities] <= marks.days)

    def require(self, marks: Marks, days: Days, needed: Bools | bool = True) -> None:
        """Stop at the first of `days` that lacks a term, a fixing, a sink's factor, a CPI month or a rate."""

        def why(day: int, bond: int) -> str:
            cell, panels = (day, bond), np.broadcast_arrays(marks.rows, marks.days, marks.settlement)
            row, on, settlement = (panel[cell] for panel in panels)
            if np.isnan(marks.fx_rate[cell]):
                return self.rates.why_missing(row, on)
            if np.isnan(marks.factor[cell]):
                return f"{self.name(marks, *cell)} has a sink with no factor. Load it into `events` with one."
            if np.isnan(marks.accrued[cell] + marks.ex_dividend_coupon[cell]):
                return self.terms.why_missing(row, settlement)
            return self.market.indexation.why_missing(row, settlement, on)

        local = total(marks.accrued, marks.ex_dividend_coupon, product(marks.factor, marks.index_ratio))
        # Cash stays in its own currency, so it needs a rate too.
        require_known(product(zero_unless(np.asarray(needed), local), marks.fx_rate), days, why)

    def name(self, marks: Marks, day: int, bond: int) -> str:
        return str(self.market.tables["bonds"]["bond_id"][marks.rows[day, bond]])

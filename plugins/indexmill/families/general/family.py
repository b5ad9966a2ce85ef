"""The general family's calendar, and what it hands to dbt."""

from __future__ import annotations

import datetime as dt
import json
from collections.abc import Sequence
from itertools import zip_longest
from typing import TYPE_CHECKING, Any, get_args

import numpy as np

from indexmill.calendars.months import month_end, month_start
from indexmill.core.arrays import ONE_DAY, Bools, Days, days_of, texts_of
from indexmill.engine.bond_family import BondFamily
from indexmill.engine.contract import Calculator, Review
from indexmill.families.general.filters import CouponType
from indexmill.families.general.rulebook import GeneralRulebook

if TYPE_CHECKING:
    import pyarrow as pa

    from indexmill.engine.market import Market
    from indexmill.engine.prices import PriceHistory


class General(BondFamily[GeneralRulebook]):
    rulebook_type = GeneralRulebook
    tables = ("bonds", "amounts", "ratings", "events")

    @property
    def _follows_month_ends(self) -> bool:
        return self.rulebook.schedule.day == "last_calendar_day"

    def calculation_days(self, first: dt.date, last: dt.date) -> Days:
        days = np.arange(np.datetime64(first), np.datetime64(last) + ONE_DAY)
        month_ends = days[(days == month_end(days)) & self._follows_month_ends]
        return np.union1d(self.calendar.open_days(first, last), month_ends)

    def reviews_in(self, month: dt.date) -> list[Review]:
        if not self.rulebook.schedule.rebalances_in(month.month):
            return []
        day = (month_end if self._follows_month_ends else self.calendar.last_open_day_of_month)(month).item()
        cutoff = self._cutoff(month)
        final = Review(day, "rebalance", day, cutoff)
        return [Review(cutoff, "selection", day, cutoff), final] if cutoff < day else [final]

    def base_review(self) -> Review:
        day = self.rulebook.base_date
        return Review(day, "rebalance", day, min(self._cutoff(day), day))

    def _cutoff(self, in_month: dt.date) -> dt.date:
        calendar = self.calendar
        day = calendar.shift(calendar.last_open_day_of_month(in_month), -self.rulebook.schedule.cutoff_days)
        return max(day.item(), calendar.following(month_start(in_month)).item())

    def settlement(self, days: Days) -> Days:
        return self.calendar.shift(days, self.rulebook.settlement_days)

    def state_layout(self) -> object:
        return self.rulebook.settlement_days

    def in_universe(self, bonds: pa.Table) -> Bools:
        """Only mortgage-backed bonds have a sector, and those follow trustees' reports."""
        is_fixed = np.isin(texts_of(bonds, "coupon_type"), get_args(CouponType))
        in_currency = texts_of(bonds, "currency") == self.rulebook.currency
        return is_fixed & in_currency & (texts_of(bonds, "sector") == "")

    def quotes(self, market: Market, loaded: pa.Table) -> pa.Table:
        """Quotes dated on closed days do not count."""
        return loaded.filter(self.calendar.is_open(days_of(loaded, "date")))

    def selection_settings(self) -> dict[str, Any]:
        """Lists of records go as JSON text, which has the same type when they are empty."""
        rulebook, bounds = self.rulebook, self.rulebook.sub_indices.maturity_bounds
        bands = [{"low": low, "high": high} for low, high in zip_longest(bounds, bounds[1:])]
        return {
            "index_currency": rulebook.currency,
            **rulebook.selection.model_dump(exclude={"filters"}),
            "filters": json.dumps(rulebook.selection.filters.conditions()),
            "entry_price": rulebook.entry_price,
            "cash": rulebook.cash,
            "bond_cap": rulebook.caps.bond_percent / 100,
            "issuer_cap": rulebook.caps.issuer_percent / 100,
            "groupings": rulebook.sub_indices.by,
            "maturity_bands": json.dumps(bands),
        }

    def valuations(self, market: Market, reviews: Sequence[Any], prices: PriceHistory) -> pa.Table:
        from indexmill.engine.events import NoteEvents
        from indexmill.engine.review_grid import ReviewGrid

        grid, book = ReviewGrid(market, reviews), market.book
        days, settlement = grid.dates("date"), self.settlement(grid.dates("rebalance_date"))
        quotes, rows = prices.at(days, grid.securities), market.terms_rows(days, grid.securities)
        is_flat = NoteEvents(market).is_flat(days, grid.securities)
        return grid.table(
            {
                "settlement_date": settlement,
                "quote_date": quotes.quote_date,
                "bid": quotes.bid,
                "ask": quotes.ask,
                "is_flat": is_flat,
                "accrued": np.where(is_flat, 0, book.accrued(rows, settlement)),
                "ex_dividend_coupon": np.where(is_flat, 0, book.ex_dividend_coupon(rows, settlement)),
            }
        )

    def calculator(self, market: Market) -> Calculator:
        from indexmill.families.general.calculation import GeneralCalculator

        return GeneralCalculator(self, market)

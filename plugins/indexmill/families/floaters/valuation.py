"""What a note is worth on a day."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from indexmill.core.arrays import Bools, Days, Floats, Ints
from indexmill.engine.contract import Review
from indexmill.engine.events import NoteEvents
from indexmill.engine.holding_periods import require_known
from indexmill.engine.market import Market
from indexmill.engine.prices import PriceHistory
from indexmill.engine.review_grid import ReviewGrid
from indexmill.families.floaters.exchange_rates import ExchangeRates
from indexmill.families.floaters.rulebook import FloaterRulebook


@dataclass(frozen=True)
class Marks:
    """Arrays of one shape, with NaN where an input is missing."""

    bid: Floats
    ask: Floats
    quote_date: Days
    accrued: Floats
    """0 while the note trades flat."""
    sink_factor: Floats
    fx_rate: Floats


class NoteValuer:
    def __init__(self, rulebook: FloaterRulebook, market: Market) -> None:
        self.rulebook, self.market = rulebook, market
        self.events = NoteEvents(market)
        self._exchange_rates = ExchangeRates(rulebook, market)

    def marks(self, days: Days, securities: Ints, prices: PriceHistory) -> Marks:
        rows, quotes = self.market.terms_rows(days, securities), prices.at(days, securities)
        return Marks(
            bid=quotes.bid,
            ask=quotes.ask,
            quote_date=quotes.quote_date,
            accrued=np.where(
                self.events.is_flat(days, securities), 0.0, self.market.book.accrued(rows, days)
            ),
            sink_factor=self.events.sink_factor(days, securities),
            fx_rate=self._exchange_rates.at(rows, days),
        )

    def redeemed_on(self, days: Days, securities: Ints) -> Days:
        """The day of a full redemption that has acted by then, or else the maturity date."""
        maturity = self.market.book.maturity[self.market.terms_rows(days, securities)]
        return np.fmin(self.events.redeemed_on(days, securities), maturity)

    def coupons(self, after: Days, through: Days, securities: Ints) -> Floats:
        """The coupons due from one calculation day to the next, less any that falls while trading flat."""
        book, rows = self.market.book, self.market.terms_rows(through, securities)
        due_on = np.fmin(book.next_coupon_date(rows, after), through)
        return np.where(
            self.events.is_flat(due_on, securities), 0.0, book.coupons_between(rows, after, through)
        )

    def fx_rate(self, days: Days, securities: Ints) -> Floats:
        return self._exchange_rates.at(self.market.terms_rows(days, securities), days)

    def require(
        self,
        marks: Marks,
        days: Days,
        value_days: Days,
        securities: Ints,
        is_invested: Bools | bool = True,
        coupons: Floats | float = 0.0,
    ) -> None:
        """Stop at the first of `days` with a term, fixing or sink factor missing on its `value_days`."""

        def why(day: int, note: int) -> str:
            if np.isnan(marks.sink_factor[day, note]):
                name = self.market.ids[securities[note]]
                return f"{name} has a sink with no factor. Load that row of `events` with one."
            return self.market.book.why_missing(*self._row_and_day(value_days, securities, day, note))

        require_known(marks.accrued + coupons + marks.sink_factor, days, why, is_invested)

    def require_fx(self, marks: Marks, days: Days, rate_days: Days, securities: Ints) -> None:
        """Stop at the first of `days` with an exchange rate missing on its `rate_days`."""

        def why(day: int, note: int) -> str:
            return self._exchange_rates.why_missing(*self._row_and_day(rate_days, securities, day, note))

        require_known(marks.fx_rate, days, why)

    def _row_and_day(self, days: Days, securities: Ints, day: int, note: int) -> tuple[int, np.datetime64]:
        rows = self.market.terms_rows(days, securities)
        return int(rows[day, note]), np.broadcast_to(days, rows.shape)[day, note]

    def for_reviews(self, reviews: Sequence[Review], prices: PriceHistory) -> pa.Table:
        """The marks on each list's day, and with the prefix `cutoff_` those on its cut-off."""
        grid = ReviewGrid(self.market, reviews)
        values: dict[str, Floats | Days | Bools] = {}
        for prefix, days in (("cutoff_", grid.dates("cutoff")), ("", grid.dates("date"))):
            marks = self.marks(days, grid.securities, prices)
            values |= {prefix + name: column for name, column in vars(marks).items()}
            is_redeemed = (self.redeemed_on(days, grid.securities) <= days) | (marks.sink_factor == 0)
            values[f"{prefix}is_redeemed"] = is_redeemed
        return grid.table(values)

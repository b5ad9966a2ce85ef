"""What the pipeline asks of a derived series. It has no lists, so dbt has nothing to do."""

from __future__ import annotations

import datetime as dt
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

import numpy as np

from indexmill.core.arrays import Days, Ints
from indexmill.core.errors import InvalidInput
from indexmill.engine.contract import Calculator, Family, Gap, QuoteLimits, Review, SeriesUse, Tables
from indexmill.families.derived.rulebook import DerivedRulebook

if TYPE_CHECKING:
    import pyarrow as pa

    from indexmill.engine.market import Market

_NO_LIMIT = 1e300


class Derived(Family[DerivedRulebook]):
    rulebook_type = DerivedRulebook
    tables = ("series",)
    quote_table = "series"
    marts = ()

    @property
    def upstreams(self) -> tuple[str, ...]:
        return self.rulebook.upstreams

    def currency(self, of_upstream: Callable[[str], str | None]) -> str | None:
        """No rulebook names the currency of a loaded series, or the one that a conversion gives."""
        known = {name: found for name in self.upstreams if (found := of_upstream(name))}
        if len(set(known.values())) > 1:
            parts = ", ".join(f"{name} is in {currency}" for name, currency in known.items())
            raise InvalidInput(
                f"{self.rulebook.id} blends indices of different currencies: {parts}. A blend converts "
                "nothing, so blend the `conversion` or `hedge` of each foreign index."
            )
        return None if self.rulebook.exchange else next(iter(known.values()), None)

    def state_layout(self) -> object:
        rulebook = self.rulebook
        is_inverted = rulebook.exchange and rulebook.exchange.is_inverted
        followed = [(each.index, each.name) for each in rulebook.underlyings.values()]
        return rulebook.method, followed, rulebook.return_type, rulebook.quoted_series, is_inverted

    def events(self, first: dt.date, last: dt.date) -> list[tuple[dt.date, str]]:
        days = self.calculation_days(first, last)
        rolls = days[days == self.calendar.last_open_day_of_month(days)]
        return (
            [(day, "rebalance") for day in rolls.tolist()]
            if self.rulebook.hedge or self.rulebook.blend
            else []
        )

    def reviews(self, first: dt.date, last: dt.date) -> list[Review]:
        return []

    def base_review(self) -> Review:
        day = self.rulebook.base_date
        return Review(day, "rebalance", day, day)

    def universe(self, tables: Tables) -> pa.Array:
        import pyarrow as pa

        return pa.array(self.rulebook.quoted_series.values(), pa.string())

    def quotes(self, market: Market, loaded: pa.Table) -> pa.Table:
        import pyarrow as pa

        value = loaded["value"]
        return pa.table({"date": loaded["date"], "bond_id": loaded["series"], "bid": value, "ask": value})

    def series_uses(self) -> list[SeriesUse]:
        cash, names = self.rulebook.cash, self.rulebook.quoted_series
        uses = [SeriesUse(cash.series, "rate")] if cash else []
        uses += [SeriesUse(names["spot"], "fx")] if "spot" in names else []
        return uses + ([SeriesUse(names["forward"], "fx", spot=names["spot"])] if "forward" in names else [])

    def priced_through(self, market: Market, latest_quote: dt.date | None) -> dt.date | None:
        from indexmill.families.derived.feeds import daily_feeds

        return np.min([feed.last_day for feed in daily_feeds(self.rulebook, market).values()]).item()

    def quote_limits(self, market: Market, days: Days, securities: Ints) -> QuoteLimits:
        return QuoteLimits(
            0, _NO_LIMIT, _NO_LIMIT, self.rulebook.verification.warn_move_percent, rejects_moves=False
        )

    @property
    def stale_after_days(self) -> int:
        return self.rulebook.verification.stale_after_days

    def calculator(self, market: Market) -> Calculator:
        from indexmill.families.derived.calculation import DerivedCalculator

        return DerivedCalculator(self.rulebook, self.calendar, market)

    def gaps(self, market: Market, days: Days) -> Iterator[Gap]:
        from indexmill.families.derived.feeds import daily_feeds, history_days, series_feed

        rulebook, feeds = self.rulebook, daily_feeds(self.rulebook, market)
        needs = [(feed, days) for feed in feeds.values()]
        if days[0] == rulebook.base_date:
            needs[0] = (needs[0][0], np.append(history_days(rulebook, self.calendar), days))
        for feed, on in needs:
            is_missing = feed.is_too_old(on, feed.at(on)[1])
            if is_missing.any():
                yield Gap(feed.table, feed.name, feed.why_missing(on[is_missing][0]), stops_run=True)
            elif feed.last_day < days[-1]:
                yield Gap(feed.table, feed.name, f"it ends on {feed.last_day}. {feed.remedy}", stops_run=True)
        if rulebook.cash:
            feed = series_feed(rulebook, market, rulebook.cash.series)
            eves = self.calendar.shift(days[days > rulebook.base_date], -1)
            for day in eves[feed.is_too_old(eves, feed.at(eves)[1])][:1]:
                yield Gap(feed.table, feed.name, feed.why_missing(day), stops_run=True)

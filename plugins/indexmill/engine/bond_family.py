"""What the bond families have in common."""

from __future__ import annotations

import datetime as dt
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar

from indexmill.engine.contract import Calculator, Family, Gap, QuoteLimits, Review, Tables
from indexmill.rulebooks.model import BondRulebook

if TYPE_CHECKING:
    import numpy as np
    import pyarrow as pa

    from indexmill.core.arrays import Bools, Days, Ints
    from indexmill.engine.market import Market
    from indexmill.engine.prices import PriceHistory
    from indexmill.engine.review_values import ReviewGrid
    from indexmill.engine.valuation import Valuer

B = TypeVar("B", bound=BondRulebook)


@dataclass(frozen=True)
class Conventions:
    """All that a guide may choose about the way in which a bond is valued."""

    currencies: tuple[str, ...] = ()
    """Those that are converted into the index's."""
    max_fx_age_days: int = 0
    deflation_floor: bool = False
    """A linker matures at no less than par."""
    follows_reports: bool = False
    """The factor, the coupon and cash come from `remittances`, and not from the terms and `sink` events."""
    pays_on_ex_date: bool = False
    """A coupon is cash from its ex-dividend date. Otherwise it is in the bond's value until it is paid."""
    redeems_at_last_bid: bool = False
    """A call, tender or conversion pays the last good bid, whatever the event's price."""
    ignores_later_quotes: bool = False
    """A redemption on a closed day shows the quote before it, and not that of the day that books it."""
    values_at_last_yield: bool = False
    """A bond with no good quote on a day keeps its last yield, and not its last price."""
    simple_last_period: bool = False
    """The yield of a bond's last period is simple interest."""


class BondFamily(Family[B]):
    """A family that holds a list of bonds from one rebalance to the next.

    Its `candidates` mart has a row for each review and bond: review_date, bond_id, is_eligible,
    and for each rule `passes_<rule>`, `<rule>_value` and, where there is one, `<rule>_limit`.

    Its `members` mart has a row for each review, index and bond: review_date, event, rebalance_date,
    index_id, bond_id, amount, uncapped_weight, weight and is_entrant, then what its calculator needs.
    """

    tables: ClassVar[tuple[str, ...]] = (
        "bonds",
        "amounts",
        "ratings",
        "events",
        "coupon_rates",
        "attributes",
    )
    quote_table = "prices"
    marts: ClassVar[tuple[str, ...]] = ("candidates", "members")
    required_tables: ClassVar[tuple[str, ...]] = ("bonds", "amounts")

    @abstractmethod
    def in_universe(self, bonds: pa.Table) -> Bools:
        """The rows of `bonds` that are the family's business at all. dbt decides which are eligible."""

    def universe(self, tables: Tables) -> pa.Array:
        """With the bonds that any of them is exchanged for, whose quotes then value it."""
        import pyarrow as pa
        import pyarrow.compute as pc

        bonds, events = tables["bonds"]["bond_id"], tables.get("events")
        ids = added = bonds.filter(self.in_universe(tables["bonds"])).combine_chunks()
        while events is not None and len(added):
            new = events["new_bond_id"].filter(pc.is_in(events["bond_id"], added)).unique()
            added = new.filter(pc.and_not(pc.is_in(new, bonds.combine_chunks()), pc.is_in(new, ids)))
            ids = pa.concat_arrays([ids, added])
        return ids

    @property
    def conventions(self) -> Conventions:
        return Conventions()

    def valuer(self, market: Market) -> Valuer:
        from indexmill.engine.valuation import Valuer

        if self not in market.valuers:
            market.valuers[self] = Valuer(self, market)
        return market.valuers[self]

    def valuations(self, market: Market, reviews: Sequence[Any], prices: PriceHistory) -> pa.Table:
        from indexmill.engine.review_values import ReviewGrid

        grid = ReviewGrid(self.valuer(market), reviews, prices)
        return grid.table(self.review_values(grid))

    def review_values(self, grid: ReviewGrid) -> dict[str, Any]:
        """The columns of `valuations`."""
        marks = grid.marks()
        return grid.values(marks) | grid.accrued_at_rebalance(marks)

    def calculator(self, market: Market) -> Calculator:
        from indexmill.engine.market_value_index import MarketValueCalculator

        return MarketValueCalculator(self, market)

    def warn_of_list(self, day: np.datetime64, members: pa.Table) -> None:
        """Log what is amiss with the headline's final list, such as caps that cannot hold."""

    def quote_limits(self, market: Market, days: Days, securities: Ints) -> QuoteLimits:
        from indexmill.engine.bond_limits import bond_quote_limits

        return bond_quote_limits(self.rulebook.verification, market, days, securities)

    @property
    def stale_after_days(self) -> int:
        return self.rulebook.verification.stale_after_days

    @property
    def max_fallback_weight_percent(self) -> float:
        return self.rulebook.verification.max_fallback_weight_percent

    def price_dates(self, reviews: Sequence[Any]) -> Days:
        from indexmill.core.arrays import as_days

        return as_days(sorted({day for review in reviews for day in (review.cutoff, review.date)}))

    def events(self, first: dt.date, last: dt.date) -> list[tuple[dt.date, str]]:
        return [(review.date, review.event) for review in self.reviews(first, last)]

    def reviews(self, first: dt.date, last: dt.date) -> list[Review]:
        in_months = (review for month in months_between(first, last) for review in self.reviews_in(month))
        return [review for review in in_months if first <= review.date <= last]

    @abstractmethod
    def reviews_in(self, month: dt.date) -> Sequence[Review]:
        """The regular lists made in the month that starts on this day, in order."""

    def gaps(self, market: Market, days: Days) -> Iterator[Gap]:
        from indexmill.engine.bond_gaps import bond_gaps
        from indexmill.engine.calculator import BondCalculator

        yield from bond_gaps(self.valuer(market), days, self.required_tables)
        if isinstance(calculator := self.calculator(market), BondCalculator):
            yield from calculator.gaps(days)


def months_between(first: dt.date, last: dt.date) -> Iterator[dt.date]:
    """The first day of each month that the range touches."""
    for month in range(first.year * 12 + first.month - 1, last.year * 12 + last.month):
        yield dt.date(month // 12, month % 12 + 1, 1)

"""What the bond families have in common."""

from __future__ import annotations

import datetime as dt
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar

from indexmill.engine.contract import Family, Gap, QuoteLimits, Review, Tables
from indexmill.rulebooks.model import BondRulebook

if TYPE_CHECKING:
    import pyarrow as pa

    from indexmill.core.arrays import Bools, Days, Ints
    from indexmill.engine.market import Market

B = TypeVar("B", bound=BondRulebook)


class BondFamily(Family[B]):
    """A family that holds a list of bonds from one rebalance to the next.

    Its `candidates` mart has a row for each review and bond: review_date, bond_id, is_eligible,
    and for each rule `passes_<rule>`, `<rule>_value` and, where there is one, `<rule>_limit`.

    Its `members` mart has a row for each review, index and bond: review_date, event, rebalance_date,
    index_id, bond_id, amount, uncapped_weight, weight and is_entrant, then what its calculator needs.
    """

    quote_table = "prices"
    marts: ClassVar[tuple[str, ...]] = ("candidates", "members")
    required_tables: ClassVar[tuple[str, ...]] = ("bonds", "amounts")

    @abstractmethod
    def in_universe(self, bonds: pa.Table) -> Bools:
        """The rows of `bonds` that are the family's business at all. dbt decides which are eligible."""

    def universe(self, tables: Tables) -> pa.Array:
        bonds = tables["bonds"]
        return bonds["bond_id"].filter(self.in_universe(bonds)).combine_chunks()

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

        return bond_gaps(market, days, self.required_tables)


def months_between(first: dt.date, last: dt.date) -> Iterator[dt.date]:
    """The first day of each month that the range touches."""
    for month in range(first.year * 12 + first.month - 1, last.year * 12 + last.month):
        yield dt.date(month // 12, month % 12 + 1, 1)

"""Last good prices."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np
import pyarrow as pa

from indexmill.core.arrays import NO_DAY, Days, Floats, Ints, as_days, days_of, floats_of, positions

_DAY_SPAN = 1 << 23
_FEWEST_FOR_A_TABLE, _MOST_CELLS_PER_QUOTE = 2000, 8


def quote_keys(days: Days, securities: Ints) -> Ints:
    """One integer for each bond and day, which sorts by bond and then by day."""
    return securities * _DAY_SPAN + (as_days(days).view(np.int64) + _DAY_SPAN // 2)


@dataclass(frozen=True)
class Quotes:
    """Arrays of one shape. NaN and NaT stand where a bond has had no good quote."""

    bid: Floats
    ask: Floats
    """The bid, where the quote had no ask."""
    quote_date: Days
    unchanged_since: Days
    """The day on which the bid took this value."""
    first_quote_date: Days
    """The day of the bond's first good quote."""

    def take(self, which: Ints) -> Self:
        return type(self)(*(getattr(self, field.name)[which] for field in fields(self)))


class PriceHistory:
    """The quotes that passed verification, in the order of `quote_keys`."""

    def __init__(self, ids: pa.Array, securities: Ints, quotes: Quotes) -> None:
        self.ids, self._securities, self._quotes = ids, securities, quotes
        self._keys = quote_keys(quotes.quote_date, securities)
        self._table: tuple[int, Ints] | None = None
        """A first day, and from it on what a search of the keys would find, by security and day."""

    def at(self, days: Days, securities: Ints) -> Quotes:
        """The last good quote dated on or before each day. `days` and `securities` broadcast."""
        found = self._find(days, securities)
        quotes = self._quotes
        dates = (quotes.quote_date, quotes.unchanged_since, quotes.first_quote_date)
        prices = (_picked(side, found, np.nan) for side in (quotes.bid, quotes.ask))
        return Quotes(*prices, *(_picked(each, found, NO_DAY) for each in dates))

    def bids_at(self, days: Days, securities: Ints) -> Floats:
        return _picked(self._quotes.bid, self._find(days, securities), np.nan)

    def kept_for(self, days: Days) -> "PriceHistory":
        """Only the quotes that `at` needs to answer for these days."""
        found = self._find(days[:, None], np.arange(len(self.ids)))
        is_needed = np.zeros(len(self._keys), bool)
        is_needed[found[found >= 0]] = True
        needed = np.flatnonzero(is_needed)
        return PriceHistory(self.ids, self._securities[needed], self._quotes.take(needed))

    def to_table(self) -> pa.Table:
        ids = pa.DictionaryArray.from_arrays(self._securities.astype(np.int32), self.ids)
        return pa.table({"bond_id": ids, **vars(self._quotes)})

    @classmethod
    def from_table(cls, table: pa.Table, ids: pa.Array) -> "PriceHistory":
        securities = positions(table["bond_id"], ids)
        dates = (days_of(table, name) for name in ("quote_date", "unchanged_since", "first_quote_date"))
        quotes = Quotes(floats_of(table, "bid"), floats_of(table, "ask"), *dates)
        keys = quote_keys(quotes.quote_date, securities)
        if (keys[1:] < keys[:-1]).any():
            order = np.argsort(keys, kind="stable")
            securities, quotes = securities[order], quotes.take(order)
        return cls(ids, securities, quotes)

    def _find(self, days: Days, securities: Ints) -> Ints:
        numbers, securities = np.atleast_1d(as_days(days).view(np.int64), securities)
        asked = np.broadcast(numbers, securities)
        if not len(self._keys):
            return np.full(asked.shape, -1)
        if asked.size >= _FEWEST_FOR_A_TABLE and (table := self._table_from(int(numbers.min()))):
            first, width = table[0], table[1].shape[1]
            found = table[1].take((securities + 1) * width + np.minimum(numbers - first, width - 1))
        else:
            # Transposed, a panel of days by bonds is searched in the order of the keys, which is quicker.
            keys = quote_keys(days, securities).T
            found = np.ascontiguousarray(np.searchsorted(self._keys, keys, side="right").T) - 1
        return np.where(self._securities.take(found) == securities, found, -1)

    def _table_from(self, day: int) -> tuple[int, Ints] | None:
        """A look-up is several times quicker than a search. None where quotes are too sparse for a table."""
        if self._table is None or day < self._table[0]:
            # From a week earlier, since the quotes before a day are asked for next.
            first, quoted = day - 7, self._quotes.quote_date.view(np.int64)
            height, width = len(self.ids) + 1, max(int(quoted.max()) - first, 0) + 1
            if height * width > _MOST_CELLS_PER_QUOTE * len(quoted):
                return None
            cells = (self._securities + 1) * width + np.maximum(quoted - first, 0)
            found = np.repeat(np.arange(-1, len(cells)), np.diff(cells, prepend=0, append=height * width))
            self._table = first, found.reshape(height, width)
        return self._table


def _picked(values: np.ndarray, found: Ints, none: object) -> np.ndarray:
    picked = values.take(found) if len(values) else np.empty(found.shape, values.dtype)
    picked[found < 0] = none
    return picked

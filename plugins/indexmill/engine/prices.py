"""Last good prices."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np
import pyarrow as pa

from indexmill.core.arrays import NO_DAY, Days, Floats, Ints, as_days, days_of, floats_of, positions

_DAY_SPAN = 1 << 23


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

    def at(self, days: Days, securities: Ints) -> Quotes:
        """The last good quote dated on or before each day. `days` and `securities` broadcast."""
        found = self._find(days, securities)
        absent = found < 0

        def pick(values: np.ndarray, none: object) -> np.ndarray:
            picked = values[found] if len(values) else np.empty(found.shape, values.dtype)
            picked[absent] = none
            return picked

        quotes = self._quotes
        dates = (quotes.quote_date, quotes.unchanged_since, quotes.first_quote_date)
        return Quotes(pick(quotes.bid, np.nan), pick(quotes.ask, np.nan), *(pick(d, NO_DAY) for d in dates))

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
        keys = np.atleast_1d(quote_keys(days, securities))
        if not len(self._keys):
            return np.full(keys.shape, -1)
        # Transposed, a panel of days by bonds is searched in the order of the keys, which is much quicker.
        found = np.ascontiguousarray(np.searchsorted(self._keys, keys.T, side="right").T) - 1
        return np.where(self._securities[found] == securities, found, -1)

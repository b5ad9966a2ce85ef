"""Which of a bond's rows is in force on a day."""

from typing import Any

import numpy as np

from indexmill.core.arrays import Days, Ints
from indexmill.engine.prices import quote_keys
from indexmill.engine.uniform import uniform

NEVER = np.datetime64("9999-12-31")


class Timeline:
    """Of the rows that have taken effect, the last in order of precedence.

    The rows come sorted by bond and then by precedence, whenever each takes effect.
    """

    def __init__(self, securities: Ints, effective_on: Days) -> None:
        keys = quote_keys(effective_on, securities)
        order = np.argsort(keys, kind="stable")
        self._keys, self._is_listed = keys[order], np.append(np.bincount(securities) > 0, False)
        # Both end in -1, which is where a search that finds nothing points. There can be millions of rows.
        self._securities = np.append(securities[order], -1).astype(np.int32)
        self._in_force = np.append(np.maximum.accumulate(order), -1).astype(np.int32)

    def rows(self, days: Days, securities: Ints) -> Ints:
        """-1 before the bond's first row takes effect. `days` and `securities` broadcast."""
        is_listed = self._is_listed.take(securities, mode="clip")
        if is_listed.all():
            return self._search(days, securities)
        # Most bonds have no event, and a search costs far more than a mask.
        days, securities, is_listed = np.broadcast_arrays(days, securities, is_listed)
        rows = np.full(days.shape, -1)
        rows[is_listed] = self._search(days[is_listed], securities[is_listed])
        return rows

    def pick(self, values: np.ndarray, days: Days, securities: Ints) -> Any:
        """The value of the row in force. The last of `values` is for a bond that has none."""
        if not self._is_listed.take(securities, mode="clip").any():
            return uniform(values[-1], np.broadcast(days, securities).shape)
        return values[self.rows(days, securities)]

    def _search(self, days: Days, securities: Ints) -> Ints:
        # Transposed, a panel of days by bonds is searched in the order of the keys, which is much quicker.
        found = np.searchsorted(self._keys, quote_keys(days, securities).T, side="right").T - 1
        return np.where(self._securities[found] == securities, self._in_force[found].astype(np.int64), -1)

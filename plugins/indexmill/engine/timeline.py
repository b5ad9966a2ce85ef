"""Which of a bond's rows is in force on a day."""

import numpy as np

from indexmill.core.arrays import Days, Ints
from indexmill.engine.prices import quote_keys


class Timeline:
    """Of the rows that have taken effect, the last in order of precedence.

    The rows come sorted by bond and then by precedence, whenever each takes effect.
    """

    def __init__(self, securities: Ints, effective_on: Days) -> None:
        keys = quote_keys(effective_on, securities)
        order = np.argsort(keys, kind="stable")
        self._keys = keys[order]
        # Both end in -1, which is where a search that finds nothing points.
        self._securities = np.append(securities[order], -1)
        self._in_force = np.append(np.maximum.accumulate(order), -1)

    def rows(self, days: Days, securities: Ints) -> Ints:
        """-1 before the bond's first row takes effect. `days` and `securities` broadcast."""
        found = np.searchsorted(self._keys, quote_keys(days, securities), side="right") - 1
        return np.where(self._securities[found] == securities, self._in_force[found], -1)

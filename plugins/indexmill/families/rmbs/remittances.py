"""Trustee reports, as the index applies them: late or corrected ones never reach into the past."""

import numpy as np

from indexmill.core.arrays import NO_DAY, ONE_DAY, Bools, Days, Floats, Ints, days_of, floats_of
from indexmill.engine.market import Market
from indexmill.engine.prices import quote_keys
from indexmill.engine.timeline import Timeline

_NEVER = np.datetime64("9999-12-31")


class Remittances:
    """The versions of each report that ever apply, by bond, payment date and age.

    The arrays that `latest` points into end in one more entry, which stands for "no report yet".
    """

    def __init__(self, market: Market) -> None:
        table = market.tables["remittances"]
        securities, paid_on = market.securities(table["bond_id"]), days_of(table, "date")
        known_on = days_of(table, "known_on")
        by_rule = np.where(known_on <= paid_on, paid_on, known_on + ONE_DAY)
        applies_on = np.maximum(by_rule, days_of(table, "visible_on"))
        payment = quote_keys(paid_on, securities)
        order = np.lexsort((known_on, payment))
        order = order[_ever_applies(payment[order], applies_on[order])]

        self._securities, self._applies_on = securities[order], applies_on[order]
        self._timeline = Timeline(self._securities, self._applies_on)
        corrections = np.flatnonzero(np.diff(payment[order]) == 0) + 1
        self._replaced_on = np.full(len(order), _NEVER)
        self._replaced_on[corrections - 1] = self._applies_on[corrections]
        interest, principal = floats_of(table, "interest")[order], floats_of(table, "principal")[order]
        self._pays_principal = principal > 0
        self._booked = (_less_corrected(interest, corrections), _less_corrected(principal, corrections))
        self._bond_count = len(market.ids)

        accrual_start = days_of(table, "accrual_start")
        self.paid_on = np.append(paid_on[order], NO_DAY)
        self.accrual_start = np.append(
            np.where(np.isnat(accrual_start), paid_on, accrual_start)[order], NO_DAY
        )
        self.factor = np.append(floats_of(table, "factor")[order], 1.0)
        self.coupon = np.append(floats_of(table, "coupon")[order], np.nan)

    def latest(self, days: Days, securities: Ints) -> Ints:
        """The applied report with the latest payment date, or -1. `days` and `securities` broadcast."""
        return self._timeline.rows(days, securities)

    def cash(self, days: Days, securities: Ints) -> tuple[Floats, Floats]:
        """Interest and principal booked on each of consecutive days, per 100 original face."""
        place = np.full(self._bond_count, -1)
        place[securities] = np.arange(len(securities))
        rows = np.flatnonzero((days[0] <= self._applies_on) & (self._applies_on <= days[-1]))
        rows = rows[place[self._securities[rows]] >= 0]
        cells = ((self._applies_on[rows] - days[0]).view(np.int64), place[self._securities[rows]])
        interest, principal = np.zeros((2, len(days), len(securities)))
        np.add.at(interest, cells, self._booked[0][rows])
        np.add.at(principal, cells, self._booked[1][rows])
        return interest, principal

    def last_principal_dates(self, cutoffs: Days, securities: Ints) -> Days:
        """For each cut-off and bond, the latest payment date with principal, by the reports as they stood."""
        rows = np.full(len(securities), -1)
        for cutoff in np.unique(cutoffs):
            stands = (self._applies_on <= cutoff) & (cutoff < self._replaced_on)
            paying = np.flatnonzero(stands & self._pays_principal)
            latest = np.full(self._bond_count, -1)
            np.maximum.at(latest, self._securities[paying], paying)
            rows = np.where(cutoffs == cutoff, latest[securities], rows)
        return self.paid_on[rows]


def _ever_applies(payment: Ints, applies_on: Days) -> Bools:
    """False for a version that a newer one of the same payment overtakes, or arrives with."""
    group = np.cumsum(np.diff(payment, prepend=payment[:1]) != 0)
    keys = quote_keys(applies_on, group)
    earliest_from_here = np.minimum.accumulate(keys[::-1])[::-1]
    return keys < np.append(earliest_from_here[1:], np.iinfo(np.int64).max)


def _less_corrected(reported: Floats, corrections: Ints) -> Floats:
    """A correction books only its difference from the version before it."""
    booked = reported.copy()
    booked[corrections] -= reported[corrections - 1]
    return booked

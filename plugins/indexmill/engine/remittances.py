"""Trustee reports, as the index applies them: late or corrected ones never reach into the past."""

import numpy as np

from indexmill.core.arrays import NO_DAY, ONE_DAY, Bools, Days, Floats, Ints, days_of, floats_of
from indexmill.engine.market import Market
from indexmill.engine.prices import quote_keys
from indexmill.engine.timeline import NEVER, Timeline


class Remittances:
    """The versions of each report that ever apply, by bond, payment date and age.

    The arrays that `latest` points into end in one more entry, which stands for "no report yet". There
    are millions of reports, so positions are kept in 32 bits.
    """

    def __init__(self, market: Market) -> None:
        table = market.tables["remittances"]
        securities, paid_on = market.securities(table["bond_id"]), days_of(table, "date")
        known_on = days_of(table, "known_on")
        by_rule = np.where(known_on <= paid_on, paid_on, known_on + ONE_DAY)
        applies_on = np.maximum(by_rule, days_of(table, "visible_on"))
        payment = quote_keys(paid_on, securities)
        versions = np.lexsort((known_on, payment))
        number = np.cumsum(np.diff(payment[versions], prepend=payment[versions][:1]) != 0)
        self._payment, self._known_to_market = number.astype(np.int32), Timeline(number, by_rule[versions])
        self._stated = [
            np.append(floats_of(table, name)[versions], 0.0) for name in ("interest", "principal")
        ]
        self._version = np.flatnonzero(_ever_applies(number, applies_on[versions])).astype(np.int32)
        order = versions[self._version]

        self._securities, self._applies_on = securities[order].astype(np.int32), applies_on[order]
        self._timeline = Timeline(securities[order], self._applies_on)
        self._is_correction = np.diff(payment[order], prepend=-1) == 0
        self._pays_principal = floats_of(table, "principal")[order] > 0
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

    def cash(self, after: np.datetime64, days: Days, securities: Ints, held_since: Days) -> list[Floats]:
        """Panels of the interest and principal booked on each day, per 100 original face.

        A correction books its difference from the version before. What the market knew by the day that a bond
        was bought went to the seller, however late it is loaded.
        """
        distinct, column = np.unique(securities, return_inverse=True)
        column = column.reshape(-1, len(held_since)) if len(held_since) else column[None]
        place, since = np.full(self._bond_count, -1), np.full(len(distinct), NEVER)
        place[distinct], since[column[0]], since[column[-1]] = (
            np.arange(len(distinct)),
            held_since,
            held_since,
        )
        rows = np.flatnonzero((after < self._applies_on) & (self._applies_on <= days[-1]))
        rows = rows[place[self._securities[rows]] >= 0]
        version, bond = self._version[rows], place[self._securities[rows]]
        sellers = self._known_to_market.rows(since[bond], self._payment[version].astype(np.int64))
        corrected = np.where(self._is_correction[rows], self._version[rows - 1], -1)
        earlier = np.minimum(np.maximum(corrected, sellers), version)
        booked = np.zeros((2, len(days), len(distinct)))
        for panel, stated in zip(booked, self._stated, strict=True):
            np.add.at(
                panel, (days.searchsorted(self._applies_on[rows]), bond), stated[version] - stated[earlier]
            )
        # Only an exchange makes a panel of the securities.
        return (
            list(booked)
            if securities.ndim == 1
            else [np.take_along_axis(each, column, axis=1) for each in booked]
        )

    def last_principal_dates(self, cutoffs: Days, securities: Ints) -> Days:
        """For each cut-off and bond, the latest payment date with principal, by the reports as they stood."""
        rows = np.full(len(securities), -1)
        for cutoff in np.unique(cutoffs):
            applied = self._applies_on <= cutoff
            stands = applied & ~np.roll(applied & self._is_correction, -1)
            paying = np.flatnonzero(stands & self._pays_principal)
            latest = np.full(self._bond_count, -1)
            np.maximum.at(latest, self._securities[paying], paying)
            rows = np.where(cutoffs == cutoff, latest[securities], rows)
        return self.paid_on[rows]


def _ever_applies(payment: Ints, applies_on: Days) -> Bools:
    """False for a version that a newer one of the same payment overtakes, or arrives with."""
    keys = quote_keys(applies_on, payment)
    earliest_from_here = np.minimum.accumulate(keys[::-1])[::-1]
    return keys < np.append(earliest_from_here[1:], np.iinfo(np.int64).max)

"""The daily excess return of a rolling VIX futures index, from its contracts' settlements."""

import numpy as np
import pyarrow as pa

from indexmill.calendars import Calendar
from indexmill.calendars.vx_expiry import vx_expiry
from indexmill.core.arrays import ONE_DAY, Days, Floats, Ints, as_days, days_of, floats_of, texts_of
from indexmill.families.veqtor.rulebook import Futures, VolatilityLeg

_MONTHS_AHEAD = 24


class Contracts:
    def __init__(
        self,
        settings: Futures,
        calendar: Calendar,
        futures: pa.Table,
        first: np.datetime64,
        last: np.datetime64,
    ) -> None:
        """The settlements that the days from `first` to `last` need."""
        self._months = np.arange(
            first.astype("datetime64[M]") - 2, last.astype("datetime64[M]") + _MONTHS_AHEAD
        )
        self._expiries = vx_expiry(as_days(self._months), calendar)
        open_days = calendar.open_days(self._expiries[0], self._expiries[-1])
        self._roll_days = np.union1d(open_days, as_days(settings.unscheduled_closures))

        days, settle = days_of(futures, "date"), floats_of(futures, "settle")
        month = (days_of(futures, "expiry").astype("datetime64[M]") - self._months[0]).astype(np.int64)
        wanted = (texts_of(futures, "root") == settings.root) & (settle > 0) & calendar.is_open(days)
        wanted &= (days >= self._expiries[1]) & (days <= last) & (month >= 0) & (month < len(self._months))
        # Weekly contracts share a month with the monthly one, and are told apart by their expiry.
        wanted[wanted] = (
            np.abs((days_of(futures, "expiry")[wanted] - self._expiries[month[wanted]]).view(np.int64)) <= 1
        )
        self._days, row = np.unique(days[wanted], return_inverse=True)
        self._settles = np.full((len(self._days) + 1, len(self._months)), np.nan)
        # Rows are in the order of loading, so the latest version of a settlement is written last.
        self._settles[row, month[wanted]] = settle[wanted]
        for day in range(len(self._days)):
            self._fill_unlisted(day)

    def excess_returns(self, leg: VolatilityLeg, days: Days, days_before: Days) -> Floats:
        """The return of what was held at the previous close; NaN where a contract has no price."""
        tomorrow = self._roll_days.searchsorted(days_before + ONE_DAY)
        expiries = self._roll_days.searchsorted(self._expiries)
        front = expiries.searchsorted(tomorrow, side="right")
        unrolled = (expiries[front] - tomorrow) / (expiries[front] - expiries[front - 1])
        months = range(leg.first_month, leg.last_month + 1)
        units = [unrolled, *(np.ones(len(days)) for _ in months[1:-1]), 1 - unrolled]

        def value(on: Days) -> Floats:
            total = np.zeros(len(days))
            for month, held in zip(months, units, strict=True):
                total += np.where(held > 0, held * self._settles[self._rows(on), front + month - 1], 0)
            return total

        return value(days) / value(days_before) - 1

    def _rows(self, days: Days) -> Ints:
        """A day with no settlements at all gets the last row, which is NaN."""
        return np.where(np.isin(days, self._days), self._days.searchsorted(days), -1)

    def _fill_unlisted(self, day: int) -> None:
        """The squared price is linear in business days, through the two listed months around or nearest."""
        prices, terms = self._settles[day], self._roll_days.searchsorted(self._expiries)
        is_live = self._expiries > self._days[day]
        listed, unlisted = np.flatnonzero(is_live & (prices > 0)), np.flatnonzero(is_live & np.isnan(prices))
        if len(listed) > 1:
            after = np.clip(listed.searchsorted(unlisted), 1, len(listed) - 1)
            near, far = listed[after - 1], listed[after]
            share = (terms[unlisted] - terms[near]) / (terms[far] - terms[near])
            squared = prices[near] ** 2 + share * (prices[far] ** 2 - prices[near] ** 2)
            prices[unlisted] = np.sqrt(np.where(squared > 0, squared, np.nan))

"""One market's open and closed days."""

from collections.abc import Iterable, Mapping
from datetime import date

import numpy as np
from numpy.typing import ArrayLike

from indexmill.calendars.months import month_end
from indexmill.core.arrays import ONE_DAY, Bools, Days, as_days
from indexmill.core.errors import InvalidInput

FIRST_DAY, LAST_DAY = date(1950, 1, 1), date(2125, 12, 31)
"""The span with holidays. Outside it days cannot be listed, and shifts skip weekends only."""


class Calendar:
    """Arguments are dates, ISO text or arrays of either. Results have their shape; NaT stays NaT."""

    def __init__(self, name: str, closed: Mapping[date, str], early_closes: Iterable[date] = ()) -> None:
        self.name = name
        self._closed = {day: closed[day] for day in sorted(closed) if day.weekday() < 5}
        self._week = np.busdaycalendar(holidays=_as_array(self._closed))
        early = _as_array(sorted(set(early_closes)))
        self.early_closes: Days = early[self.is_open(early)]

    def is_open(self, days: object) -> Bools:
        return np.is_busday(as_days(days), busdaycal=self._week)

    def is_early_close(self, days: object) -> Bools:
        """An early close is an open day."""
        return np.isin(as_days(days), self.early_closes)[()]

    def open_days(self, first: object, last: object) -> Days:
        """Both ends are included."""
        start, end = self._covered(first), self._covered(last)
        days = np.arange(np.datetime64(start), np.datetime64(end) + ONE_DAY)
        return days[self.is_open(days)]

    def holidays(self, first: object, last: object) -> list[tuple[date, str]]:
        """The closed weekdays and their names. Both ends are included."""
        start, end = self._covered(first), self._covered(last)
        return [(day, name) for day, name in self._closed.items() if start <= day <= end]

    def pinned(self) -> dict[str, list[str]]:
        """Its closed weekdays and early closes, as ISO text."""
        return {
            "closed": [day.isoformat() for day in self._closed if FIRST_DAY <= day <= LAST_DAY],
            "early_close": self.early_closes.astype(str).tolist(),
        }

    def following(self, days: object) -> Days:
        return np.busday_offset(as_days(days), 0, roll="following", busdaycal=self._week)

    def preceding(self, days: object) -> Days:
        return np.busday_offset(as_days(days), 0, roll="preceding", busdaycal=self._week)

    def last_open_day_of_month(self, days: object) -> Days:
        return self.preceding(month_end(days))

    def shift(self, days: object, n: ArrayLike) -> Days:
        """The nth open day strictly after each day, or before it if n < 0. With 0, the day itself."""
        given, steps = as_days(days), np.asarray(n, dtype=np.int64)
        origin = np.where(steps > 0, self.preceding(given), self.following(given))
        moved = np.busday_offset(origin, steps, roll="following", busdaycal=self._week)
        return np.where(steps == 0, given, moved)[()]

    def _covered(self, day: object) -> date:
        given = as_days(day)
        if not as_days(FIRST_DAY) <= given <= as_days(LAST_DAY):
            raise InvalidInput(f"The {self.name} calendar covers {FIRST_DAY} to {LAST_DAY}, not {given}.")
        return date.fromisoformat(str(given))


def _as_array(days: Iterable[date]) -> Days:
    # Ten times quicker than letting NumPy convert each date.
    epoch = date(1970, 1, 1).toordinal()
    return as_days(np.array([day.toordinal() - epoch for day in days], dtype=np.int64))

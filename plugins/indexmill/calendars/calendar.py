"""One market's open and closed days."""

import logging
from collections.abc import Iterable
from datetime import date
from functools import cache, cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from indexmill.calendars.closures import FIRST_DAY, LAST_DAY, Closures, Edit
from indexmill.calendars.months import month_end
from indexmill.core.arrays import ONE_DAY, Bools, Days, as_days
from indexmill.core.errors import InvalidInput

__all__ = ["FIRST_DAY", "LAST_DAY", "Calendar"]
log = logging.getLogger(__name__)


class Calendar:
    """Arguments are dates, ISO text or arrays of either. Results have their shape; NaT stays NaT."""

    def __init__(self, name: str, closures: Closures) -> None:
        self.name, self._closures = name, closures

    @cached_property
    def _week(self) -> np.busdaycalendar:
        return _week(self._closures)

    @cached_property
    def early_closes(self) -> Days:
        early = _as_array(sorted(self._closures.early_close))
        return early[self.is_open(early)]

    @cached_property
    def earlier(self) -> "tuple[date, Calendar] | None":
        """The day on which the market learnt of a new holiday, and the calendar that it used until then."""
        if not (announced := self._closures.announced):
            return None
        return max(announced.values()), Calendar(
            self.name, self._closures.edited(Edit(open=tuple(announced)))
        )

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
        return sorted((day, name) for day, name in self._closures.closed.items() if start <= day <= end)

    def pinned(self) -> dict[str, Any]:
        return self._closures.pinned()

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

    def settlement(self, days: object, lag: ArrayLike) -> Days:
        """When a trade of each day settles. A day that trades and does not settle is not counted."""
        return self._settling.shift(days, lag)

    @cached_property
    def _settling(self) -> "Calendar":
        shut = dict.fromkeys(self._closures.no_settlement, "No settlement")
        return Calendar(self.name, self._closures.edited(Edit(shut))) if shut else self

    def _covered(self, day: object) -> date:
        given = as_days(day)
        if not as_days(FIRST_DAY) <= given <= as_days(LAST_DAY):
            raise InvalidInput(f"The {self.name} calendar covers {FIRST_DAY} to {LAST_DAY}, not {given}.")
        covered = date.fromisoformat(str(given))
        if covered.year not in self._closures.known_years:
            _warn_once_of_unknown_years(self.name, self._closures.known_years)
        return covered


@cache
def _warn_once_of_unknown_years(name: str, known: range) -> None:
    log.warning(
        "The %s calendar has holidays only from %s to %s. List those of other years in calendars.yml.",
        name,
        known.start,
        known.stop - 1,
    )


@lru_cache(maxsize=64)
def _week(closures: Closures) -> np.busdaycalendar:
    closed = _as_array(closures.closed)
    if not closures.open_weekends:
        return np.busdaycalendar(holidays=closed)
    days = np.arange(np.datetime64(FIRST_DAY), np.datetime64(LAST_DAY) + ONE_DAY)
    weekends = np.setdiff1d(days[~np.is_busday(days)], _as_array(closures.open_weekends))
    return np.busdaycalendar("1111111", np.concatenate([closed, weekends]))


def _as_array(days: Iterable[date]) -> Days:
    # Ten times quicker than letting NumPy convert each date.
    epoch = date(1970, 1, 1).toordinal()
    return as_days(np.array([day.toordinal() - epoch for day in days], dtype=np.int64))

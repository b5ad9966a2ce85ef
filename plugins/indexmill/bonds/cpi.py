"""One price index's releases, and what was known of them on a given day."""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from indexmill.bonds.compiled import NEVER, day_numbers, month_numbers, visible_days
from indexmill.core.arrays import as_days, days_of, floats_of, ints_of, texts_of

NO_BASE = 0
"""The base year of rows that give none. It stands for whichever base came before the stated ones."""
_DECEMBER = 11
_US_CPI_NAMES = ("USCPI", "CPIAUCNS", "CPURNSA", "CUUR0000SA0")
"""The CPI-U without seasonal adjustment, as we, FRED, Bloomberg and its publisher name it."""
_FIRST_UNPUBLISHED_US_MONTH = int(month_numbers(as_days("2025-10-01")))
"""No prices were collected in it. Every month before it was published, so a gap there is in the file."""


class Release(NamedTuple):
    """Days and months are counts since 1970."""

    month: int
    base: int
    value: float
    known_on: int
    visible_on: int


class Quote(NamedTuple):
    """The two months that one month's reference index runs between, in one base."""

    earlier: float
    later: float | None
    """None if not yet known. The first day of the month does without it."""
    links: tuple[Fraction, ...]
    """The factors that carry a base index from the bond's base to this one, in turn."""


class PriceIndex:
    def __init__(self, releases: Iterable[Release], *, is_us_cpi: bool = False) -> None:
        """`releases` are in the order of loading."""
        self._versions: dict[tuple[int, int], list[Release]] = defaultdict(list)
        for release in releases:
            self._versions[release.base, release.month].append(release)
        self.substitutes: dict[int, float] = {}
        """By month, the value that stands in for one that was never published."""
        if is_us_cpi:
            self._substitute_unpublished_months()
        every = [release for versions in self._versions.values() for release in versions]
        self.bases = sorted({release.base for release in every})
        self.release_days = np.unique([release.visible_on for release in every])
        self._first_visible = {b: min(r.visible_on for r in every if r.base == b) for b in self.bases}
        self._last_month = {b: max(r.month for r in every if r.base == b) for b in self.bases}

    def value(self, base: int, month: int, known_by: int) -> float | None:
        """The first release stands; of those with one known_on, the latest load, which corrects it."""
        visible = [each for each in self._versions.get((base, month), ()) if each.visible_on <= known_by]
        return min(reversed(visible), key=lambda each: each.known_on).value if visible else None

    def _substitute_unpublished_months(self) -> None:
        """The US Treasury's rule: the last month that was published, grown at its own twelve months' rate.

        A month counts as never published only once a later one is, so one that is late stays missing.
        """
        published = {month: base for base, month in self._versions}
        for month in range(_FIRST_UNPUBLISHED_US_MONTH, max([_FIRST_UNPUBLISHED_US_MONTH + 1, *published])):
            last = max((each for each in published if each <= month), default=month)
            if last == month or last < _FIRST_UNPUBLISHED_US_MONTH - 1:
                continue
            base = published[last]
            latest, year_before = self.value(base, last, NEVER), self.value(base, last - 12, NEVER)
            if latest and year_before:
                value = round(latest * (latest / year_before) ** ((month - last) / 12), 3)
                due = int(day_numbers(np.datetime64(month + 1, "M"))) + 19
                self._versions[base, month] = [Release(month, base, value, due, due)]
                self.substitutes[month] = value

    def months_in(self, own_base: int) -> dict[int, tuple[float, int]]:
        """Each month's value in one base, and the day from which the month is visible."""
        bases, own = self.bases_in_order(own_base, NEVER)
        found: dict[int, tuple[float, int]] = {}
        for base in reversed(bases):
            links = self.links(own, base, bases, NEVER)
            for (each, month), versions in self._versions.items():
                if each == base and links is not None:
                    value = (self.value(base, month, NEVER) or np.nan) / float(math.prod(links))
                    found[month] = value, min(release.visible_on for release in versions)
        return found

    def base_in_force(self, month: int) -> int:
        """The base of that month's reference index: the oldest that was still being published."""
        current = (base for base in self.bases if self._last_month[base] >= month - 2)
        return next(current, self.bases[-1] if self.bases else NO_BASE)

    def bases_in_order(self, own: int, known_by: int) -> tuple[list[int], int]:
        """The visible bases, a bond's own first, then later ones, then earlier; and its own as listed."""
        visible = [base for base in self.bases if self._first_visible[base] <= known_by]
        if own not in visible and visible[:1] == [NO_BASE] and all(own < base for base in visible[1:]):
            own = NO_BASE
        split = bisect_left(visible, own)
        return visible[split:] + visible[:split][::-1], own

    def quote(self, month: int, own_base: int | None, known_by: int) -> Quote | None:
        """For the days of `month`, in the nearest base that has both months. None if they are missing."""
        bases, own = self.bases_in_order(own_base or NO_BASE, known_by)
        partial = None
        for base in bases:
            earlier, later = self.value(base, month - 3, known_by), self.value(base, month - 2, known_by)
            if earlier is None:
                continue
            links = () if own_base is None else self.links(own, base, bases, known_by)
            if links is not None and later is not None:
                return Quote(earlier, later, links)
            if links is not None:
                partial = partial or Quote(earlier, None, links)
        return partial

    def links(self, source: int, target: int, bases: list[int], known_by: int) -> tuple[Fraction, ...] | None:
        """One factor for each rebasing from `source` to `target`, or None if one cannot be linked."""
        low, high = sorted((source, target))
        path = sorted({source, *(base for base in bases if low <= base <= high)}, reverse=source > target)
        factors = []
        for old, new in pairwise(path):
            factor = self._link(old, new, known_by)
            if factor is None:
                return None
            factors.append(factor)
        return tuple(factors)

    def _link(self, old: int, new: int, known_by: int) -> Fraction | None:
        """By the latest December that is given in both bases."""
        decembers = (month for base, month in self._versions if base == new and month % 12 == _DECEMBER)
        for month in sorted(decembers, reverse=True):
            before, after = self.value(old, month, known_by), self.value(new, month, known_by)
            if before and after:
                return Fraction(repr(after)) / Fraction(repr(before))
        return None


def price_indices(cpi: pa.Table | None) -> defaultdict[str, PriceIndex]:
    """By series. One that is not loaded has no releases."""
    indices: defaultdict[str, PriceIndex] = defaultdict(lambda: PriceIndex([]))
    if cpi is None:
        return indices
    columns = (
        month_numbers(days_of(cpi, "month")),
        ints_of(cpi, "base_year", NO_BASE),
        floats_of(cpi, "value"),
        day_numbers(days_of(cpi, "known_on")),
        visible_days(cpi),
    )
    series = texts_of(cpi, "series")
    for name in set(series):
        releases = map(Release, *(column[series == name].tolist() for column in columns))
        indices[name] = PriceIndex(releases, is_us_cpi=name in _US_CPI_NAMES)
    return indices

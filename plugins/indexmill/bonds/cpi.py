"""One price index's releases, and what was known of them on a given day."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

import numpy as np

NO_BASE = 0
"""The base year of rows that give none. It stands for whichever base came before the stated ones."""
_DECEMBER = 11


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
    def __init__(self, releases: Iterable[Release]) -> None:
        """`releases` are in the order of loading."""
        self._versions: dict[tuple[int, int], list[Release]] = defaultdict(list)
        for release in releases:
            self._versions[release.base, release.month].append(release)
        every = [release for versions in self._versions.values() for release in versions]
        self.bases = sorted({release.base for release in every})
        self.release_days = np.unique([release.visible_on for release in every])
        self._first_visible = {b: min(r.visible_on for r in every if r.base == b) for b in self.bases}
        self._last_month = {b: max(r.month for r in every if r.base == b) for b in self.bases}

    def value(self, base: int, month: int, known_by: int) -> float | None:
        """The first release stands; of those with one known_on, the latest load, which corrects it."""
        visible = [each for each in self._versions.get((base, month), ()) if each.visible_on <= known_by]
        return min(reversed(visible), key=lambda each: each.known_on).value if visible else None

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

"""Reference indices and index ratios of inflation-linked bonds.

Truncating to six decimals and then rounding half up to five is rounding half up to five. Indices are
held as whole numbers of hundred-thousandths, which doubles carry exactly, so no tie is lost.
"""

import logging
import math
from fractions import Fraction

import numpy as np
import pyarrow as pa
from numpy.typing import ArrayLike

from indexmill.bonds.compiled import month_numbers
from indexmill.bonds.cpi import price_indices
from indexmill.calendars.months import month_end, month_start
from indexmill.core.arrays import Days, Floats, Ints, as_days, days_of, floats_of, ints_of, texts_of

log = logging.getLogger(__name__)

_UNITS = 100_000
_EVER = np.datetime64("9999-12-31")
_NOT_LINKED, _INCOMPLETE = 0, 1
"""The first two groups. Each later one holds the bonds of one series and base year."""
Links = tuple[Fraction, ...]


def _in_units(values: ArrayLike) -> Floats:
    return np.round(np.asarray(values, np.float64) * _UNITS, 3)


def _rounded_quotient(numerator: Floats, denominator: Floats) -> Floats:
    """Half up. Exact for whole numbers under 2^52: no quotient is then within rounding of a whole one."""
    return np.floor((2 * numerator + denominator) / (2 * denominator))


class Indexation:
    """Rows are row numbers of `bonds`. Rows and dates broadcast against each other."""

    def __init__(self, bonds: pa.Table, cpi: pa.Table) -> None:
        self._bonds = bonds
        self._indices = price_indices(cpi)
        base_cpi, series = floats_of(bonds, "base_cpi"), texts_of(bonds, "inflation_index")
        is_linked = texts_of(bonds, "coupon_type") == "inflation_linked"
        is_linked &= ints_of(bonds, "index_lag_months") != 8
        self.substitutions: dict[tuple[str, int], str] = {}
        """By series and month, a sentence on each substitute for an unpublished month that has been used."""
        years, issued = ints_of(bonds, "base_cpi_year"), month_numbers(days_of(bonds, "accrual_start"))
        # One more at the end serves a row of -1.
        self._group = np.append(np.where(is_linked, _INCOMPLETE, _NOT_LINKED), _INCOMPLETE)
        groups: dict[tuple[str, int], int] = {}
        for row in np.flatnonzero(is_linked & (base_cpi > 0) & (series != "")):
            base = int(years[row]) or self._indices[series[row]].base_in_force(int(issued[row]))
            self._group[row] = groups.setdefault((series[row], base), len(groups) + 2)
        self._groups = {group: key for key, group in groups.items()}
        base_units = np.where(self._group > _INCOMPLETE, np.append(_in_units(base_cpi), 1.0), 1.0)
        self._links: dict[Links, int] = {(): 0}
        self._base_units = base_units[None, :]
        """By position in `_links`, then by row."""

    def index_ratios(self, rows: ArrayLike, on: object, known_by: object) -> Floats:
        """What turns a quote into money. NaN if a month is missing or not visible by `known_by`.

        It is 1 for a bond that is not linked, and for one with a lag of eight months, whose quote, accrued
        interest and coupons are indexed already.
        """
        rows = np.asarray(rows, np.int64)
        days, known, which = _distinct(on, known_by)
        groups = self._group[rows]
        references = np.full((len(self._groups) + 2, len(days)), np.nan)
        references[_NOT_LINKED] = 1.0
        links = np.zeros(references.shape, np.int64)
        for group in np.flatnonzero(np.bincount(groups.ravel())[2:]) + 2:
            series, base = self._groups[int(group)]
            references[group], links[group] = self._references(series, base, days, known)
        cells = groups * len(days) + which
        bases = self._base_units[links.take(cells), rows] if links.any() else self._base_units[0, rows]
        return _rounded_quotient((references * _UNITS).take(cells), bases) / _UNITS

    def reference_index(self, series: str, on: object, known_by: object = None) -> Floats:
        """In the base that was in force on each day."""
        days, known, which = _distinct(on, known_by)
        return self._references(series, None, days, known)[0][which] / _UNITS

    def why_missing(self, row: int, on: object, known_by: object) -> str:
        name, day = f"Bond {self._bonds['bond_id'][int(row)].as_py()}", as_days(on)
        if self._group[row] == _INCOMPLETE:
            return f"{name} needs an inflation_index and a positive base_cpi: load a corrected bonds row."
        if not np.isnan(self.index_ratios(row, on, known_by)):
            return f"{name} has all that its index ratio of {day} needs."
        series, own = self._groups[self._group[row]]
        index, known = self._indices[series], int(_distinct(on, known_by)[1][0])
        months = [int(month_numbers(day)) - lag for lag in ((3,) if day == month_start(day) else (3, 2))]
        for month in months:
            if all(index.value(base, month, known) is None for base in index.bases):
                by = "" if known_by is None else f", known by {as_days(known_by)},"
                wanted = f"{series} for {np.datetime64(month, 'M')}{by}"
                return (
                    f"{name} needs {wanted} for its index ratio of {day}: load that month into cpi. "
                    "If it was never published, load the issuer's substitute for it."
                )
        named = " and ".join(str(np.datetime64(month, "M")) for month in months)
        return (
            f"{name} needs {series} for {named} in one base, linked to its own ({own or 'not stated'}): "
            "load into cpi the December before each rebasing, in both bases."
        )

    def _references(self, series: str, base: int | None, days: Days, known: Ints) -> tuple[Floats, Ints]:
        """Each day's reference index in units, and the links to its base."""
        index = self._indices[series]
        ends, links = np.full((2, len(days)), np.nan), np.zeros(len(days), np.int64)
        dated = np.flatnonzero(~np.isnat(days))
        epochs = np.searchsorted(index.release_days, known[dated], side="right")
        months = month_numbers(days[dated])
        _, firsts, which = np.unique(months * 2**32 + epochs, return_index=True, return_inverse=True)
        quotes = [index.quote(int(months[i]), base, int(known[dated[i]])) for i in firsts]
        if quotes:
            pairs = [(quote.earlier, quote.later) if quote else (None, None) for quote in quotes]
            ends[:, dated] = _in_units(np.array(pairs, np.float64)).T[:, which]
            links[dated] = np.array([self._link_number(q.links) if q else 0 for q in quotes])[which]
        self._record_substitutes(series, months)
        first = month_start(days)
        elapsed, length = (days - first).astype(np.float64), (month_end(days) - first).astype(np.float64) + 1
        rise = np.where(elapsed > 0, elapsed * (ends[1] - ends[0]), 0.0)
        return _rounded_quotient(ends[0] * length + rise, length), links

    def _record_substitutes(self, series: str, months: Ints) -> None:
        for month, value in self._indices[series].substitutes.items():
            if (series, month) not in self.substitutions and np.isin(months - month, (2, 3)).any():
                self.substitutions[series, month] = sentence = (
                    f"{series} has no value for {np.datetime64(month, 'M')}, so the US Treasury's substitute "
                    f"of {value} is used. If that month was published after all, load it into cpi."
                )
                log.warning("%s", sentence)

    def _link_number(self, links: Links) -> int:
        """Issuers restate a base index at each rebasing, to five decimals."""
        if links not in self._links:
            before = self._link_number(links[:-1])
            units = self._base_units[before].copy()
            for row in np.flatnonzero(self._group > _INCOMPLETE):
                units[row] = math.floor(Fraction(units[row]) * links[-1] + Fraction(1, 2))
            self._links[links] = len(self._base_units)
            self._base_units = np.vstack([self._base_units, units])
        return self._links[links]


def _distinct(on: object, known_by: object) -> tuple[Days, Ints, Ints]:
    """The distinct pairs of day and knowledge, and where each element stands among them."""
    days, known = np.broadcast_arrays(as_days(on), as_days(_EVER if known_by is None else known_by))
    # NaT would overflow the key, so it is first moved to a day that no real one is near.
    day_keys, known_keys = (np.maximum(each.view(np.int64), -(2**30)) for each in (days, known))
    _, firsts, which = np.unique(day_keys * 2**32 + known_keys, return_index=True, return_inverse=True)
    return days.ravel()[firsts], known_keys.ravel()[firsts], which.reshape(days.shape)

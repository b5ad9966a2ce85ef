"""The inputs that a run may see."""

from __future__ import annotations

from copy import copy
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from indexmill.calendars import Calendars
from indexmill.core.arrays import Days, Ints, Texts, as_days, days_of, positions, texts_of

if TYPE_CHECKING:
    from indexmill.bonds.book import BondBook
    from indexmill.bonds.inflation import Indexation


class Market:
    """Input tables with every version of each row, in the order of loading, cut down to one universe.

    A table with `known_on` also has `visible_on`, the first day on which a decision may see the row: its
    `known_on`, or the first day calculated after it was loaded if that is later. So a row that arrives
    late acts from its arrival, and never inside published history.

    A "security" is a bond or series, by its position in `ids`. A "row" is one version of a bond's terms.
    """

    def __init__(self, ids: pa.Array, tables: dict[str, pa.Table], calendars: Calendars) -> None:
        self.ids = ids.unique().sort()
        self.calendars, self.unfiltered = calendars, tables
        self.valuers: dict[object, Any] = {}
        """By family. Each sorts every event and report, which is too much work to repeat for each chunk."""
        self.tables = {name: self._of_universe(table) for name, table in tables.items()}

    def _of_universe(self, table: pa.Table) -> pa.Table:
        """The table itself where it has no other rows, since a copy of every remittance is large."""
        if "bond_id" not in table.column_names or (is_ours := self.securities(table["bond_id"]) >= 0).all():
            return table
        return table.filter(is_ours)

    def twin(self) -> Market:
        """The same tables for another thread, since indexation keeps what it has worked out."""
        other = copy(self)
        vars(other).pop("indexation", None)
        other.valuers = {}
        return other

    def securities(self, ids: pa.Array | pa.ChunkedArray | list[str]) -> Ints:
        return positions(ids, self.ids)

    def id_array(self, securities: Ints) -> pa.Array:
        """The ids of these securities, dictionary-encoded so that millions of them are cheap."""
        return pa.DictionaryArray.from_arrays(securities.astype(np.int32).ravel(), self.ids)

    @cached_property
    def book(self) -> BondBook:
        from indexmill.bonds.book import BondBook

        others = {
            name: self.tables.get(name)
            for name in ("coupon_rates", "series", "events", "call_schedule", "cpi")
        }
        return BondBook(self.tables["bonds"], self.calendars, **others)

    @cached_property
    def indexation(self) -> Indexation:
        from indexmill.bonds.inflation import Indexation

        return Indexation(self.tables["bonds"], self.tables["cpi"])

    @cached_property
    def security_of_row(self) -> Ints:
        return self.securities(self.tables["bonds"]["bond_id"])

    def bond_texts(self, field: str) -> Texts:
        """A field of `bonds`, by row."""
        return texts_of(self.tables["bonds"], field)

    def terms_rows(self, days: Days, securities: Ints, known_by: Days | None = None) -> Ints:
        """The version of each bond's terms in force on each day; the result broadcasts as its arguments do.

        `known_by` leaves out versions that the market learnt of later, such as after a cut-off. A bond that
        is not visible yet gets its first version.
        """
        days, known_by = as_days(days), as_days(days if known_by is None else known_by)
        order, starts, counts = self._versions
        known_on, visible_on = self._version_dates
        rows = np.broadcast_to(order[starts[securities]], np.broadcast_shapes(days.shape, securities.shape))
        for version in range(1, counts[securities].max(initial=0)):
            later = order[starts[securities] + np.minimum(version, counts[securities] - 1)]
            rows = np.where((visible_on[later] <= days) & (known_on[later] <= known_by), later, rows)
        return rows

    @property
    def has_versions(self) -> bool:
        """Whether any bond's terms have changed."""
        return len(self.tables["bonds"]) > len(self.ids)

    @cached_property
    def visible_from(self) -> Days:
        """By security, the first day on which the bond is visible."""
        order, starts, _ = self._versions
        return np.minimum.reduceat(self._version_dates[1][order], starts)

    @cached_property
    def _version_dates(self) -> tuple[Days, Days]:
        return days_of(self.tables["bonds"], "known_on"), days_of(self.tables["bonds"], "visible_on")

    @cached_property
    def _versions(self) -> tuple[Ints, Ints, Ints]:
        securities = self.security_of_row
        counts = np.bincount(securities, minlength=len(self.ids))
        return np.lexsort((self._version_dates[0], securities)), np.cumsum(counts) - counts, counts

"""The first published day that each late row would touch."""

import json
from datetime import date, timedelta
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from indexmill.core.arrays import Bools, Days, as_days, days_of, texts_of
from indexmill.engine.contract import Review
from indexmill.engine.methodology import Methodology
from indexmill.store.input_tables import INPUT_TABLES
from indexmill.store.inputs import read_input
from indexmill.store.workspace import Workspace
from indexmill.verification.names import loose

_READ_BY_REVIEWS = ("amounts", "ratings", "attributes")
_SUBJECTS = ("bond_id", "entity", "series", "root", "curve")


class LateRows:
    def __init__(self, workspace: Workspace, methodology: Methodology, published_to: date) -> None:
        self._workspace, self._methodology, self._published_to = workspace, methodology, published_to
        self._family = methodology.on(published_to)

    def days_touched(self, table: str, load_id: int, rows: pa.Table) -> Days:
        """A day for each of these rows of a load that a published day would have read."""
        if not len(rows):
            return as_days([])
        dated = days_of(rows, INPUT_TABLES[table].date_column)
        due = days_of(rows, "known_on") if "known_on" in rows.column_names else dated
        if table == "events":
            # A call also keeps its bond off the lists that are made once it is known.
            due = np.minimum(np.maximum(due, dated), self._first_list_to_see(due, due))
        elif table == "remittances":
            due = np.maximum(due, dated)
        elif table in _READ_BY_REVIEWS:
            due = self._first_list_to_see(due, dated)
        is_late = due <= self._published_to
        if table == "series" and self._family.quote_table != table:
            # A rate is fixed the morning after its day, so only a changed one is late by then.
            is_late &= (due < self._family.calendar.preceding(self._published_to)) | self._replaces(
                rows, load_id
            )
        if not is_late.any():
            return as_days([])
        subjects = texts_of(rows.filter(is_late), next(n for n in _SUBJECTS if n in rows.column_names))
        due = due[is_late][np.array([self._is_read(subject) for subject in subjects], bool)]
        return np.maximum(due, np.datetime64(self._family.rulebook.base_date))

    def _first_list_to_see(self, known_on: Days, dated: Days) -> Days:
        """The rebalance whose published cut-off comes first after each row. Far off, if there is none."""
        first = max(known_on.min().item(), self._family.rulebook.base_date)
        reviews = self._methodology.reviews(first, self._published_to + timedelta(days=31))
        days = np.full(len(dated), np.datetime64(date.max))
        for review in reversed(reviews):
            if review.is_final and review.cutoff <= self._published_to:
                is_seen = (known_on <= _last_cutoff(review)) & (dated <= review.date)
                # Between a cut-off and its rebalance, it is the announced list that is touched.
                days[is_seen & (known_on <= self._published_to)] = min(review.date, self._published_to)
        return days

    def _replaces(self, rows: pa.Table, load_id: int) -> Bools:
        day = self._family.calendar.preceding(self._published_to).item()
        earlier = read_input(self._workspace, "series", load_id - 1, day, self._published_to)
        return np.isin(texts_of(rows, "series"), texts_of(earlier, "series"))

    def _is_read(self, subject: str) -> bool:
        is_exchange_rate = subject.startswith("FX_") and "bonds" in self._family.tables
        return loose(subject) in self._names or is_exchange_rate or json.dumps(subject) in self._rules

    @cached_property
    def _rules(self) -> str:
        return json.dumps(self._methodology.rulebook.model_dump(mode="json"))

    @cached_property
    def _names(self) -> set[str]:
        """The universe's bonds, and the issuers, rates and price indices that they name."""
        if "bonds" not in self._family.tables:
            return set()
        tables = {name: read_input(self._workspace, name).combine_chunks() for name in ("bonds", "events")}
        bonds = tables["bonds"]
        ours = bonds.filter(pc.is_in(bonds["bond_id"], self._family.universe(tables)))
        named = ("bond_id", "issuer", "reference_rate", "inflation_index")
        return {loose(name) for column in named for name in ours[column].unique().drop_null().to_pylist()}


def _last_cutoff(review: Review) -> date:
    """A family may look again after the first, as the covered index does at ratings."""
    return max(day for name, day in vars(review).items() if name.endswith("cutoff"))

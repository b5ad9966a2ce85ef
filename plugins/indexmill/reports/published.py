"""What one rulebook has published in a period. Each dataset is read once, however many pages use it."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from sqlalchemy import select

from indexmill.core.arrays import Days, Floats, days_of, floats_of, positions
from indexmill.core.errors import MissingData
from indexmill.engine.return_types import counts_points
from indexmill.store.inputs import read_input
from indexmill.store.results import read_published
from indexmill.store.runs import Span, last_published, timeline
from indexmill.store.schema import publications
from indexmill.store.workspace import Workspace


@dataclass(frozen=True)
class Series:
    """The levels of one return type of one index."""

    return_type: str
    days: Days
    levels: Floats

    @property
    def compounds(self) -> bool:
        """Whether it has returns and drawdowns."""
        return not counts_points(self.return_type) and bool((self.levels > 0).all())


class Published:
    def __init__(
        self, workspace: Workspace, rulebook_id: str, first: date | None = None, last: date | None = None
    ) -> None:
        run = last_published(workspace, rulebook_id)
        if run is None:
            raise MissingData(f"{rulebook_id} has published nothing yet.")
        self.workspace, self.id, self.run = workspace, rulebook_id, run
        # A run that is published while the pages are being made must not reach only some of them.
        self.first, self.last = first or date.min, min(last or date.max, run.last_day)

    @property
    def rules(self) -> dict[str, Any]:
        return self.run.rulebook

    @property
    def name(self) -> str:
        return self.rules.get("name") or self.id

    def read(self, dataset: str) -> pa.Table | None:
        return read_published(self.workspace, self.id, dataset, self.first, self.last, use_cache=True)

    def read_where(
        self, dataset: str, columns: Sequence[str], where: pc.Expression, first: date = date.min
    ) -> pa.Table | None:
        """A few rows of a dataset too large to hold, with the date and whichever of `columns` it has."""
        return read_published(
            self.workspace,
            self.id,
            dataset,
            first,
            self.last,
            columns=["date", *columns],
            keep=lambda rows: rows.filter(where),
            use_cache=True,
        )

    @cached_property
    def timeline(self) -> list[Span]:
        return timeline(self.workspace, self.id)

    @cached_property
    def series(self) -> dict[str, list[Series]]:
        """By index, the headline first; within an index, the total return first."""
        by_index = split(self.read("levels"), "index_id")
        return {index_id: _series_of(by_index[index_id]) for index_id in sorted(by_index)}

    @cached_property
    def analytics(self) -> dict[str, pa.Table]:
        return split(self.read("index_analytics"), "index_id")

    @cached_property
    def price_checks(self) -> pa.Table | None:
        return self.read("price_checks")

    @cached_property
    def bonds(self) -> dict[str, dict[str, Any]]:
        """The latest terms of each bond that were known in the period."""
        terms = read_input(self.workspace, "bonds", self.run.through_load, last=self.last).sort_by("known_on")
        rows = terms.select(["bond_id", "issuer", "country", "sector", "coupon", "maturity"]).to_pylist()
        return {row["bond_id"]: row for row in rows}

    def issuer(self, bond_id: str | None) -> str:
        return self.bonds.get(bond_id or "", {}).get("issuer") or ""


def published_ids(workspace: Workspace) -> list[str]:
    with workspace.catalog.read() as connection:
        return sorted(connection.scalars(select(publications.c.rulebook_id).distinct()))


def split(table: pa.Table | None, column: str) -> dict[Any, pa.Table]:
    """The rows of each value of a column, in their order."""
    if table is None or not len(table):
        return {}
    keys = table[column].cast("string").combine_chunks()
    codes = positions(keys, keys.unique())
    ordered, counts = table.take(np.argsort(codes, kind="stable")), np.bincount(codes)
    parts = [ordered.slice(end - count, count) for end, count in zip(counts.cumsum(), counts, strict=True)]
    return {part[column][0].as_py(): part for part in parts}


def _series_of(levels: pa.Table) -> list[Series]:
    found = [
        Series(return_type, days_of(rows, "date"), floats_of(rows, "level"))
        for return_type, rows in split(levels, "return_type").items()
    ]
    return sorted(found, key=lambda series: (series.return_type != "total", not series.compounds))

"""Loads, or lines of them, that have been taken back.

A withdrawal takes a number among the loads, so a run sees it or not by the last load that it pinned.
"""

import json
from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from sqlalchemy import select

from indexmill.store.schema import loads
from indexmill.store.workspace import Workspace

NO_FILE = ""
"""The hash in a withdrawal's row of `loads`."""


@dataclass(frozen=True)
class Withdrawal:
    id: int
    load_id: int
    lines: tuple[int, ...]
    """Empty for the whole load."""

    def rows_among(self, rows: pa.Table) -> pa.Table:
        """Of its load's rows, those that it takes back."""
        return rows.filter(np.isin(rows["line"].to_numpy(), self.lines)) if self.lines else rows


class Withdrawals:
    def __init__(self, workspace: Workspace, through_load: int | None = None) -> None:
        query = select(loads.c.id, loads.c.reading).where(loads.c.sha256 == NO_FILE).order_by(loads.c.id)
        with workspace.catalog.read() as connection:
            stored = [(row.id, json.loads(row.reading)) for row in connection.execute(query)]
        self.each = [
            Withdrawal(number, facts["withdraws"], tuple(facts["lines"]))
            for number, facts in stored
            if through_load is None or number <= through_load
        ]
        self._by_load: dict[int, list[Withdrawal]] = defaultdict(list)
        for withdrawal in self.each:
            self._by_load[withdrawal.load_id].append(withdrawal)

    def of(self, load_id: int, line: int) -> Withdrawal | None:
        return next((w for w in self._by_load.get(load_id, ()) if not w.lines or line in w.lines), None)

    def kept(self, rows: pa.Table, load_id: int | None = None) -> pa.Table:
        """The rows that still count. They are all of one load, or have a `load_id`."""
        each = self.each if load_id is None else self._by_load.get(load_id, [])
        if not each:
            return rows
        of_load = rows["load_id"].to_numpy() if load_id is None else np.full(len(rows), load_id)
        lines, is_withdrawn = rows["line"].to_numpy(), np.zeros(len(rows), bool)
        for withdrawal in each:
            at = np.flatnonzero(of_load == withdrawal.load_id)
            is_withdrawn[at[np.isin(lines[at], withdrawal.lines)] if withdrawal.lines else at] = True
        return rows.filter(~is_withdrawn) if is_withdrawn.any() else rows

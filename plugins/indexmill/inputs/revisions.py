"""A statistics office's file holds today's figures, but linkers pay on the first release of each month."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import timedelta
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from indexmill.inputs.notes import Notes
from indexmill.store.inputs import read_input
from indexmill.store.loads import StagedLoad
from indexmill.store.workspace import Workspace


def date_revisions(
    workspace: Workspace, earlier: Sequence[StagedLoad], load: StagedLoad, notes: Notes
) -> None:
    """Gives each changed month of a staged file a later `known_on`, so that it replaces nothing."""
    versions = defaultdict(list)
    arriving = [pq.read_table(each.rows) for each in earlier if each.table == "cpi"]
    for table in (read_input(workspace, "cpi"), *arriving):
        for row in table.to_pylist():
            versions[_month(row)].append(row)
    table = pq.read_table(load.rows)
    rows, revised = table.to_pylist(), []
    # The file is at least as young as its newest month.
    issued = max((row["known_on"] for row in rows), default=None)
    for row in rows:
        if known := versions.get(_month(row)):
            latest = max(reversed(known), key=lambda version: version["known_on"])
            row["known_on"] = latest["known_on"]
            if row["value"] != latest["value"]:
                row["known_on"] = max(issued, latest["known_on"] + timedelta(days=1))
                revised.append(row["line"])
    notes.add(
        "the publisher has revised this month, and its first release stands. "
        "If the stored figure was never the first release, load this file with --again.",
        revised,
        warn=True,
    )
    pq.write_table(pa.Table.from_pylist(rows, table.schema), load.rows)


def _month(row: dict[str, Any]) -> tuple[object, ...]:
    return row["series"], row["month"], row["base_year"]

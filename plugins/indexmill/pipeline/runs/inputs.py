"""What a run sees of the workspace."""

from datetime import date
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from indexmill.calendars import Calendars
from indexmill.core.arrays import days_of, ints_of
from indexmill.core.errors import MissingData
from indexmill.engine.contract import Family
from indexmill.engine.market import Market
from indexmill.engine.methodology import Methodology
from indexmill.engine.overrides import in_force
from indexmill.pipeline.runs.visibility import Sighting, first_visible_days
from indexmill.rulebooks.loading import validated
from indexmill.store.inputs import read_input, stored_files
from indexmill.store.results import read_published
from indexmill.store.runs import Run, newest_run_id, publication_seq
from indexmill.store.workspace import Workspace


def pinned_methodology(run: Run) -> Methodology:
    return Methodology(validated(run.rulebook), Calendars.from_pinned(run.calendars), in_force(run.overrides))


def newest_upstream_id(workspace: Workspace, family: Family[Any]) -> str | None:
    if family.upstream is None:
        return None
    with workspace.catalog.read() as connection:
        run_id = newest_run_id(connection, family.upstream)
    if run_id is None:
        raise MissingData(f"{family.rulebook.id} follows {family.upstream}, which has published nothing yet.")
    return run_id


def current_market(
    workspace: Workspace, family: Family[Any], through_load: int, upstream_id: str | None
) -> Market:
    """Every row from its `known_on`, whenever it was loaded."""
    return read_market(workspace, family, [Sighting(through_load, date.min)], upstream_id, use_cache=True)


def read_market(
    workspace: Workspace,
    family: Family[Any],
    sightings: list[Sighting],
    upstream_id: str | None,
    *,
    use_cache: bool = False,
) -> Market:
    tables = {}
    for name in family.tables:
        table = read_input(workspace, name, sightings[-1].through_load, use_cache=use_cache).combine_chunks()
        # A settlement is known on its own day.
        known_on = "date" if name == "futures" else "known_on"
        if known_on in table.column_names:
            arrived = first_visible_days(sightings, name, ints_of(table, "load_id"))
            table = table.append_column("visible_on", pa.array(np.maximum(days_of(table, known_on), arrived)))
        tables[name] = table
    if family.upstream:
        seq = publication_seq(workspace, upstream_id)
        tables["upstream_levels"] = read_published(workspace, family.upstream, "levels", as_of=seq)
    return Market(family.universe(tables), tables, family.calendars)


def latest_quote(workspace: Workspace, family: Family[Any], market: Market, through_load: int) -> date | None:
    """The last day with a quote for anything in the universe."""
    latest = date.min
    files = stored_files(workspace, family.quote_table, through_load)
    for file in sorted(files, key=lambda file: file.last_date, reverse=True):
        if file.last_date <= latest:
            break
        parquet = pq.ParquetFile(file.path)
        # A file is in date order, so its last group of rows with a quote has its latest one.
        for group in reversed(range(parquet.num_row_groups)):
            quotes = family.quotes(market, parquet.read_row_group(group))
            days = days_of(quotes, "date")[market.securities(quotes["bond_id"]) >= 0]
            if len(days):
                latest = max(latest, days.max().item())
                break
    return None if latest == date.min else latest

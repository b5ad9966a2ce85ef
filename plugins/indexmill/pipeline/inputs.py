"""What a run sees of the workspace."""

from datetime import date
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from indexmill.arrays import as_days, days_of, ints_of
from indexmill.calendars import Calendars
from indexmill.errors import InvalidInput
from indexmill.families import family_type
from indexmill.families.contract import Family
from indexmill.families.market import Market
from indexmill.rulebooks.model import Rulebook
from indexmill.rulebooks.yaml_file import read_yaml
from indexmill.store.inputs import read_input, stored_files
from indexmill.store.workspace import Workspace


def current_calendars(workspace: Workspace) -> Calendars:
    path = workspace.calendar_edits_file
    edits = read_yaml(path) if path.exists() else None
    try:
        return Calendars(edits)
    except InvalidInput as error:
        raise InvalidInput(f"{path}: {error}") from None


def family_of(rulebook: Rulebook, calendars: Calendars) -> Family[Any]:
    return family_type(rulebook.family)(rulebook, calendars)


def read_market(workspace: Workspace, family: Family[Any], arrivals: list[tuple[int, date]]) -> Market:
    """`arrivals` has the last load and the first day of each run up to this one, oldest first."""
    last_loads = np.array([load for load, _ in arrivals])
    # The first run sees its loads as the market saw them, also before the base date.
    first_days = as_days([date.min, *(day for _, day in arrivals[1:])])
    tables = {}
    for name in family.tables:
        table = read_input(workspace, name, arrivals[-1][0]).combine_chunks()
        if "known_on" in table.column_names:
            arrived = first_days[last_loads.searchsorted(ints_of(table, "load_id"))]
            table = table.append_column(
                "visible_on", pa.array(np.maximum(days_of(table, "known_on"), arrived))
            )
        tables[name] = table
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
            days = days_of(quotes, "date")[market.columns(quotes["bond_id"]) >= 0]
            if len(days):
                latest = max(latest, days.max().item())
                break
    return None if latest == date.min else latest

"""What a run sees of the workspace."""

import logging
from collections import defaultdict
from datetime import date
from typing import Any

import numpy as np
import pyarrow as pa

from indexmill.calendars import Calendars
from indexmill.core.arrays import days_of, ints_of, positions
from indexmill.core.errors import InvalidInput, MissingData
from indexmill.engine.contract import Family
from indexmill.engine.market import Market
from indexmill.engine.methodology import Methodology
from indexmill.engine.overrides import in_force
from indexmill.pipeline.runs.visibility import Sighting, visible_days
from indexmill.rulebooks.loading import validated
from indexmill.store.inputs import read_input
from indexmill.store.results import read_published
from indexmill.store.runs import Run, last_published, newest_run_id, publication_seq
from indexmill.store.workspace import Workspace
from indexmill.verification.names import with_one_spelling

log = logging.getLogger(__name__)


def pinned_methodology(run: Run) -> Methodology:
    return Methodology(validated(run.rulebook), Calendars.from_pinned(run.calendars), in_force(run.overrides))


def newest_upstream_id(workspace: Workspace, family: Family[Any]) -> str | None:
    """The latest run of any index that it follows, which fixes the moment at which all of them are read."""
    with workspace.catalog.read() as connection:
        newest = {name: newest_run_id(connection, name) for name in family.upstreams}
    for name in (name for name, run_id in newest.items() if run_id is None):
        raise MissingData(f"{family.rulebook.id} follows {name}, which has published nothing yet.")
    if len(newest) > 1:
        _require_one_currency(workspace, family)
    return max(newest.values(), key=lambda run_id: publication_seq(workspace, run_id) or 0, default=None)


def _require_one_currency(workspace: Workspace, family: Family[Any]) -> None:
    """An index that has published before only gets a warning, since its components can no longer change."""

    def currency_of(rulebook_id: str) -> str | None:
        run = last_published(workspace, rulebook_id)
        return pinned_methodology(run).versions[0].currency(currency_of) if run else None

    try:
        family.currency(currency_of)
    except InvalidInput as mixed:
        if not last_published(workspace, family.rulebook.id):
            raise
        log.warning("%s", mixed)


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
    is_first_edition: bool = False,
) -> Market:
    tables = {}
    for name in family.tables:
        table = read_input(workspace, name, sightings[-1].through_load, use_cache=use_cache).combine_chunks()
        if name == "bonds" and not is_first_edition:
            table = _with_corrected_terms(table)
        if name == "futures" or "known_on" in table.column_names:
            table = table.append_column("visible_on", pa.array(visible_days(sightings, family, name, table)))
        tables[name] = table
    tables = tables if is_first_edition else with_one_spelling(tables)
    if family.upstreams:
        seq = publication_seq(workspace, upstream_id)
        levels = [
            read_published(workspace, name, "levels", as_of=seq, use_cache=use_cache)
            for name in family.upstreams
        ]
        tables["upstream_levels"] = pa.concat_tables(levels, promote_options="default")
    return Market(family.universe(tables), tables, family.calendars)


def _with_corrected_terms(bonds: pa.Table) -> pa.Table:
    """Terms that state no `known_on` correct those that the bond was first loaded with.

    Such a row is known from its first settlement. So that a correction of that date prevails too, the row
    and those that it corrects share the earliest of their dates, and the later load then wins.
    """
    known_on, settles, load_ids = (
        days_of(bonds, "known_on"),
        days_of(bonds, "first_settlement"),
        ints_of(bonds, "load_id"),
    )
    codes = positions(bonds["bond_id"], bonds["bond_id"].unique())
    at_issue = np.flatnonzero(known_on <= settles)
    at_issue = at_issue[np.bincount(codes[at_issue], minlength=len(bonds))[codes[at_issue]] > 1]
    shared, earlier = known_on.copy(), defaultdict[int, list[int]](list)
    for row in at_issue.tolist():
        if known_on[row] == settles[row]:
            same = [
                r
                for r in earlier[codes[row]]
                if known_on[r] >= min(settles[r], known_on[row]) and load_ids[r] < load_ids[row]
            ]
            shared[[*same, row]] = shared[[*same, row]].min()
        earlier[codes[row]].append(row)
    return bonds.set_column(bonds.column_names.index("known_on"), "known_on", pa.array(shared))

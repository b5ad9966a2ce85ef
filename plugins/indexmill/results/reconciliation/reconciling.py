"""Gathering both sides of a reconciliation."""

import logging
import math
from datetime import date, timedelta
from pathlib import Path

import pandas as pd

from indexmill.core.errors import InvalidInput, MissingData
from indexmill.core.frames import as_frame, as_table
from indexmill.inputs.mapping import Mapping, MappingChoice
from indexmill.results.explain import attribution
from indexmill.results.reconciliation import outcome
from indexmill.results.reconciliation.causes import explain_breaks, explainable
from indexmill.results.reconciliation.holdings import our_holdings
from indexmill.results.reconciliation.levels import compare_levels
from indexmill.results.reconciliation.outcome import Reconciliation
from indexmill.results.reconciliation.series_names import require_published, under_our_names
from indexmill.results.reconciliation.terms import Terms
from indexmill.results.reconciliation.their_files import their_constituents, their_levels
from indexmill.results.reconciliation.weights import compare_weights, weights_summary
from indexmill.store.results import read_published
from indexmill.store.runs import last_published
from indexmill.store.workspace import Workspace

log = logging.getLogger(__name__)


def reconcile(
    workspace: Workspace,
    rulebook_id: str,
    levels: str | Path | None = None,
    constituents: str | Path | None = None,
    *,
    first: date | None = None,
    last: date | None = None,
    index_id: str | None = None,
    return_type: str | None = None,
    tolerance_bps: float = 1,
    rebase: bool = False,
    mapping: str | Path | None = None,
    options: Mapping | None = None,
    constituents_mapping: str | Path | None = None,
) -> Reconciliation:
    """Compare what is published with their levels, their constituents or both. Each is a file or a folder.

    `mapping` and `options` are for the levels, or for the constituents if those come alone. Having nothing
    to compare raises `MissingData`.
    """
    if not (levels or constituents):
        raise InvalidInput("Give a file of their levels, or --constituents, or both.")
    if not 0 <= tolerance_bps < math.inf:
        raise InvalidInput("The tolerance must be a number of basis points, from 0 up.")
    terms, saved = Terms(first, last, tolerance_bps, rebase), workspace.home / "mappings"
    run, published = last_published(workspace, rulebook_id), read_published(workspace, rulebook_id, "levels")
    if run is None or published is None:
        raise MissingData(f"Nothing was reconciled: {rulebook_id} has published no levels.")
    ours = as_frame(published)
    require_published(ours, rulebook_id, index_id=index_id, return_type=return_type)
    days = weights = bonds = pd.DataFrame()
    summaries = []
    if levels:
        theirs = their_levels(Path(levels), MappingChoice(saved, mapping, options))
        theirs = under_our_names(theirs, ours, rulebook_id, index_id, return_type)
        days, found = compare_levels(ours, theirs, terms, run.rulebook["base_value"])
        summaries += [{**summary, "compared": "levels"} for summary in found]
        mapping = options = None
    if constituents:
        choice = MappingChoice(saved, constituents_mapping or mapping, options)
        compared = {summary["index_id"] for summary in summaries}
        default = compared.pop() if len(compared) == 1 else rulebook_id
        index_id, theirs = their_constituents(
            Path(constituents), choice, ours.index_id.unique(), index_id, default
        )
        held, bought = our_holdings(workspace, index_id, theirs.date)
        every_day = compare_weights(held, bought, theirs, terms)
        weights = every_day[terms.covers(every_day.date)]
        summary = weights_summary(weights, theirs.date[terms.covers(theirs.date)], index_id)
        summaries.append({**summary, "compared": "weights"})
        if levels and len(breaks := explainable(days, every_day, index_id)):
            moves = _our_moves(workspace, rulebook_id, index_id, breaks)
            bonds = explain_breaks(breaks, moves, every_day, bought.date.drop_duplicates())
    return Reconciliation(
        tolerance_bps,
        as_table(pd.DataFrame(summaries), outcome.SUMMARY),
        as_table(days, outcome.LEVELS),
        as_table(weights, outcome.WEIGHTS),
        as_table(bonds, outcome.BONDS),
    )


def _our_moves(workspace: Workspace, rulebook_id: str, index_id: str, breaks: pd.DataFrame) -> pd.DataFrame:
    first, last = breaks.since.min().date() + timedelta(days=1), breaks.date.max().date()
    moves = []
    for return_type in breaks.return_type.unique():
        found = attribution(workspace, rulebook_id, first, last, index_id=index_id, return_type=return_type)
        bonds = as_frame(found.bonds.select(["date", "return_type", "bond_id", "weight", "total"]))
        moves.append(bonds.merge(as_frame(found.days.select(["date", "previous_level", "level"]))))
    return pd.concat(moves)

"""What is still missing before a run."""

from collections.abc import Iterator
from datetime import date, timedelta
from typing import Any

import numpy as np

from indexmill.calendars.months import month_end
from indexmill.core.arrays import Days, as_days, days_of
from indexmill.core.errors import Refused
from indexmill.engine.bond_family import months_between
from indexmill.engine.contract import Family, Gap
from indexmill.engine.market import Market
from indexmill.engine.methodology import Methodology
from indexmill.inputs.unmatched import unmatched_rows
from indexmill.pipeline.runs.arrival import arrival
from indexmill.pipeline.runs.calendars import current_calendars
from indexmill.pipeline.runs.edits import require_one_structure, require_past_unedited
from indexmill.pipeline.runs.inputs import current_market, newest_upstream_id
from indexmill.pipeline.runs.planning import require_from_base_date
from indexmill.rulebooks.model import Rulebook
from indexmill.store.inputs import latest_load, read_input, stored_files
from indexmill.store.runs import Run, last_published
from indexmill.store.workspace import Workspace


def find_gaps(workspace: Workspace, rulebook: Rulebook, to: date | None) -> list[Gap]:
    """The gaps in the unpublished days up to `to`; by default, up to the last day with prices."""
    published, through_load = last_published(workspace, rulebook.id), latest_load(workspace)
    first = published.last_day + timedelta(days=1) if published else rulebook.base_date
    methodology = Methodology(rulebook, current_calendars(workspace))
    family = methodology.on(first)
    if to:
        require_from_base_date(rulebook, to)
    market = current_market(workspace, family, through_load, newest_upstream_id(workspace, family))
    arrived = arrival(workspace, family, market, through_load, to)
    priced = arrived.priced_through
    days = family.calculation_days(first, to or max(first, priced or first))
    gaps = list(_edits(published, methodology, market) if published else _base_date_gaps(workspace, family))
    gaps += [*_universe_gaps(workspace, family, market), *_changes_of_structure(methodology, market)]
    gaps += [Gap(family.quote_table, "misdated", row, stops_run=False) for row in arrived.misdated]
    gaps += [
        Gap(table, "unmatched", words, False) for table, words in unmatched_rows(workspace, family.tables)
    ]
    if len(days):
        gaps += [*family.gaps(market, days), *_quote_gaps(workspace, family, market, days, priced)]
    return sorted(gaps, key=lambda gap: not gap.stops_run)


def _edits(published: Run, methodology: Methodology, market: Market) -> Iterator[Gap]:
    try:
        require_past_unedited(published, methodology, market)
    except Refused as refusal:
        yield Gap("rulebook", "published days", " ".join(str(refusal).splitlines()), stops_run=True)


def _changes_of_structure(methodology: Methodology, market: Market) -> Iterator[Gap]:
    try:
        require_one_structure(methodology.versions, market)
    except Refused as refusal:
        yield Gap("rulebook", "changes", str(refusal), stops_run=True)


def _base_date_gaps(workspace: Workspace, family: Family[Any]) -> Iterator[Gap]:
    day = family.rulebook.base_date
    following = family.calculation_days(day, day + timedelta(days=31))[:1].tolist()
    if following != [day]:
        detail = f"{day} is not a calculation day" + "".join(f"; the next is {each}" for each in following)
        yield Gap("rulebook", "base_date", detail, stops_run=True)
    files = stored_files(workspace, family.quote_table)
    if files and (start := min(file.first_date for file in files)) > day:
        cutoff = family.base_review().cutoff
        detail = f"quotes start on {start}; load them from the cut-off, {cutoff}, or set a later base_date"
        yield Gap(family.quote_table, str(day), detail, stops_run=True)


def _universe_gaps(workspace: Workspace, family: Family[Any], market: Market) -> Iterator[Gap]:
    """Bonds that are loaded and all passed over point to the rulebook, and not to a missing file."""
    if "bonds" in market.tables and not len(market.ids):
        bonds = read_input(workspace, "bonds").select(["currency", "coupon_type"]).to_pylist()
        if kinds := sorted({f"{bond['currency']} {bond['coupon_type']}" for bond in bonds}):
            detail = f"the {family.rulebook.family} family, as set, takes none of the bonds loaded: "
            yield Gap("rulebook", "currency or family", detail + ", ".join(kinds), stops_run=True)


def _quote_gaps(
    workspace: Workspace, family: Family[Any], market: Market, days: Days, priced: date | None
) -> Iterator[Gap]:
    table, expected = family.quote_table, days[family.calendar.is_open(days)]
    quoted_days, is_quoted = [as_days([])], np.zeros(len(market.ids), bool)
    for month in months_between(days[0].item(), days[-1].item()):
        quotes = family.quotes(market, read_input(workspace, table, None, month, month_end(month).item()))
        securities = market.securities(quotes["bond_id"])
        is_quoted[securities[securities >= 0]] = True
        quoted_days.append(np.unique(days_of(quotes, "date")[securities >= 0]))
    has_arrived = expected <= (priced or date.min)
    if not has_arrived.all():
        yield Gap(table, _span(expected[~has_arrived]), "not arrived, so not calculated", stops_run=True)
    empty = np.flatnonzero(has_arrived & ~np.isin(expected, np.concatenate(quoted_days)))
    for streak in filter(len, np.split(empty, np.flatnonzero(np.diff(empty) > 1) + 1)):
        yield Gap(
            table, _span(expected[streak]), "no quote at all; last good prices stand in", stops_run=False
        )
    if "bonds" in market.tables and is_quoted.any():
        bonds = market.tables["bonds"]
        is_alive = (days_of(bonds, "first_settlement") <= days[-1]) & (days_of(bonds, "maturity") > days[0])
        for security in np.setdiff1d(market.security_of_row[is_alive], np.flatnonzero(is_quoted)):
            yield Gap(table, market.ids[security].as_py(), f"no quote for {_span(days)}", stops_run=False)


def _span(days: Days) -> str:
    return str(days[0]) if len(days) == 1 else f"{days[0]} to {days[-1]}"

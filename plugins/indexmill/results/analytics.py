"""Bond analytics for every loaded price, outside any index."""

import logging

import numpy as np
import pyarrow as pa

from indexmill.core.arrays import arrow_column, days_of, floats_of
from indexmill.engine.market import Market
from indexmill.engine.prices import quote_keys
from indexmill.pipeline.runs.calendars import current_calendars
from indexmill.store.inputs import read_input
from indexmill.store.workspace import Workspace

log = logging.getLogger(__name__)


def price_analytics(workspace: Workspace, settlement_days: int, calendar: str) -> pa.Table:
    """At the bid, unverified, with the terms known on the price's day. What cannot be known is null."""
    calendars = current_calendars(workspace)
    tables = {name: read_input(workspace, name) for name in ("bonds", "cpi", "coupon_rates", "series")}
    for name in ("bonds", "cpi"):
        tables[name] = tables[name].append_column("visible_on", tables[name]["known_on"])
    market = Market(tables["bonds"]["bond_id"].combine_chunks(), tables, calendars)

    prices = read_input(workspace, "prices")[::-1]
    days, securities = days_of(prices, "date"), market.securities(prices["bond_id"])
    if unknown := np.count_nonzero(securities < 0):
        log.warning("%d prices are left out, because their bonds are not loaded.", unknown)
    latest = np.unique(quote_keys(days, securities), return_index=True)[1]
    latest = latest[securities[latest] >= 0]
    latest = latest[np.argsort(days[latest], kind="stable")]
    days, securities, bid = days[latest], securities[latest], floats_of(prices, "bid")[latest]

    rows, settlement = market.terms_rows(days, securities), calendars[calendar].shift(days, settlement_days)
    accrued, ratios = (
        market.book.accrued(rows, settlement),
        market.indexation.index_ratios(rows, settlement, days),
    )
    found = market.book.analytics_from_dirty_price(rows, settlement, bid + accrued)
    for at in np.flatnonzero(np.isnan(accrued))[:1]:
        log.warning("Some accrued interest is blank: %s", market.book.why_missing(rows[at], settlement[at]))
    for at in np.flatnonzero(np.isnan(ratios))[:1]:
        log.warning(
            "Some index ratios are blank: %s",
            market.indexation.why_missing(rows[at], settlement[at], days[at]),
        )
    values = {
        "settlement_date": settlement,
        "accrued": accrued,
        "index_ratio": ratios,
        "yield": found.yield_percent,
        "macaulay_duration": found.macaulay_duration,
        "modified_duration": found.modified_duration,
        "convexity": found.convexity,
        "yield_is_bounded": found.is_bounded,
    }
    keys = {"date": arrow_column(days), "bond_id": market.ids.take(securities)}
    return pa.table(keys | {name: arrow_column(column) for name, column in values.items()})

"""Loaded quotes as clean prices, whether they were given as such, as dirty prices or as yields."""

import logging
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from indexmill.core.arrays import arrow_column, days_of, floats_of, texts_of
from indexmill.engine.bond_family import BondFamily
from indexmill.engine.contract import Family
from indexmill.engine.market import Market

log = logging.getLogger(__name__)


def clean_quotes(family: Family[Any], market: Market, loaded: pa.Table) -> pa.Table:
    """A quote that has no clean price gets no bid, which verification rejects."""
    quotes = family.quotes(market, loaded)
    if not isinstance(family, BondFamily) or quotes["price_type"].null_count == len(quotes):
        return quotes
    securities = market.securities(quotes["bond_id"])
    is_other = pc.is_in(quotes["price_type"], pa.array(["dirty", "yield"])).to_numpy()
    at = np.flatnonzero(is_other & (securities >= 0))
    if not len(at):
        return quotes
    days, securities, kinds = days_of(quotes, "date")[at], securities[at], texts_of(quotes, "price_type")[at]
    rows, settlement = market.terms_rows(days, securities), family.settlement(days)
    # The index's own accrued interest, which allows for flat trading and trustees' reports.
    accrued = family.valuer(market).marks(days, securities).accrued
    for side in ("bid", "ask"):
        values = floats_of(quotes, side).copy()
        given = values[at]
        from_yields = market.book.clean_prices(
            rows, settlement, given, np.where(kinds == "yield", kinds, ""), days
        )
        values[at] = np.where(kinds == "dirty", given - accrued, from_yields)
        quotes = quotes.set_column(quotes.column_names.index(side), side, arrow_column(values))
    is_alive = settlement < market.book.maturity[rows]
    for first in np.flatnonzero(np.isnan(floats_of(quotes, "bid")[at]) & is_alive)[:1]:
        why = market.book.why_no_yield(int(rows[first]), settlement[first], days[first])
        log.warning(
            "A %s quote of %s has no clean price, so it is rejected: %s", kinds[first], days[first], why
        )
    # A yield that is quoted on a bond's last day stands for no price, and none is needed.
    return quotes.filter(~np.isin(np.arange(len(quotes)), at[~is_alive])) if not is_alive.all() else quotes

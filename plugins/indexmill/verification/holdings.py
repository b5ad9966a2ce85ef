"""The checks that need to know what the index holds: missing quotes, staleness and coverage."""

from typing import Any

import numpy as np
import pyarrow as pa

from indexmill.core.arrays import bools_of, days_of, floats_of, positions
from indexmill.engine.contract import Family
from indexmill.engine.prices import PriceHistory, quote_keys
from indexmill.verification.findings import findings, in_order
from indexmill.verification.validator import Check, Validator


def check_holdings(
    validator: Validator, family: Family[Any], bond_days: pa.Table, prices: PriceHistory, found: pa.Table
) -> pa.Table:
    """`found`, the findings on these days' quotes, with those on the holdings added."""
    days = days_of(bond_days, "date")
    priced = bools_of(bond_days, "needs_price") & family.calendar.is_open(days)
    days, securities = days[priced], positions(bond_days["bond_id"], prices.ids)[priced]
    used = prices.at(days, securities)
    age = Check("missing", (days - used.quote_date).view(np.int64).astype(float), 0)
    stale = Check(
        "stale", (days - used.unchanged_since).view(np.int64).astype(float), family.stale_after_days
    )
    failed = validator.failures("holdings", [age, stale])

    fallen_back = failed["missing"]
    rejected = quote_keys(days_of(found, "date"), positions(found["bond_id"], prices.ids))
    unquoted = fallen_back[~np.isin(quote_keys(days[fallen_back], securities[fallen_back]), rejected)]
    parts = [found]
    for check, action, at in ((age, "missing", unquoted), (stale, "warned", failed["stale"])):
        quote = np.where(age.value[at] == 0, used.bid[at], np.nan)
        figures = {
            "quote": quote,
            "price_used": used.bid[at],
            "value": check.value[at],
            "limit": check.limits(at),
        }
        parts.append(findings(check.name, action, days[at], prices.ids.take(securities[at]), **figures))

    each_day = np.unique(days)
    weights = np.nan_to_num(np.abs(floats_of(bond_days, "weight")[priced][fallen_back]))
    share = (
        np.bincount(each_day.searchsorted(days[fallen_back]), weights, len(each_day)).astype(np.float64) * 100
    )
    coverage = Check("coverage", share.round(10), family.max_fallback_weight_percent)
    at = validator.failures("coverage", [coverage])["coverage"]
    no_bond = pa.nulls(len(at), pa.string())
    parts.append(
        findings("coverage", "warned", each_day[at], no_bond, value=share[at], limit=coverage.limits(at))
    )
    return in_order(parts)

"""The daily analytics of the indices, and of their bonds."""

import numpy as np

from indexmill.core.arrays import Days
from indexmill.engine.contract import Tables
from indexmill.engine.panels import panel_rows, ratio
from indexmill.families.rmbs.holdings import BondDays, Columns, Holdings
from indexmill.families.rmbs.projections import Projections

_HEADLINE = 0
"""Index ids are sorted, and the others add a suffix to the headline's."""


def analytics(
    days: Days, holdings: Holdings, bonds: BondDays, projections: Projections, sums: Columns, returns: Columns
) -> Tables:
    """`index_analytics` and `bond_days`. `sums` and `returns` are panels of days by indices."""
    quotes, standing, value = bonds.quotes, bonds.standing, bonds.values["market_value"]
    yields, is_bounded = projections.yields(days, holdings.securities, quotes.bid, standing)
    face = standing.factor * 100
    terms = holdings.sums(
        {
            "notional": face,
            "coupon": np.where(face > 0, standing.coupon * face, 0),
            "yield": np.nan_to_num(yields) * value,
            "with_yield": ~np.isnan(yields) * value,
        }
    )
    by_index = {
        "yield": ratio(terms["yield"], terms["with_yield"]),
        "yield_coverage": ratio(terms["with_yield"], sums["market_value"]),
        "average_coupon": ratio(terms["coupon"], terms["notional"]),
        "market_value": sums["market_value"],
        "notional": terms["notional"],
        "cash": sums["cash"],
        "bond_count": holdings.count(face > 0),
        **returns,
    }
    in_headline = holdings.amount * (holdings.index == _HEADLINE)
    held_value = value * np.bincount(holdings.bond, in_headline, len(holdings.securities)) / 100
    by_bond = {
        "bid": quotes.bid,
        "ask": quotes.ask,
        "quote_date": quotes.quote_date,
        "weight": ratio(held_value, sums["market_value"][:, [_HEADLINE]], otherwise=0),
        "needs_price": face > 0,
        "accrued": standing.accrued,
        "factor": standing.factor,
        "coupon": standing.coupon,
        "remittance_date": standing.remittance_date,
        "month_to_date_interest": bonds.interest,
        "month_to_date_principal": bonds.principal,
        "yield": yields,
        "yield_is_bounded": is_bounded,
    }
    return {
        "index_analytics": panel_rows(days, "index_id", holdings.index_ids, by_index),
        "bond_days": panel_rows(days, "bond_id", holdings.bond_ids, by_bond),
    }

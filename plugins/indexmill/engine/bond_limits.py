"""A rulebook's verification thresholds, worked out for each bond quote."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from indexmill.core.arrays import Days, Ints, days_of, positions
from indexmill.engine.contract import QuoteLimits
from indexmill.engine.market import Market
from indexmill.rulebooks.verification import PriceVerification

_LONGEST_YEARS = 30


def bond_quote_limits(
    settings: PriceVerification, market: Market, days: Days, securities: Ints
) -> QuoteLimits:
    bonds, rows = market.tables["bonds"], market.terms_rows(days, securities)
    by_class = settings.max_spread_percent_by_class
    spread_class = positions(bonds[settings.spread_class], pa.array(list(by_class), pa.string()))
    spreads = np.array([*by_class.values(), settings.max_spread_percent])[spread_class]
    years = np.clip((days_of(bonds, "maturity")[rows] - days).view(np.int64) / 365.25, 0, _LONGEST_YEARS)
    peer_fields = [bonds[name] for name in ("currency", *settings.peers)]
    peers = pc.binary_join_element_wise(*peer_fields, "/", null_handling="replace")
    peer_names = peers.unique()
    return QuoteLimits(
        min_price=settings.min_price,
        max_price=settings.max_price,
        max_spread_percent=spreads[rows],
        max_move_percent=settings.max_move_percent + settings.max_move_percent_per_year * years,
        peer_group=positions(peers, peer_names)[rows],
        peer_names=peer_names.to_pylist(),
        # A bond that nobody knew of yet must not sway the verdict on others.
        counts_as_peer=market.visible_from[securities] <= days,
        min_peers=settings.min_peers,
        peer_multiple=settings.peer_multiple,
        sources=settings.sources,
        max_source_gap_percent=settings.max_source_gap_percent,
    )

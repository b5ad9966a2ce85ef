import numpy as np
import pyarrow as pa
import pytest

from indexmill.core.arrays import as_days
from indexmill.engine.prices import PriceHistory

BONDS, FIRST = 60, as_days("2024-01-01")


@pytest.mark.parametrize("quoted_share", [0.8, 0.02])
def test_many_look_ups_find_each_bonds_last_quote(quoted_share):
    """Dense quotes are looked up in a table, and sparse ones are searched. A plain loop checks both."""
    random = np.random.default_rng(1)
    is_quoted = random.random((BONDS + 1, 100)) < quoted_share
    is_quoted[5], is_quoted[6, :70], is_quoted[7, 3:] = False, False, False
    bond, day = np.nonzero(is_quoted)
    dates = dict.fromkeys(("quote_date", "unchanged_since", "first_quote_date"), FIRST + day.astype("m8[D]"))
    bids = 1000.0 * bond + day
    # The last bond has left the universe.
    ids = pa.array([f"B{number:02}" for number in range(BONDS + 1)])
    table = pa.table({"bond_id": ids.take(bond), "bid": bids, "ask": bids, **dates})
    prices = PriceHistory.from_table(table, ids[:BONDS])

    for days in (np.arange(60, 110), np.arange(55, 95), np.arange(-20, 30)):
        expected = [[max(bids[(bond == b) & (day <= d)], default=np.nan) for b in range(BONDS)] for d in days]
        found = prices.at(FIRST + days[:, None].astype("m8[D]"), np.arange(BONDS))
        np.testing.assert_array_equal(found.bid, expected)
        assert (np.isnat(found.quote_date) == np.isnan(expected)).all()

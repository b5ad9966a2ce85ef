"""An event-driven removal of part of a note (section 4), on the market of test_runs.py."""

import pytest

from tests.families.floaters.test_runs import LAST, loaded, market
from tests.governance.support import override
from tests.results.explain.support import assert_adds_up


def test_the_other_notes_share_what_is_sold_and_later_lists_keep_the_cut(tmp_path):
    mill, rulebook = loaded(tmp_path, market())
    override(mill, "remove-bond", rulebook, "--bond", "N07", "--date", "2024-02-13", "--percent", 40)
    mill("backfill", rulebook, "--to", LAST)
    lists = mill.table("members", "notes").set_index(["rebalance_date", "bond_id"]).weight
    # Fifty notes under a 2% cap weigh the same, and the event's list has its cut-off on its own day.
    assert lists["2024-02-13", "N07"] == pytest.approx(0.6 / 49.6)
    assert lists["2024-02-13", "N08"] == pytest.approx(1 / 49.6)
    assert lists["2024-02-29", "N07"] == pytest.approx(0.6 / 49.6, rel=0.005)
    assert_adds_up(mill.home, "notes")

from datetime import date

import numpy as np
import yaml

from indexmill.demo.markets.floaters import generate
from tests.pipeline_support import write_tables


def test_the_demo_market_meets_the_cap_and_its_bad_quotes_are_rejected(mill, tmp_path):
    last = date(2024, 6, 28)
    market = generate(np.random.default_rng(0), date(2023, 12, 1), last)
    rulebook = tmp_path / "demo.yml"
    rulebook.write_text(yaml.safe_dump(market.rulebook))
    mill(
        "load", write_tables(tmp_path / "input", **{n: t.astype("string") for n, t in market.tables.items()})
    )
    assert "too few" not in mill("backfill", rulebook, "--to", last).err
    rejected = mill.table("price-checks", rulebook).query("action == 'rejected'")
    # Three are misquoted. The fourth defaults, and its new price stands once the next quote confirms it.
    assert sorted(rejected.bond_id) == ["SYNFRN002", "SYNFRN004", "SYNFRN005", "SYNFRN006"]

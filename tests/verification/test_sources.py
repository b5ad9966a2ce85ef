from dataclasses import replace
from datetime import timedelta

import numpy as np
import pyarrow as pa
import pytest

from indexmill.verification.quotes import measure_quotes, verify_quotes
from indexmill.verification.validator import Validator
from tests.verification.test_quotes import LIMITS, SCHEMA, START, used, verdicts

IDS = pa.array(["A"])


def verify(days, sources=("first", "second"), state=None, start=0):
    """Each day is a list of (source, bid), in the order of loading."""
    rows = [
        {"date": START + timedelta(day), "bond_id": "A", "bid": bid, "source": source}
        for day, quotes in enumerate(days, start)
        for source, bid in quotes
    ]
    loaded = pa.Table.from_pylist(rows, SCHEMA.append(pa.field("source", pa.string())))
    limits = replace(LIMITS, sources=sources, max_source_gap_percent=0.5)
    return verify_quotes(Validator(), IDS, measure_quotes(IDS, loaded, lambda *_: limits), state or {})


@pytest.mark.parametrize(
    ("quotes", "price", "checks"),
    [
        ([("first", 100), ("second", 100.5)], 100, []),
        ([("second", 100.5), ("FIRST", 100)], 100, []),
        ([("first", 100), ("second", 100.51)], 100, ["source_gap"]),
        ([("second", 100.2)], 100.2, []),
        ([("second", 100.2), ("unlisted", 100)], 100.2, []),
        ([("first", 100.1), ("second", 100.2), ("first", 100.3)], 100.3, []),
        # The second source stands in for a quote that fails.
        ([("first", 0), ("second", 100.2)], 100.2, ["bounds"]),
        ([("first", 80), ("second", 100.2)], 100.2, ["move", "source_gap"]),
        ([("first", 80), ("second", 70)], 100, ["move", "source_gap"]),
        # It confirms a jump on the day.
        ([("first", 80), ("second", 80.1)], 80, ["confirmed"]),
        # A row with no source is a correction, and is corrected in turn.
        ([("first", 100), ("second", 101), (None, 100.7)], 100.7, []),
        ([(None, 101), ("second", 100.2)], 100.2, []),
        ([("one", 100), ("other", 100)], 100, []),
        ([("one", 100), ("other", 100.01)], 100.01, ["source_conflict"]),
    ],
)
def test_the_choice_among_sources(quotes, price, checks):
    verified = verify([[("first", 100)], quotes])
    assert used(verified, 2)[1] == price
    assert [check for *_, check in verdicts(verified)] == checks


@pytest.mark.parametrize("seed", range(3))
def test_the_choice_is_causal_and_the_same_for_any_split(seed):
    random = np.random.default_rng(seed)
    path = 100 * np.cumprod(1 + random.choice([0.002, -0.002, -0.1], 24, p=[0.4, 0.4, 0.2]))
    days = [
        [
            (name, bid * random.choice([1, 1.001, 0.8]))
            for name in ("first", "second")
            if random.random() < 0.8
        ]
        for bid in path
    ]
    whole, split = verify(days), int(random.integers(4, 20))
    early = verify(days[:split])
    late = verify(days[split:], state=early.state, start=split)
    assert {"move", "confirmed", "source_gap"} <= set(whole.findings["check"].to_pylist())
    assert pa.concat_tables([early.findings, late.findings]).equals(whole.findings)
    assert late.state == whole.state

"""A prepared expectation gives what Great Expectations' own `Batch.validate` gives."""

import numpy as np
import pandas as pd
import pytest

from indexmill.core.errors import IndexmillError
from indexmill.verification.gx import PreparedExpectation, validate
from indexmill.verification.validator import within_bounds


@pytest.mark.parametrize(
    "bounds", [(0, None), (None, 0.5), (-1.0, 1), ("limit", None), (None, "limit")], ids=str
)
def test_one_preparation_serves_frame_after_frame(bounds):
    random, prepared = np.random.default_rng(3), PreparedExpectation(within_bounds("value", *bounds))
    failures = 0
    for size in (1, 40, 7, 3):
        values = [-np.inf, -1, 0, 0.5, 1, 2, np.inf]
        frame = pd.DataFrame({name: random.choice(values, size) for name in ("value", "limit")})
        ours, theirs = prepared.validate("s", frame), validate("s", frame, within_bounds("value", *bounds))
        assert (ours.expectation, ours.arguments, ours.success) == (
            theirs.expectation,
            theirs.arguments,
            theirs.success,
        )
        for key in ("element_count", "unexpected_count", "unexpected_index_list"):
            assert ours.result[key] == theirs.result[key]
        failures += theirs.result["unexpected_count"]
    assert 0 < failures < 51


def test_a_metric_that_fails_is_no_verdict():
    prepared = PreparedExpectation(within_bounds("value", 0, None))
    with pytest.raises(
        IndexmillError, match=r"no verdict on expect_column_values_to_be_between in s: .*value"
    ):
        prepared.validate("s", pd.DataFrame({"other": [1.0]}))

from dataclasses import dataclass
from datetime import date

import numpy as np
import pyarrow as pa

from indexmill.core.sharing import content_digest, shared, sharing


@dataclass
class Limits:
    low: object
    high: object


def test_values_that_differ_in_any_way_have_different_digests():
    numbers = pa.table({"a": [1.0, 2.0, 3.0]})
    values = [
        *(
            None,
            0,
            0.0,
            -0.0,
            False,
            "0",
            "",
            date(2024, 1, 2),
            date(2024, 1, 3),
            (),
            ((),),
            ("a", "b"),
            ("ab",),
        ),
        *(np.zeros(2), np.zeros(2, np.int64), np.zeros((1, 2)), np.array([0, 5e-324]), np.arange(4.0)[::2]),
        *(
            np.array(["a", "b"], object),
            np.array(["ab", ""], object),
            {"a": 1},
            {"b": 1},
            Limits(1, 2),
            Limits(2, 1),
        ),
        *(
            numbers,
            numbers[1:],
            numbers[:2],
            numbers.rename_columns(["b"]),
            pa.array([0]),
            pa.array([None], "int64"),
        ),
        *(pa.array([name]).dictionary_encode() for name in "ab"),
    ]
    assert len(set(map(content_digest, values))) == len(values)


def test_work_is_done_once_inside_the_block_and_every_time_outside():
    done = []

    def ask(*depends_on):
        return shared("kind", depends_on, lambda: done.append(depends_on) or len(done))

    with sharing():
        assert [ask(np.ones(2)), ask(np.ones(3)), ask(np.ones(2))] == [1, 2, 1]
        unknown = object()
        assert [ask(unknown), ask(unknown)] == [3, 4]
    assert [ask(np.ones(2)), ask(np.ones(2))] == [5, 6]

from fractions import Fraction

import numpy as np
import pyarrow as pa
import pytest

from tests.dbt_macros.support import macro_rows


def capped_reviews(reviews, shuffle=None):
    rows = [
        {"review_date": review, "note": note, "weight": weight, "cap": cap}
        for review, (weights, cap) in enumerate(reviews)
        for note, weight in enumerate(weights)
    ]
    if shuffle:
        shuffle(rows)
    results = [[] for _ in reviews]
    for row in macro_rows("capped_pro_rata('notes', 'note', 'cap')", notes=pa.Table.from_pylist(rows)):
        results[row["review_date"]].append(row["weight"])
    return results


def capped_by_repetition(weights, cap):
    weights, cap = [Fraction(weight) for weight in weights], Fraction(cap)
    while max(weights) > cap and min(weights) < cap:
        excess = sum(weight - cap for weight in weights if weight > cap)
        rest = sum(weight for weight in weights if weight < cap)
        weights = [cap if weight >= cap else weight * (1 + excess / rest) for weight in weights]
    return [float(weight) for weight in weights]


@pytest.mark.parametrize(
    ("weights", "cap", "expected"),
    [
        ([0.50006, 0.29997, 0.19997], 0.5, [0.5, 0.3000060007, 0.1999939993]),
        ([0.6, 0.3, 0.06, 0.04], 0.35, [0.35, 0.35, 0.18, 0.12]),
        ([0.5, 0.3, 0.2], 1.0, [0.5, 0.3, 0.2]),
        pytest.param([1.0, 0.0, 0.0], 0.5, [0.5, 0.25, 0.25], id="the uncapped weigh nothing"),
        pytest.param([1.0, 3e-20, 1e-20], 0.6, [0.6, 0.3, 0.1], id="the uncapped weigh almost nothing"),
        pytest.param([0.7, 0.2, 0.1], 0.25, [1 / 3] * 3, id="too few names"),
    ],
)
def test_worked_examples(weights, cap, expected):
    assert capped_reviews([(weights, cap)])[0] == pytest.approx(expected, abs=1e-10)


def test_an_unknown_weight_stays_unknown():
    assert capped_reviews([([0.6, 0.4, None], 0.2)])[0][2] is None


def test_random_weights_sum_to_one_under_the_cap_in_any_row_order():
    rng = np.random.default_rng(1)
    sizes = [rng.lognormal(0, rng.uniform(0.1, 3), count) for count in [50, 51, 52, 60, 120] * 6]
    reviews = [((size / size.sum()).tolist(), 0.02) for size in sizes]
    results = capped_reviews(reviews)
    for (weights, cap), result in zip(reviews, results, strict=True):
        assert sum(result) == pytest.approx(1, abs=1e-13)
        assert max(result) <= cap
        assert result == pytest.approx(capped_by_repetition(weights, cap), abs=1e-13)
    assert capped_reviews(reviews, rng.shuffle) == results

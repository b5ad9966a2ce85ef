import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from indexmill.core.arrays import as_days
from indexmill.core.statistics import annual_return, annual_volatility, drawdowns, max_drawdown, turnover


def test_a_drawdown_is_measured_from_the_highest_level_so_far():
    levels = np.array([100, 125, 100, 110, 150, 135.0])
    assert drawdowns(levels) == pytest.approx([0, 0, -0.2, -0.12, 0, -0.1])
    assert max_drawdown(levels) == pytest.approx(-0.2)
    assert max_drawdown(np.array([100, 101.0])) == max_drawdown(np.array([])) == 0


@pytest.mark.parametrize(
    ("before", "after", "expected"),
    [
        ({"A": 0.5, "B": 0.5}, {"A": 0.5, "B": 0.5}, 0),
        ({"A": 0.5, "B": 0.3, "C": 0.2}, {"A": 0.4, "B": 0.35, "D": 0.25}, 0.3),
        ({"A": 1}, {"B": 1}, 1),
        ({"A": 0.48, "B": 0.48}, {"A": 0.5, "B": 0.5}, 0.04),
    ],
)
def test_turnover_is_the_share_bought(before, after, expected):
    assert turnover(before, after) == pytest.approx(expected)


@given(*[st.dictionaries(st.sampled_from("ABCDE"), st.floats(0.01, 1), min_size=1)] * 2)
def test_turnover_between_full_portfolios_is_the_same_both_ways(one, other):
    one, other = (
        {name: size / sum(sizes.values()) for name, size in sizes.items()} for sizes in (one, other)
    )
    assert turnover(one, other) == pytest.approx(turnover(other, one), abs=1e-12)


def test_a_return_is_compounded_by_the_year_and_never_scaled_up():
    assert annual_return(as_days(["2020-01-01", "2024-01-01"]), np.array([100, 146.41])) == pytest.approx(0.1)
    assert annual_return(as_days(["2023-01-01", "2023-12-31"]), np.array([100, 110.0])) is None


def test_volatility_follows_how_often_there_is_a_level():
    # Two returns, of 10% and -10%, in four years: a deviation of 0.1 x sqrt(2), times sqrt(1/2).
    days, levels = as_days(["2020-01-01", "2022-01-01", "2024-01-01"]), np.array([100, 110, 99.0])
    assert annual_volatility(days, levels) == pytest.approx(0.1)
    assert annual_volatility(days[:2], levels[:2]) is None

"""Identities that hold on any path, and twenty years of a real index against pandas."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from indexmill.families.derived.formulas import Converted, Geared, Hedged
from indexmill.families.derived.rulebook import Hedge
from tests.families.derived.test_by_hand import levels, rulebook
from tests.results.explain.support import assert_adds_up
from tests.support import shared

paths = st.lists(st.floats(0.5, 2), min_size=2, max_size=70)


def walk(formula, **inputs):
    """The levels over consecutive calendar days from 15 January 2024."""
    closes = []
    for number, values in enumerate(zip(*inputs.values(), strict=False)):
        day, before = date(2024, 1, 15) + timedelta(number), closes[-1] if closes else None
        close = {"date": day, "month_end": (day + pd.offsets.MonthEnd(0)).date()}
        close |= dict(zip(inputs, values, strict=True))
        close["level"] = formula.level(before, close) if before else 100.0
        closes.append(close | formula.position(before, close))
    return [close["level"] for close in closes]


@given(paths)
def test_a_full_hedge_at_no_premium_takes_out_the_currency(spot):
    hedge = Hedged(Hedge(spot="S", forward="F", sizing_lag_days=0))
    assert walk(hedge, underlying=[7] * 70, spot=spot, forward=spot) == pytest.approx([100] * len(spot))


@given(paths, paths)
def test_conversion_does_not_depend_on_the_path(underlying, spot):
    found = walk(Converted(), underlying=underlying, spot=spot)
    last = len(found) - 1
    assert found[-1] == pytest.approx(100 * underlying[last] * spot[last] / underlying[0] / spot[0])


@given(paths, st.floats(-0.01, 0.01))
def test_a_factor_of_1_is_the_underlying_at_any_rate(underlying, earned):
    found = walk(Geared(1, is_excess=False), underlying=underlying, cash_return=[earned] * 70)
    assert found == pytest.approx([100 * level / underlying[0] for level in underlying])


def test_risk_control_holds_a_real_index_near_its_target(mill):
    source = shared("data/veqtor/input/series.csv")
    mill("load", source)
    rules = "risk_control: {target_volatility_percent: 10}"
    mill("backfill", rulebook(mill, "calm", rules, "{series: SPXT}", "2006-06-30"), "--to", "2025-12-31")
    ours = pd.Series(levels(mill, "calm"), mill.table("levels", "calm").date)
    assert np.log(ours).diff().std() * 252**0.5 == pytest.approx(0.1, abs=0.005)

    # By 2010 the first estimate has decayed to nothing, so pandas' own start does not matter.
    closes = pd.read_csv(source).query("series == 'SPXT'").set_index("date").value.reindex(ours.index).ffill()
    squares = np.log(closes).diff() ** 2
    variance = np.maximum(*(squares.ewm(alpha=1 - decay, adjust=False).mean() for decay in (0.94, 0.97)))
    exposure = (0.1 / np.sqrt(252 * variance)).clip(upper=1.5).shift(3)
    expected = exposure * closes.pct_change()
    np.testing.assert_allclose(ours.pct_change()["2010":], expected["2010":], rtol=0, atol=1e-12)
    assert_adds_up(mill.home, "calm")

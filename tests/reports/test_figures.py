from datetime import date

import numpy as np
import pyarrow as pa
import pytest

from indexmill.core.arrays import as_days
from indexmill.reports import formats
from indexmill.reports.analytics import measures
from indexmill.reports.composition import Compositions
from indexmill.reports.performance import Performance
from indexmill.reports.published import Published, Series
from indexmill.store.workspace import Workspace
from tests.reports.support import BOND

MINUS = "\N{MINUS SIGN}"


def performance(**levels):
    days = as_days([day[1:].replace("_", "-") for day in levels])
    return Performance(Series("total", days, np.array(list(levels.values()), float)))


def test_returns_run_from_the_last_level_of_the_period_before():
    figures = performance(_2023_11_30=100, _2023_12_29=110, _2024_01_31=99, _2024_02_01=120, _2024_02_02=132)
    assert (figures.day_return, figures.month_to_date, figures.year_to_date) == pytest.approx(
        (0.1, 1 / 3, 0.2)
    )
    new, old = figures.years
    assert (new.year, new.whole, new.months[:3]) == (
        2024,
        pytest.approx(0.2),
        pytest.approx([-0.1, 1 / 3, None]),
    )
    assert (old.year, old.months[10:]) == (2023, pytest.approx([None, 0.1]))


def test_a_single_level_has_no_return():
    figures = performance(_2024_03_05=100)
    assert figures.day_return is figures.year_to_date is figures.volatility is None
    assert figures.years == []
    assert figures.sparkline.endswith("100.0,50.0")


def test_income_has_no_drawdown_even_where_it_is_positive():
    days, levels = as_days(["2024-12-31", "2025-01-01"]), np.array([5, 0.01])
    assert not Series("coupon_income", days, levels).compounds
    assert Series("price", days, levels).compounds


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (formats.number(-1234567.891), f"{MINUS}1,234,567.89"),
        (formats.percent(0.01234, signed=True), "+1.23%"),
        (formats.percent(-0.00001, signed=True), "0.00%"),
        (formats.number(float("nan")), formats.NOTHING),
        (formats.amount(1.25e9), "1.25 bn"),
        (formats.plain_value(100.0), "100"),
        (formats.plain_value(0.0), "0"),
        (formats.file_name("a.../<b> é"), "a...~2f~~3c~b~3e~~20~~e9~"),
    ],
)
def test_formats(text, expected):
    assert text == expected


def test_analytics_get_their_units_and_keep_their_gaps():
    days = as_days(["2024-01-02", "2024-01-03", "2024-01-04"])
    columns = {
        "cash_weight": [0.25, 0.5],
        "market_value": [2e9, None],
        "yield": [3.5, 4.0],
        "skew": [1.5, 2.5],
    }
    table = pa.table({"date": days[1:], **columns, "breakeven_rate": [np.nan] * 2, "is_stopped": [True] * 2})
    assert [(m.label, m.unit, m.values) for m in measures(table, days)] == [
        ("Cash weight", "%", [None, 25, 50]),
        ("Market value", " bn", [None, 2, None]),
        ("Yield", "%", [None, 3.5, 4]),
        ("Skew", "", [None, 1.5, 2.5]),
    ]


def test_turnover_is_what_was_bought_against_the_closing_weights(published):
    composition = Compositions(Published(Workspace(published.home), "small")).of("small")
    base, february = composition.rebalances
    assert (base.count, base.turnover) == (2, None)
    assert (february.day, february.joiners, february.leavers) == (date(2024, 2, 29), 1, 1)
    # Settling on 4 March, the old bond has accrued 31 days and the entrant, bought at the offer, 28.
    old, entrant = 100.31 * 1.2, 101.28
    assert february.joining_weight == pytest.approx(entrant / (old + entrant))
    assert [bond["bond_id"] for bond in composition.largest] == [BOND, "C"]
    # The old bond was the only one left, so it is sold down to buy the entrant.
    assert february.turnover == pytest.approx(february.joining_weight)
    assert [band for band, _ in composition.breakdowns["maturity"]] == ["5 to 7 y", "7 to 10 y"]


def test_a_period_without_a_rebalance_shows_the_list_in_force(published):
    period = Published(Workspace(published.home), "small", date(2024, 2, 12), date(2024, 2, 20))
    composition = Compositions(period).of("small")
    assert (composition.day, composition.count, composition.rebalances) == (date(2024, 1, 31), 2, [])

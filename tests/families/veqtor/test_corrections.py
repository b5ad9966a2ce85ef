"""Corrections that arrive after their day is published. The index holds 90% equity and 10% volatility."""

import pandas as pd
import pytest

from tests.pipeline_support import write_tables

PUBLISHED, NEXT = "2024-06-04", "2024-06-05"
DAYS = pd.bdate_range("2024-03-01", NEXT).strftime("%Y-%m-%d")
EXPIRIES = ["06-18", "07-17", "08-21", "09-18", "10-16", "11-20", "12-18"]


def next_day(mill, folder, wrong, right):
    """Publish a day on the `wrong` rows, load the `right` ones, and give the next day's headline returns."""
    closes = {"SPX": 100, "SPXT": 100, "VIX": 15, "SOFR": 3.6, "USD_TBILL_3M": 0}
    series = [{"date": day, "series": name, "value": value} for day in DAYS for name, value in closes.items()]
    futures = [settlement(day, expiry, 20) for day in DAYS[-3:] for expiry in EXPIRIES]
    for name, tables in (("market", {"series": series, "futures": futures}), ("wrong", wrong)):
        mill("load", write_tables(folder / name, **tables))
    # The rate is doubled, for round figures.
    controls = "controls: {max_rate_move_points: 4}"
    (rulebook := folder / "calm.yml").write_text(
        f"id: calm\nextends: veqtor\nbase_date: 2024-06-03\n{controls}"
    )
    mill("backfill", rulebook, "--to", PUBLISHED)

    def published():
        datasets = ("levels", "signals", "index_analytics")
        return [mill("show", "calm", name, "--to", PUBLISHED, "--format", "csv").out for name in datasets]

    before = published()
    mill("load", write_tables(folder / "right", **right))
    mill("run", rulebook, "--date", NEXT)
    assert published() == before
    mill("audit", "replay", "calm")
    return mill.table("show", "calm", "index_analytics", "--from", NEXT).set_index("index_id").loc["calm"]


def settlement(day, expiry, settle):
    return {"date": day, "root": "VX", "expiry": f"2024-{expiry}", "settle": settle}


def test_a_wrong_close_is_undone_the_next_day_and_a_corrected_rate_is_earned(mill, tmp_path):
    def rows(**values):
        return {"series": [{"date": PUBLISHED, "series": name, "value": v} for name, v in values.items()]}

    day = next_day(mill, tmp_path, rows(SPXT=102), rows(SPXT=100, SOFR=7.2))
    assert day.cash_return == pytest.approx(0.0002, abs=1e-15)
    assert day.equity_excess_return == pytest.approx(100 / 102 - 1 - 0.0002, abs=1e-15)


def test_a_wrong_settlement_is_undone_the_next_day(mill, tmp_path):
    wrong, right = ({"futures": [settlement(PUBLISHED, "06-18", settle)]} for settle in (22, 20))
    # Nine of the roll's 18 days remain, so June and July are held equally.
    assert next_day(mill, tmp_path, wrong, right).volatility_excess_return == pytest.approx(20 / 21 - 1)

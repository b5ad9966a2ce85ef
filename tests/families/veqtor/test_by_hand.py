"""A synthetic market in which nothing moves but what a test needs: calm, with a tie that counts as "up"."""

import shutil

import pandas as pd
import pyarrow.parquet as pq
import pytest

from indexmill.calendars import Calendars
from tests.pipeline_support import run_dbt_unit_tests, write_tables
from tests.results.explain.support import assert_adds_up, explained, facts
from tests.support import Mill

DAYS = Calendars()["nyse"].open_days("2024-03-01", "2024-06-28").astype(str)
INDICES = ["SPX", "SPXT", "SPVXSP", "SPVXSTR", "SPVXMP", "SPVXMTR"]


def load(mill, folder, first="2024-03-01", indices=INDICES, **tables):
    closes = pd.DataFrame(100.0, index=pd.Index(DAYS, name="date"), columns=INDICES)
    closes.loc["2024-06-04":, "SPXT"] = 101
    closes.loc["2024-06-04":, ["SPVXSP", "SPVXSTR"]] = 60
    closes = closes[indices].assign(VIX=15.1, SOFR=3.6, USD_TBILL_3M=4.0)[first:]
    closes.loc["2024-06-05", "VIX"] = 0
    mill(
        "load",
        write_tables(folder / "input", series=closes.reset_index().melt("date", var_name="series"), **tables),
    )
    (folder / "calm.yml").write_text("id: calm\nextends: veqtor\nbase_date: 2024-06-03\n")
    return folder / "calm.yml"


@pytest.fixture(scope="module")
def calm(tmp_path_factory):
    folder = tmp_path_factory.mktemp("calm")
    mill = Mill(folder / "home")
    mill("backfill", load(mill, folder), "--to", "2024-06-18")
    return mill


def test_each_series_earns_the_day_on_yesterdays_weights(calm):
    levels = calm.table("levels", "calm", "--from", "2024-06-04", "--to", "2024-06-04")
    equity_excess = 0.01 - 0.036 / 360
    assert dict(
        zip(levels.index_id + " " + levels.return_type, levels.level / 100_000 - 1, strict=True)
    ) == pytest.approx(
        {
            "calm excess": 0.9 * equity_excess - 0.1 * 0.4,
            "calm total": 0.9 * 0.01 - 0.1 * 0.4,
            "calm.mid_term excess": 0.9 * equity_excess,
            "calm.mid_term total": 0.9 * 0.01,
            "calm.x excess": -0.1 * 0.4 - 0.1 * equity_excess,
        },
        abs=1e-14,
    )


def test_the_stop_loss_waits_for_six_levels_and_then_earns_cash(calm):
    stopped = calm.table("show", "calm", "index_analytics").query("is_stopped")
    assert stopped[["date", "index_id"]].to_numpy().tolist() == [
        ["2024-06-11", "calm"],
        ["2024-06-11", "calm.x"],
    ]
    levels = calm.table("levels", "calm", "--index", "calm").set_index(["return_type", "date"]).level
    assert levels["excess", "2024-06-12"] == levels["excess", "2024-06-11"]
    assert levels["total", "2024-06-12"] / levels["total", "2024-06-11"] == pytest.approx(1.0001, abs=1e-14)


def test_only_an_impossible_quote_is_rejected(calm):
    checks = calm.table("price-checks", "calm").query("check != 'stale'")
    assert checks[["bond_id", "action", "price_used"]].to_numpy().tolist() == [
        ["SPVXSP", "warned", 60],
        ["SPVXSTR", "warned", 60],
        ["VIX", "rejected", 15.1],
    ]


def test_nightly_runs_give_the_bits_of_a_backfill(calm, mill, tmp_path):
    rulebook = load(mill, tmp_path)
    for day in DAYS[(DAYS >= "2024-06-03") & (DAYS <= "2024-06-18")]:
        mill("run", rulebook, "--date", day)
    for dataset in ("levels", "signals", "index_analytics", "price_checks"):
        assert mill("show", "calm", dataset).out == calm("show", "calm", dataset).out


def test_too_little_history_is_named(mill, tmp_path):
    rulebook = load(mill, tmp_path, first="2024-04-23")
    assert "SPX and VIX into `series` from 2024-04-22" in mill.refusal(
        "backfill", rulebook, "--to", "2024-06-04"
    )
    assert "needed from 2024-04-22" in mill.attempt("check", rulebook).out


def test_futures_indices_are_built_from_contracts(mill, tmp_path):
    # June expires on Tuesday the 18th, 18 business days after May; 10 of them remain from 2024-06-04.
    before = {"06-18": 20, "07-17": 21, "08-21": 22, "09-18": 23, "11-20": 25, "12-18": 26}
    after = before | {"06-18": 22, "09-18": 24}
    futures = [
        {"date": day, "root": "VX", "expiry": f"2024-{expiry}", "settle": settle}
        for day, curve in (("2024-06-03", before), ("2024-06-04", after))
        for expiry, settle in curve.items()
    ]
    mill("backfill", load(mill, tmp_path, indices=["SPX", "SPXT"], futures=futures), "--to", "2024-06-04")
    short, mid, _ = mill.table(
        "show", "calm", "index_analytics", "--from", "2024-06-04"
    ).volatility_excess_return
    assert short == pytest.approx((10 * 22 + 8 * 21) / (10 * 20 + 8 * 21) - 1, abs=1e-14)

    def mid_value(september):
        # October is not listed: 20 business days after September's expiry, and 25 before November's.
        october = (september**2 + 20 / 45 * (25**2 - september**2)) ** 0.5
        return 10 / 18 * september + october + 25 + 8 / 18 * 26

    assert mid == pytest.approx(mid_value(24) / mid_value(23) - 1, abs=1e-14)
    bills = (1 / (1 - 91 / 360 * 0.04)) ** (1 / 91) - 1
    total = mill.table("levels", "calm", "--index", "calm").level.iloc[-1]
    assert total == pytest.approx(100_000 * (1 + 0.9 * 0.01 + 0.1 * (short + bills)), rel=1e-14)


def test_days_stored_without_the_futures_total_return_are_explained(calm, tmp_path):
    mill = Mill(shutil.copytree(calm.home, tmp_path / "home"))
    for path in mill.home.glob("results/calm/*/index_analytics-*.parquet"):
        pq.write_table(pq.read_table(path).drop_columns("volatility_total_return"), path)
    mill("backfill", load(mill, tmp_path), "--to", "2024-06-21")
    old, new = (explained(mill, "calm", day) for day in ("2024-06-04", "2024-06-21"))
    assert old["parts"] == pytest.approx({"equity": 900, "volatility": -4000, "cash": 0})
    assert "volatility_total_return" in facts(old["facts"]) and "inferred" in str(old["facts"])
    assert "inferred" not in str(new["facts"])
    assert_adds_up(mill.home, "calm")


def test_weights_are_explained_by_the_rules_of_the_day_that_set_them(mill, tmp_path):
    rulebook = load(mill, tmp_path)
    change = "changes: [{effective: 2024-06-05, settings: {stop_loss: {loss_percent: 3}}}]"
    rulebook.write_text(rulebook.read_text() + change)
    mill("backfill", rulebook, "--to", "2024-06-05")
    notes = {fact["name"]: fact["note"] for fact in explained(mill, "calm", "2024-06-05")["facts"]}
    assert "-0.02 or worse" in notes["held.is_stopped"]
    assert "-0.03 or worse" in notes["next.is_stopped"]


def test_dbt_unit_tests(calm):
    assert run_dbt_unit_tests(calm, "calm", "veqtor") == 2

import pandas as pd
import pytest

from tests.pipeline_support import held_share, level_errors
from tests.support import ROOT, shared


def year_ends():
    return shared("data/veqtor/expected/published_year_ends.csv")


def year_end_errors(mill):
    return level_errors(mill, "veqtor", pd.read_csv(year_ends())).error


def test_twenty_years_of_real_data(mill):
    expected = pd.read_csv(shared("data/veqtor/expected/levels.csv.gz"))
    mill("load", shared("data/veqtor/input"))
    mill("backfill", "veqtor", "--to", expected.date.max())
    assert level_errors(mill, "veqtor", expected).error.max() <= 1e-9
    assert len(mill.table("levels", "veqtor")) == len(expected)
    assert year_end_errors(mill).max() <= 0.003
    summary = mill.table("reconcile", "veqtor", year_ends(), "--tolerance-bps", 30).iloc[0]
    assert summary.days == 16
    assert abs(summary.largest_gap_bps) == pytest.approx(1e4 * year_end_errors(mill).max())
    assert "diverges from 2007-12-31" in mill.refusal("reconcile", "veqtor", year_ends())
    assert held_share(mill, "veqtor") < 0.01
    checks = mill.table("price-checks", "veqtor")
    assert "rejected" not in set(checks.action)
    assert checks.query("date == '2018-02-05' and bond_id == 'VIX'").action.tolist() == ["warned"]


def test_the_recipe_from_publishers_raw_files(mill):
    folder = shared("data/as-published")
    series = ["GSPC.csv.gz", "SP500TR.csv", "VIX_History.csv", "DTB3.csv", "SOFR.csv", "USDONTD156N.csv"]
    mill(
        "load", *(folder / name for name in [*series, "cfe_vx_2004_2014.zip", "vx_futures_2013_2026.csv.gz"])
    )
    mill(
        "load",
        folder / "LIBOR_USD_2007_2023.csv",
        "--mapping",
        ROOT / "docs/examples/mappings/libor_by_tenor.yml",
    )
    mill("check", "veqtor", "--to", "2026-01-29")
    mill("backfill", "veqtor", "--to", "2026-01-29")
    assert year_end_errors(mill).max() <= 0.0025

    analytics = mill.table("show", "veqtor", "index_analytics", "--from", "2008-05-01")
    ours = analytics.pivot(index="date", columns="index_id", values="volatility_excess_return")
    published = pd.read_csv(shared("data/veqtor/expected/published_futures_indices.csv"), index_col="date")
    returns = published.reindex(ours.index).pct_change()
    for index_id, name in (("veqtor", "SPVXSP"), ("veqtor.mid_term", "SPVXMP")):
        distance = (ours[index_id] - returns[name]).dropna().abs()
        assert len(distance) == 3410
        assert distance.max() <= 1e-4

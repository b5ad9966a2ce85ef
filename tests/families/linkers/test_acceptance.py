import pandas as pd
import pytest

from tests.pipeline_support import check_case, held_share, level_errors
from tests.support import ROOT, shared


def test_the_synthetic_case(mill):
    check_case(mill, "cases/linkers")


def test_real_euro_linkers(mill):
    folder = shared("data/euro_linkers")
    expected = pd.read_csv(folder / "expected/levels.csv.gz")
    mill("load", folder / "input")
    mill("backfill", folder / "rulebook.yml", "--to", expected.date.max())
    assert level_errors(mill, "euro_linkers", expected).error.max() <= 1e-9
    assert "rejected" not in set(mill.table("price-checks", "euro_linkers").action)


def test_real_us_tips(mill):
    folder = shared("data/us_tips")
    expected = pd.read_csv(folder / "expected/levels.csv.gz")
    mill("load", folder / "input")
    mill("backfill", ROOT / "docs/examples/us_tips.yml", "--to", expected.date.max())

    # The other implementation has bonds open on two days of September 2001, and settles on Good Friday.
    errors = level_errors(mill, "us_tips", expected)
    assert set(errors.date[errors.level_ours.isna()]) == {"2001-09-11", "2001-09-12"}
    errors = errors.dropna(subset="level_ours")
    settle_later = ["2001-09-10", "2007-04-05", "2010-04-01", "2012-04-05", "2015-04-02", "2021-04-01"]
    assert errors.error[~errors.date.isin(settle_later)].max() <= 1e-9
    # Three more days of accrual and indexation, at most.
    assert errors.error.max() <= 0.001

    assert held_share(mill, "us_tips") < 0.01
    rejected = mill.table("price-checks", "us_tips").query("action == 'rejected'")
    assert rejected[["date", "bond_id"]].to_numpy().tolist() == [["2002-05-31", "9128272M3"]]

    fund = pd.read_csv(folder / "expected/tip_etf_adjusted_close.csv").rename(columns={"Date": "date"})
    both = errors.query("return_type == 'total'").merge(fund)
    monthly = both.groupby(both.date.str[:7])[["level_ours", "Adj Close"]].last().pct_change()
    assert monthly.corr().iloc[0, 1] >= 0.99

    against_fund = ["reconcile", "us_tips", folder / "expected/tip_etf_adjusted_close.csv"]
    assert "give --rebase" in mill.refusal(*against_fund)
    summary = mill.table(*against_fund, "--rebase", "--tolerance-bps", 1000).iloc[0]
    daily = both[["level_ours", "Adj Close"]].pct_change()
    growth = (1 + daily).prod()
    assert summary.days == len(both)
    assert summary.last_gap_bps == pytest.approx(1e4 * (growth["level_ours"] / growth["Adj Close"] - 1))
    deviation = (daily["level_ours"] - daily["Adj Close"]).std()
    assert summary.tracking_error_bps == pytest.approx(1e4 * deviation * 252**0.5, rel=0.01)

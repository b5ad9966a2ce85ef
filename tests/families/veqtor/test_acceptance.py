import pandas as pd

from tests.pipeline_support import level_errors
from tests.support import shared


def year_end_errors(mill):
    return level_errors(
        mill, "veqtor", pd.read_csv(shared("data/veqtor/expected/published_year_ends.csv"))
    ).error


def test_twenty_years_of_real_data(mill):
    expected = pd.read_csv(shared("data/veqtor/expected/levels.csv.gz"))
    mill("load", shared("data/veqtor/input"))
    mill("backfill", "veqtor", "--to", expected.date.max())
    assert level_errors(mill, "veqtor", expected).error.max() <= 1e-9
    assert len(mill.table("levels", "veqtor")) == len(expected)
    assert year_end_errors(mill).max() <= 0.003
    checks = mill.table("price-checks", "veqtor")
    assert "rejected" not in set(checks.action)
    assert checks.query("date == '2018-02-05' and bond_id == 'VIX'").action.tolist() == ["warned"]

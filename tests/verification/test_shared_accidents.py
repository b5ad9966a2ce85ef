"""The acceptance accidents in the data, each with its right value."""

import pandas as pd
import pytest

from tests.support import shared
from tests.verification.market import level


def load(mill, accident, *files, data="data", rulebook="mine.yml"):
    folder = shared(f"accidents/{accident}")
    for name in (data, *files):
        mill("load", folder / name)
    return folder / rulebook if rulebook.endswith(".yml") else rulebook


@pytest.mark.parametrize(
    ("accident", "files", "day", "right", "within"),
    [
        ("default", [], "2025-06-30", 89.48, 0.005),
        ("corrected-terms", ["bonds_corrected.csv"], "2025-06-24", 99.6104, 0.00005),
        ("future-price", [], "2025-06-24", 99.6104, 0.00005),
    ],
)
def test_the_right_level_is_published(mill, accident, files, day, right, within):
    rulebook = load(mill, accident, *files)
    mill("backfill", rulebook, "--to", "2025-07-02")
    assert level(mill, rulebook, day) == pytest.approx(right, abs=within)
    assert accident == "default" or mill.table("levels", rulebook).date.max() == day


@pytest.mark.parametrize(
    ("accident", "files", "options", "day", "words"),
    [
        ("resent-file", [], {}, "2025-06-25", "prices_resent.csv (load 4): 8 of 8 bids"),
        ("dirty-prices", [], {}, "2025-06-25", "prices_dirty.csv (load 4): the bids of 2025-06-25 rose by"),
        ("yields-in-backfill", [], {}, "2025-06-11", "prices.csv, line 98"),
        ("two-vendors", ["prices_a.csv", "prices_b.csv"], {}, "2025-06-25", "the sources disagree"),
        ("amount-1000x", ["amounts_tap.csv"], {}, "2025-06-30", "amounts_tap.csv, line 2"),
        ("call-price-units", [], {}, "2025-06-24", "events.csv, line 2"),
        ("isin-change", [], {}, "2025-06-25", "C1NEW has the terms of C1"),
        (
            "covered-edges",
            [],
            {"rulebook": "cov.yml"},
            "2024-03-31",
            "OLDPX joins on 2024-03-31 at a stale quote",
        ),
        ("rmbs-edges", [], {"rulebook": "us_non_agency_rmbs"}, "2013-04-30", "STALE joins on 2013-04-30"),
        ("cpi-and-sofr-typos", [], {"data": "frn", "rulebook": "frn.yml"}, "2023-12-13", "SOFR is 531"),
        (
            "cpi-and-sofr-typos",
            [],
            {"data": "linkers", "rulebook": "linkers.yml"},
            "2024-01-31",
            "HICPXT is 128.89",
        ),
    ],
)
def test_the_night_is_held(mill, accident, files, options, day, words):
    rulebook = load(mill, accident, *files, **options)
    mill("backfill", rulebook, "--to", (pd.Timestamp(day) - pd.Timedelta(days=1)).date())
    assert words in mill.refusal("run", rulebook, "--date", day)


def test_a_redated_report_is_held_and_can_be_withdrawn(mill):
    rulebook = load(mill, "rmbs-redated-report", rulebook="us_non_agency_rmbs")
    assert "alters" in mill.attempt("check", shared("accidents/rmbs-redated-report/new_vintage.yml")).out
    mill("backfill", rulebook, "--to", "2012-02-28")
    assert "remittances.csv, line 5 (load 4)" in mill.refusal("run", rulebook, "--date", "2012-02-29")
    mill("withdraw", 4, "--line", 5, "--reason", "Sent twice.")
    mill("run", rulebook, "--date", "2012-02-29")
    assert level(mill, rulebook, "2012-02-29") == pytest.approx(102.3, abs=0.05)


@pytest.mark.parametrize("states_its_base", [True, False])
def test_a_price_index_in_another_base_stops_the_backfill(mill, tmp_path, states_its_base):
    folder = shared("data/euro_linkers")
    bonds = pd.read_csv(folder / "input/bonds.csv", dtype=str)
    bonds.drop(columns=[] if states_its_base else ["base_cpi_year"]).to_csv(
        tmp_path / "bonds.csv", index=False
    )
    cpi = shared("accidents/cpi-base/eurostat_hicpxt_synthetic.csv")
    mill("load", tmp_path / "bonds.csv", folder / "input/amounts.csv", folder / "input/prices.csv", cpi)
    message = mill.refusal("backfill", folder / "rulebook.yml", "--to", "2025-06-02")
    assert ("linked to its own (2015)" if states_its_base else "in no base before 2025") in message

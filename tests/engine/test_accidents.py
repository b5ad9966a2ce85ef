"""Inputs on which release 0.1.0 misapplied a rule, through the whole pipeline."""

import pandas as pd
import pytest

from indexmill.core.progress import silent
from indexmill.governance.audit.faults import corrected_faults
from indexmill.pipeline.runs.context import RunContext
from indexmill.store.runs import last_published
from indexmill.store.workspace import Workspace
from tests.governance.support import restate
from tests.pipeline_support import write_tables
from tests.results.explain.support import assert_adds_up
from tests.support import shared

RMBS = "us_non_agency_rmbs"


def backfill(mill, accident, rulebook, last, *files):
    folder = shared(f"accidents/{accident}")
    mill("load", folder / "data")
    for file in files:
        mill("load", folder / file)
    name = rulebook if rulebook == RMBS else folder / f"{rulebook}.yml"
    mill("backfill", name, "--to", last, "--reason", "The synthetic prices stand still.")
    assert_adds_up(mill.home, rulebook)


def levels(mill, rulebook):
    return mill.table("levels", rulebook).set_index(["index_id", "return_type", "date"]).level.sort_index()


def bond_days(mill, rulebook):
    return mill.table("show", rulebook, "bond_days").set_index(["bond_id", "date"]).sort_index()


def faults(mill, rulebook):
    """Those that a replay would name, had release 0.1.0 made the last run."""
    workspace = Workspace(mill.home)
    context = RunContext(workspace, last_published(workspace, rulebook), silent)
    return {fault.name for fault in corrected_faults() if fault.bears_on(context)}


def test_floaters_ex_dividend(mill):
    backfill(mill, "floaters-ex-dividend", "frn", "2024-03-08")
    notes = bond_days(mill, "frn")
    assert notes.redemption_cash["XDCALL", "2024-02-15"] == pytest.approx(100 + 6 * 85 / 360)
    assert notes.coupon_cash["XDENTER", "2024-03-05"] == 0
    assert notes.coupon_cash["PLAIN", "2024-03-05"] == pytest.approx(1.5)
    assert "floaters-ex-dividend" in faults(mill, "frn")


@pytest.mark.parametrize(
    ("file", "fault"),
    [("coupon_rates.csv", "coupon-rates-ignored"), ("bonds_step.csv", "new-terms-on-an-old-coupon")],
)
def test_coupon_change(mill, file, fault):
    backfill(mill, "coupon-change", "mine", "2025-06-24", file)
    day = bond_days(mill, "mine").loc["B1", "2025-06-24"]
    assert (day.coupon_cash, day.accrued) == pytest.approx((2.5, 3.75 * 4 / 365))
    named = faults(mill, "mine")
    assert fault in named
    assert not named & {"sinks-ignored", "redated-call-ignored", "flat-by-booking-day"}


def test_an_exchange_gives_the_levels_of_a_bond_that_kept_its_id(mill, tmp_path):
    data = shared("accidents/isin-change/data")
    event = {"bond_id": "C1", "date": "2025-06-25", "event": "exchange", "new_bond_id": "C1NEW"}
    last = pd.read_csv(data / "prices_new.csv").date.max()
    backfill(mill, "isin-change", "mine", last, write_tables(tmp_path / "event", events=[event]))
    held = set(mill.table("members", "mine").query("rebalance_date == '2025-06-30'").bond_id)
    assert "C1NEW" in held
    assert "C1" not in held

    unchanged = type(mill)(tmp_path / "unchanged")
    prices = pd.concat(pd.read_csv(file) for file in data.glob("prices*")).replace("C1NEW", "C1")
    unchanged(
        "load", data / "bonds.csv", data / "amounts.csv", write_tables(tmp_path / "same", prices=prices)
    )
    unchanged("backfill", data.parent / "mine.yml", "--to", last)
    assert levels(mill, "mine").to_dict() == pytest.approx(levels(unchanged, "mine").to_dict(), rel=1e-13)


def test_rmbs_old_reports_pay_nothing(mill):
    backfill(mill, "rmbs-old-reports", RMBS, "2012-01-10")
    mill("load", shared("accidents/rmbs-old-reports/remittances_history.csv"))
    mill("run", RMBS, "--date", "2012-01-11")
    assert levels(mill, RMBS)[RMBS, "total", "2012-01-11"] == pytest.approx(100.208, abs=5e-4)
    assert "rmbs-old-reports-paid" in faults(mill, RMBS)


def test_a_restatement_applies_old_reports_from_the_start(mill):
    data = shared("accidents/rmbs-old-reports/data")
    mill("load", *(data / f"{name}.csv" for name in ("bonds", "amounts", "prices")))
    mill("backfill", RMBS, "--to", "2012-01-10", "--reason", "No report has come yet.")
    mill("load", data / "remittances.csv", data.parent / "remittances_history.csv")
    restate(mill, RMBS, "2011-12-31")
    assert levels(mill, RMBS)[RMBS, "total", "2012-01-10"] == pytest.approx(100 * 80.25 / 80.1, rel=1e-13)


def test_rmbs_edges(mill):
    backfill(mill, "rmbs-edges", RMBS, "2013-05-31")
    level, bonds = levels(mill, RMBS), bond_days(mill, RMBS)
    called = level[f"{RMBS}.prime_fixed_2006", "total"]["2012-03-25":]
    assert called.nunique() == 1
    assert called.iloc[0] == pytest.approx(127.04, abs=0.01)
    assert "CALL" not in set(mill.table("members", RMBS).query("rebalance_date == '2013-04-30'").bond_id)
    assert not bonds.loc["FLAT", ["month_to_date_interest", "month_to_date_principal"]].to_numpy().any()
    resumed = level[f"{RMBS}.prime_fixed_2005"].xs("2013-05-31", level="date")
    assert (resumed[["gross_price", "coupon_income", "income", "total_interest", "accrued"]] > 0).all()
    assert {"rmbs-calls-ignored", "rmbs-paid-while-flat", "rmbs-repaid-index-stayed-at-zero"} <= faults(
        mill, RMBS
    )


def test_linkers_edges(mill):
    backfill(mill, "linkers-edges", "lk", "2024-04-30")
    analytics = mill.table("show", "lk", "index_analytics").set_index(["index_id", "date"])
    assert analytics.breakeven_rate["lk.breakeven", "2024-01-31"] == pytest.approx(1, abs=0.005)
    tendered = bond_days(mill, "lk").loc["GR30"]
    # It is known on 12 March, whose trades settle on the 14th: 13 days on from December's CPI to January's.
    cpi = pd.read_csv(shared("accidents/linkers-edges/data/cpi.csv")).set_index("month").value
    ratio = round((cpi["2023-12"] + 13 / 31 * (cpi["2024-01"] - cpi["2023-12"])) / 100, 5)
    assert tendered.redemption_cash["2024-03-12"] == pytest.approx(70 * ratio)
    assert tendered.index.max() == "2024-03-28"
    assert {"linker-events-ignored", "breakeven-rate-of-unmatched-linkers"} <= faults(mill, "lk")

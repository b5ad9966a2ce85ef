import subprocess
import sys
from datetime import UTC, date, datetime
from decimal import Decimal

import pandas as pd
import pytest

import indexmill
from tests.families.linkers import small_market
from tests.support import ROOT


def test_the_package_names_its_errors_its_warning_and_the_workspace():
    errors = ["IndexmillError", "InvalidInput", "MissingData", "Refused", "Unsupported"]
    assert dir(indexmill) == indexmill.__all__ == sorted([*errors, "IndexmillWarning", "Workspace"])
    assert all(issubclass(getattr(indexmill, name), indexmill.IndexmillError) for name in errors)


def test_importing_the_package_imports_no_library():
    code = "import sys, indexmill; print([m for m in sys.modules if m.startswith(('indexmill.', 'numpy'))])"
    done = subprocess.run([sys.executable, "-c", code], cwd=ROOT / "plugins", capture_output=True, text=True)
    assert done.stdout == "['indexmill.core', 'indexmill.core.errors']\n"


def test_from_data_frames_to_levels(tmp_path):
    workspace, rulebook = indexmill.Workspace(tmp_path / "home"), tmp_path / "small.yml"
    rulebook.write_text("id: small\nextends: eur_inflation_linked\nbase_date: 2024-01-31\n")
    tables = [small_market.BONDS, small_market.AMOUNTS, small_market.CPI, small_market.RATINGS]
    loaded = workspace.load(*map(pd.DataFrame, tables), small_market.prices())
    assert loaded.table.tolist() == ["bonds", "amounts", "cpi", "ratings", "prices"]
    assert workspace.load(small_market.prices()).load_id[0] == loaded.load_id[4]
    with pytest.raises(indexmill.MissingData, match="has published nothing"):
        workspace.levels(rulebook)

    assert workspace.backfill(rulebook, "2024-02-04") == date(2024, 2, 2)
    friday = datetime.now(UTC)
    with pytest.raises(indexmill.Refused):
        workspace.run("small", "2024-02-06")
    workspace.run("small", pd.Timestamp("2024-02-05"))

    levels = workspace.levels("small", first=date(2024, 2, 1), last="2024-02-01")
    total = levels.set_index(["date", "index_id", "return_type"]).level["2024-02-01", "small", "total"]
    before, after = (100 + 3.66 * days / 365 for days in (359, 362))
    assert total == pytest.approx(100 * (100.03 * 1.2 + after * 0.8) / (120 + before * 0.8), rel=1e-13)
    assert workspace.levels("small").date.max() == pd.Timestamp("2024-02-05")
    assert workspace.levels("small", as_of=friday).date.max() == pd.Timestamp("2024-02-02")
    members = workspace.members("small").query("index_id == 'small'")
    assert members.bond_id.tolist() == ["A", "B"]
    assert members.weight.iloc[0] == pytest.approx(120 / (120 + before * 0.8))
    assert set(workspace.dataset("small", "bond_days").query("bond_id == 'B'").index_ratio) == {0.8}


@pytest.fixture
def workspace(tmp_path):
    return indexmill.Workspace(tmp_path / "home")


def stored(workspace, query):
    with workspace.connect() as database:
        return database.sql(query).fetchall()


def test_a_wide_frame_keeps_its_local_dates(workspace):
    days = pd.DatetimeIndex(["2024-01-31 01:00", "2024-02-01 01:00"], tz="Asia/Tokyo")
    workspace.load(pd.DataFrame({"037833100": [99.125, None], 7: [None, 98]}, days), table="prices")
    assert stored(workspace, "select date, bond_id, bid from inputs.prices order by 1") == [
        (date(2024, 1, 31), "037833100", 99.125),
        (date(2024, 2, 1), "7", 98),
    ]


def test_a_frame_of_mixed_cells_with_a_mapping(workspace):
    frame = pd.DataFrame(
        {
            "When": [date(2024, 1, 31), "2024-02-01", pd.Timestamp("2024-02-02"), "2024-02-05"],
            "Px": [99.125, "99-16", Decimal("98.5"), None],
        }
    )
    workspace.load(frame, mapping={"columns": {"date": "When", "bid": "Px"}, "constants": {"bond_id": "A"}})
    assert stored(workspace, "select list(bid order by date) from inputs.prices") == [([99.125, 99.5, 98.5],)]


def test_months_as_periods(workspace):
    workspace.load(pd.DataFrame({"X": [120.5]}, pd.PeriodIndex(["2024-01"], freq="M")), table="cpi")
    assert stored(workspace, "select series, month, value from inputs.cpi") == [
        ("X", date(2024, 1, 1), 120.5)
    ]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda w: w.load(), "Give a file"),
        (lambda w: w.load(["a.csv"]), "A list cannot be loaded"),
        (lambda w: w.load(""), "is empty"),
        (lambda w: w.load("a.csv", mapping=["bid"]), "mapping must be"),
        (lambda w: w.load(pd.DataFrame()), "no header"),
        (lambda w: w.load(pd.DataFrame({"date": ["x"], "bond_id": "A", "bid": 1})), "line 1, column date"),
        (lambda w: w.load("a.csv", mapping={"colums": {}}), "did you mean columns"),
        (lambda w: w.backfill("veqtor", "31/01/2024"), "YYYY-MM-DD"),
        (lambda w: w.levels("veqtor", as_of=datetime(2024, 1, 1)), "time zone"),
        (lambda w: w.levels("veqtor", first="2024-02-01", last="2024-01-01"), "is after"),
        (lambda w: w.levels("nope"), "No rulebook"),
        (lambda w: w.levels(["veqtor"]), "A rulebook must be a file, a name or a dict"),
        (lambda w: w.check({"extends": "veqtor"}), "The rulebook: a rulebook needs an `id`"),
        (lambda w: w.check({"id": "x", "extends": "veqtor", "base_valu": 1}), "The rulebook: .*base_value"),
        (lambda w: w.check({"id": "x", "extends": "general"}), "write `family: general`"),
        (lambda w: w.levels("veqtor", as_of=datetime.now(UTC), held=True), "cannot go together"),
        (lambda w: w.compare("veqtor", "veqtor", show="all"), "show must be one of summary"),
        (lambda w: w.override("veqtor", "fix", "2024-01-02", reason="x"), "action must be one of"),
        (lambda w: w.ledger("loads"), "kind must be one of load"),
        (lambda w: w.analytics(1.5, "target"), "whole number"),
    ],
)
def test_mistakes_raise_invalid_input(workspace, call, message):
    with pytest.raises(indexmill.InvalidInput, match=message):
        call(workspace)

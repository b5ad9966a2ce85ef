"""The steps of docs/architecture.md, "Adding a family", taken by the package short_bonds."""

from pathlib import Path

import pandas as pd
import pytest

from tests.engine.bench import TERMS
from tests.pipeline_support import write_tables
from tests.results.explain.support import assert_adds_up, explained
from tests.support import look_again

PACKAGE = Path(__file__).with_name("short_bonds")


@pytest.fixture
def _installed(tmp_path):
    metadata = tmp_path / "short_bonds-1.dist-info"
    metadata.mkdir()
    (metadata / "METADATA").write_text("Metadata-Version: 2.1\nName: short-bonds\nVersion: 1\n")
    (metadata / "entry_points.txt").write_text(
        "[indexmill.families]\nshort_bonds = tests.engine.short_bonds\n"
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(tmp_path)
        look_again()
        yield
    look_again()


def test_the_family_has_under_100_lines():
    files = [*PACKAGE.glob("*.py"), *PACKAGE.glob("dbt/*")]
    assert sum(len(file.read_text().splitlines()) for file in files) < 100


@pytest.mark.usefixtures("_installed")
def test_it_selects_values_explains_and_replays(mill, tmp_path):
    terms = TERMS | {"issuer_type": "corporate", "country": "DE"}
    maturities = {"SINKS": "2026-02-15", "CALLED": "2026-02-15", "LONG": "2030-02-15"}
    days = pd.bdate_range("2024-01-31", "2024-03-05").strftime("%Y-%m-%d")
    tables = {
        "bonds": [terms | {"bond_id": name, "maturity": day} for name, day in maturities.items()],
        "amounts": [{"bond_id": name, "date": "2023-02-15", "amount": 1e9} for name in maturities],
        "prices": [{"date": day, "bond_id": name, "bid": 99} for day in days for name in maturities],
        "events": [
            {"bond_id": "SINKS", "date": "2024-02-15", "event": "sink", "price": 100, "factor": 0.75},
            {"bond_id": "CALLED", "date": "2024-02-07", "event": "call", "price": 101},
        ],
    }
    mill("load", write_tables(tmp_path / "input", **tables))
    rulebook = tmp_path / "short.yml"
    rulebook.write_text(
        "{id: short, family: short_bonds, base_date: 2024-01-31, base_value: 100, calendar: target, "
        "currency: EUR, max_years: 3}"
    )
    mill("backfill", rulebook, "--to", "2024-03-05")

    levels = mill.table("levels", "short").set_index(["return_type", "date"]).level
    february = (99.14 * 0.75 + 25 + 3.6 + 104.52) / (2 * 102.45)
    assert levels["total", "2024-03-05"] == pytest.approx(100 * february * 99.20 / 99.14, rel=1e-13)
    assert levels["price", "2024-03-05"] == pytest.approx(100 * (99 * 0.75 + 25 + 101) / 198, rel=1e-13)
    assert_adds_up(mill.home, "short")
    assert not explained(mill, "short", "2024-03-01", "--bond", "LONG")["is_held"]
    mill("audit", "replay", "short")

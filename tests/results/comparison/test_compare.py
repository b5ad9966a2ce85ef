"""On the small market of linkers, where C is German and a draft keeps to France."""

import statistics
from datetime import date

import pytest

from indexmill.pipeline.runs.rulebooks import find_rulebook
from indexmill.results.comparison import compare
from indexmill.store.workspace import Workspace
from tests.families.linkers import small_market
from tests.support import Mill

# Dirty, indexed prices from 2024-02-28 to 2024-03-04. C is bought on 02-29, at its offer.
A = [100.28 * 1.2, 100.31 * 1.2, 101.32 * 1.2, 100.33 * 1.2]
C = [None, 101.28, 100.29, 100.30]
RETURNS_A = [A[1] / A[0] - 1, *((A[i] + C[i]) / (A[i - 1] + C[i - 1]) - 1 for i in (2, 3))]
RETURNS_B = [A[i] / A[i - 1] - 1 for i in (1, 2, 3)]
C_WEIGHT = C[1] / (A[1] + C[1])


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("small")
    bonds = [bond | {"country": "DE"} if bond["bond_id"] == "C" else bond for bond in small_market.BONDS]
    rules = small_market.load(Mill(folder / "home"), folder, bonds=bonds).read_text()
    (folder / "draft.yml").write_text(rules + "selection: {countries: [FR]}\n")
    return folder


@pytest.fixture(scope="module")
def found(folder):
    workspace = Workspace(folder / "home")
    a, b = (find_rulebook(workspace, folder / name) for name in ("small.yml", "draft.yml"))
    return compare(workspace, a, b, first=date(2024, 2, 28), last=date(2024, 3, 4))


def test_return_and_risk(found):
    a, b = found.summary.to_pylist()
    a_year = (3 / (5 / 365.25)) ** 0.5
    assert a["return_percent"] == pytest.approx(100 * (A[1] / A[0] * (A[3] + C[3]) / (A[1] + C[1]) - 1))
    assert b["return_percent"] == pytest.approx(100 * (A[3] / A[0] - 1))
    assert b["max_drawdown_percent"] == pytest.approx(100 * (A[3] / A[2] - 1))
    assert b["volatility_percent"] == pytest.approx(100 * statistics.stdev(RETURNS_B) * a_year)
    differences = [other - one for one, other in zip(RETURNS_A, RETURNS_B, strict=True)]
    assert b["tracking_error_bps"] == pytest.approx(1e4 * statistics.stdev(differences) * a_year)
    assert a["annual_return_percent"] is None
    gap = (100 + b["return_percent"]) / (100 + a["return_percent"]) - 1
    assert found.levels["gap_bps"].to_pylist()[::3] == pytest.approx([0, 1e4 * gap])


def test_turnover_is_the_share_bought(found):
    assert found.summary["turnover_percent"].to_pylist() == pytest.approx([100 * C_WEIGHT, 0])


def test_the_bond_that_differs_comes_with_the_rule_that_it_fails(found):
    first, second = found.bonds.to_pylist()
    assert (first["bond_id"], first["first_date"], first["lists_only_a"]) == ("C", date(2024, 2, 29), 1)
    assert first["failed_rules"] == "country"
    assert (second["bond_id"], second["largest_difference_bps"]) == ("A", pytest.approx(1e4 * C_WEIGHT))
    assert found.weights["held_by"].to_pylist() == ["both", "a"]


def test_a_rulebook_equals_itself_to_the_last_price_and_nothing_is_published(folder):
    mill = Mill(folder / "home")
    before = mill("audit", "log", "--format", "csv").out
    shown = mill("compare", folder / "small.yml", folder / "small.yml").out
    assert "2024-04-03" in shown and "No bond's weight differs" in shown
    assert ["tracking_error_bps", "0"] in map(str.split, shown.splitlines())
    assert mill("audit", "log", "--format", "csv").out == before
    assert not (mill.home / "results").exists()


def test_a_failure_says_which_side(folder):
    arguments = ["compare", folder / "small.yml", folder / "draft.yml", "--to", "2023-01-31"]
    assert "A: 2023-01-31 is before the base date" in Mill(folder / "home").refusal(*arguments)

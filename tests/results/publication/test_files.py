import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor
from datetime import date

import pytest

from indexmill.results.publication import day_files, issue_files
from indexmill.store.workspace import Workspace
from tests.families.linkers import small_market
from tests.governance.support import override
from tests.results.publication.support import folders, kinds, path_of, rows
from tests.support import Mill

FORMULA = "=HYPERLINK(1)"
WHY = '+ the desk confirms it,\r\nin "writing"'


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    """Backfilled to 12 February, then a night that is held, then backfilled to 1 March.

    Bond C goes by a name that a spreadsheet would run.
    """
    folder = tmp_path_factory.mktemp("published")
    mill = Mill(folder / "home")
    renamed = {
        name: [row | {"bond_id": FORMULA} if row["bond_id"] == "C" else row for row in rows]
        for name, rows in (("bonds", small_market.BONDS), ("amounts", small_market.AMOUNTS))
    }
    rulebook = small_market.load(mill, folder, prices=small_market.prices().replace("C", FORMULA), **renamed)
    mill("backfill", rulebook, "--to", "2024-02-12")
    mill("run", "small", "--date", "2024-02-13", "--reason", WHY)
    mill("backfill", "small", "--to", "2024-03-01")
    return mill.home


@pytest.fixture
def published(mill, original):
    shutil.copytree(original, mill.home)
    return mill


def test_a_night_writes_its_day_and_a_backfill_its_history_and_last_day(published):
    assert [name for name in folders(published) if not "2024-02-14" <= name < "2024-03"] == [
        "2024-02-12_v1",
        "2024-02-13_v1",
        "2024-03-01_v1",
        "history_2024-01-31_2024-02-12_v1",
        "history_2024-02-14_2024-03-01_v1",
    ]
    assert kinds(published, "2024-02-13") == ["analytics", "bonds", "disclosure", "levels"]
    assert kinds(published, "2024-02-09") == []


def test_a_backfill_that_catches_up_on_nights_writes_every_day(published):
    days = set(published.table("levels", "small", "--from", "2024-02-13").date)
    assert len(days) == 14
    assert {f"{day}_v1" for day in days} <= set(folders(published))


def test_the_files_have_every_digit_of_what_is_published(published):
    def printed(dataset, first, last):
        return published("show", "small", dataset, "--from", first, "--to", last, "--format", "csv").out

    for kind, dataset in {"levels": "levels", "analytics": "index_analytics", "bonds": "bond_days"}.items():
        assert path_of(published, kind, "2024-03-01").read_text() == printed(dataset, *["2024-03-01"] * 2)
    history = path_of(published, "levels", "history_2024-01-31_2024-02-12").read_text()
    assert history == printed("levels", "2024-01-31", "2024-02-12")


def test_sha256sum_checks_every_file_and_so_does_audit_verify(published):
    folder = path_of(published, "levels", "2024-02-13").parent

    def check():
        return subprocess.run(["sha256sum", "-c", "SHA256SUMS"], cwd=folder, capture_output=True, text=True)

    assert check().stdout.splitlines() == [f"{path.name}: OK" for path in sorted(folder.glob("*.csv"))]
    for path in sorted(folder.iterdir()):
        whole = path.read_bytes()
        path.write_bytes(bytes([whole[0] ^ 1]) + whole[1:])
        outcome = published.attempt("audit", "verify")
        assert outcome.status == 1
        assert path.name in outcome.out + outcome.err
        path.write_bytes(whole)
    published("audit", "verify")


def test_lists_name_joiners_and_leavers_and_a_month_end_has_components(published):
    published("files", "small", "--from", "2024-01-31")
    changes = [(f"'{FORMULA}", "joins"), ("A", "stays"), ("B", "leaves")]
    assert rows(published, "rebalance", "2024-01-31", "bond_id", "change") == [("A", "joins"), ("B", "joins")]
    assert rows(published, "proforma", "2024-02-16", "bond_id", "change") == changes
    assert set(rows(published, "proforma", "2024-02-16", "event", "rebalance_date")) == {
        ("selection", "2024-02-29")
    }
    assert rows(published, "rebalance", "2024-02-29", "bond_id", "change") == changes
    assert rows(published, "components", "2024-02-29", "bond_id", "amount") == [
        (f"'{FORMULA}", "2000000000"),
        ("A", "2000000000"),
    ]
    assert "components" not in kinds(published, "2024-02-16") + kinds(published, "2024-02-28")


def test_the_disclosure_has_fallbacks_and_why_a_held_day_was_published(published):
    found = rows(published, "disclosure", "2024-02-13", "kind", "bond_id", "action", "quote", "price_used")
    assert found == [
        ("hold", "", "released", "", ""),
        ("price_check", "A", "rejected", "50", "100"),
        ("price_check", "", "warned", "", ""),
    ]
    ((detail, approver, reason), *_) = rows(
        published, "disclosure", "2024-02-13", "detail", "approver", "reason"
    )
    assert "on fallback prices" in detail
    assert (approver, reason) == (Workspace(published.home).actor.name, f"'{WHY}")
    assert rows(published, "disclosure", "2024-02-12", "kind") == []


def test_a_backfilled_day_discloses_that_a_night_would_have_been_held(published):
    published("files", "small", "--to", "2024-02-14")
    found = rows(published, "disclosure", "2024-02-14", "kind", "action")
    assert found == [("concern", ""), ("price_check", "missing"), ("price_check", "warned")]


def test_asking_for_days_writes_only_those_that_lack_files(published):
    before = set(folders(published))
    printed = published("files", "small", "--from", "2024-02-09", "--to", "2024-02-13").out.splitlines()
    assert set(folders(published)) - before == {"2024-02-09_v1"}
    assert printed == list(map(str, day_files(Workspace(published.home), "small", date(2024, 2, 9))))
    assert printed[-1].endswith("SHA256SUMS")
    assert published("files", "small", "--from", "2024-02-09", "--to", "2024-02-13").out == ""
    assert published("files", "small").out == ""


def test_days_that_are_not_published_are_refused(published):
    assert "from 2024-01-31 to 2024-03-01" in published.refusal("files", "small", "--from", "2024-03-04")
    assert "has published nothing" in published.refusal("files", "veqtor")


def test_many_at_once_issue_a_day_once(published):
    workspace, days = Workspace(published.home), (date(2024, 2, 1), date(2024, 2, 1))
    with ThreadPoolExecutor(3) as pool:
        counts = pool.map(lambda _: len(issue_files(workspace, "small", days)), range(3))
    assert sorted(counts) == [0, 0, 5]


def test_lost_files_are_written_again_as_they_were(published):
    path_of(published, "bonds", "2024-02-13").unlink()
    shutil.rmtree(path_of(published, "bonds", "2024-02-12").parent)
    shutil.rmtree(published.home / "staging")
    published("run", "small", "--date", "2024-02-13")
    assert len(published("files", "small", "--from", "2024-02-12", "--to", "2024-02-13").out.split()) == 6
    published("audit", "verify")


def test_a_file_that_is_there_is_never_replaced(published):
    stranger = path_of(published, "levels", "2024-02-01")
    stranger.parent.mkdir()
    stranger.write_text("sent before the catalog was restored\n")
    assert stranger.name in published.refusal("files", "small", "--to", "2024-02-01")
    assert [path.read_text() for path in stranger.parent.iterdir()] == [
        "sent before the catalog was restored\n"
    ]
    assert kinds(published, "2024-02-01") == []


def test_an_index_that_every_bond_has_left_lists_its_leavers_and_no_components(mill, tmp_path):
    rulebook = small_market.load(mill, tmp_path)
    for bond in "ACN":
        override(mill, "remove-bond", rulebook, "--bond", bond, "--date", "2024-02-29")
    mill("backfill", rulebook, "--to", "2024-03-28")
    mill("files", "small", "--to", "2024-02-29")
    assert rows(mill, "rebalance", "2024-02-29", "bond_id", "change") == [("A", "leaves"), ("B", "leaves")]
    for kind, day in (
        ("components", "2024-02-29"),
        ("rebalance", "2024-03-28"),
        ("components", "2024-03-28"),
    ):
        assert len(path_of(mill, kind, day).read_text().splitlines()) == 1

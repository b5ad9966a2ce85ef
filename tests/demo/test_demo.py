import pytest

from indexmill.rulebooks.registry import family_names
from tests.reports.support import chromium, sources_of, watched_page
from tests.results.explain.support import assert_adds_up
from tests.support import Mill


def test_the_demo_runs_every_family_in_its_own_workspace_and_can_be_repeated(mill, tmp_path):
    summary = mill("demo", "--folder", tmp_path / "demo").out
    assert "synthetic" in summary
    assert not mill.home.exists()
    assert mill("demo", "--folder", tmp_path / "demo").out == summary

    demo, levels = Mill(tmp_path / "demo/home"), {}
    for family in [*family_names(), "broad"]:
        levels[family] = demo.table("levels", f"demo_{family}")
        assert levels[family].date.max() == "2025-12-31"
        assert "rejected" in set(demo.table("price-checks", f"demo_{family}").action)
        assert_adds_up(demo.home, f"demo_{family}")
    planted = demo.table("price-checks", "demo_linkers").query("action == 'rejected'")
    assert planted.check.tolist() == ["bounds", "move", "crossed"]
    demo("audit", "verify")

    report = tmp_path / "demo/report"
    assert summary.split()[-1] == str(report / "index.html")
    with chromium() as browser, watched_page(browser, report.as_uri()) as page:
        for family in family_names():
            page.goto((report / "index.html").as_uri())
            page.locator(f"a.big[href^='demo_{family}/']").click()
            parts = sources_of(page.get_by_role("dialog", name="31 Dec 2025"))
            move = parts.pop("Published move")
            headline = f"index_id == 'demo_{family}' and return_type == 'total'"
            before, last = levels[family].query(headline).level[-2:]
            assert move == round((last / before - 1) * 1e4, 2)
            # Each figure is shown to two decimals.
            assert sum(parts.values()) == pytest.approx(move, abs=0.005 * (len(parts) + 1))
            if family == "veqtor":
                assert "table cell" in page.get_by_role("dialog").inner_text()

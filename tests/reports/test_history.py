import pytest
from playwright.sync_api import expect

from tests.governance.support import override, restate
from tests.reports.support import BOND, ISSUER, load_awkward_market, rows_of, sources_of, watched_page


def test_a_restatement_a_challenge_and_a_hold_are_all_on_the_page(mill, browser, tmp_path):
    mill("backfill", load_awkward_market(mill, tmp_path), "--to", "2024-02-12")
    number = override(mill, "set-price", "small", "--bond", BOND, "--date", "2024-02-12", "--bid", 99)
    restate(mill, "small", "2024-02-12")
    mill("challenge", "record", "small", "--date", "2024-02-12", "--reason", ISSUER)
    # The only bond's quote is rejected, so the whole index is on a fallback price.
    mill.refusal("run", "small", "--date", "2024-02-13")
    folder = tmp_path / "report"
    mill("report", "--output", folder)

    with watched_page(browser, folder.as_uri()) as page:
        page.goto((folder / "index.html").as_uri())
        expect(page.locator(".alert")).to_contain_text(["13 Feb 2024 is held", "Awaiting an answer"])
        page.goto((folder / "small/index.html").as_uri())
        new, old = rows_of(page.locator("#publications"))
        # The run starts on the day after the last level that it keeps, a Friday's.
        assert new[1:7] == ["restatement", "10 Feb 2024", "12 Feb 2024", "2", "Current", "bob"]
        assert (old[1], *old[4:6]) == ("backfill", "1", "Replaced from 10 Feb 2024")
        events = {(kind, actor): text for _, kind, actor, text, _ in rows_of(page.locator("#events"))}
        assert f"Proposal {number}, approved: set price {BOND} bid 99" in events["override", "ann"]
        assert "so material" in events["restatement", "ann"]
        assert ("approval", "bob") in events
        by_kind = {kind: text for (kind, _), text in events.items()}
        assert ISSUER in by_kind["challenge"]
        assert "fallback prices" in by_kind["hold"]

        page.locator("#level-chart").press("End")
        expect(page.locator("#level-chart .tip")).to_contain_text("Restated from here, as version 2")
        page.locator("#findings tr", has_text=f"override {number}").get_by_role("link").click()
        panel = page.get_by_role("dialog", name="12 Feb 2024")
        # One point off a bond that stood at 100, with 11 days' interest.
        assert sources_of(panel)["Price"] == pytest.approx(-1e4 / 100.11, abs=0.005)
        expect(panel).to_contain_text("2, by a restatement run")

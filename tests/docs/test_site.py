"""The site that `make docs` built, opened from its files with no network."""

import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support import ROOT, give_up

PATIENCE_MS = 60_000


@pytest.mark.docs
def test_a_search_leads_to_the_glossary_and_nothing_is_fetched():
    chromium = shutil.which("chromium") or give_up("Chromium is not installed")
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_context(offline=True).new_page()
        page.set_default_timeout(PATIENCE_MS)
        asked = []
        page.on("request", lambda request: asked.append(request.url))
        page.goto((ROOT / "site/index.html").as_uri())
        page.get_by_role("textbox", name="Search").press_sequentially("reperformance")
        page.locator(".md-search-result__link[href*='glossary.html'][href*='#governance']").click()
        expect(page.get_by_role("heading", name="Glossary")).to_be_visible(timeout=PATIENCE_MS)
    assert [url for url in asked if not url.startswith(("file:", "data:"))] == []

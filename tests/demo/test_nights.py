"""The demo's further nights, on its covered index alone and a short history."""

import shutil
from datetime import date

import pytest

from indexmill.demo import setup
from indexmill.inputs.inbox import SETTLE_VARIABLE, Inbox
from indexmill.store.workspace import Workspace
from tests.support import Mill


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    setup.claim_folder(folder)
    mill = Mill(folder / "home")
    setup.write_demo(folder / "input", mill.home / "rulebooks")
    rulebook = mill.home / "rulebooks/demo_covered.yml"
    rulebook.write_text(rulebook.read_text().replace("2023-12-31", "2025-11-30"))
    mill("load", *folder.glob("input/*_covered.csv"))
    mill("backfill", "demo_covered", "--to", setup.LAST_DAY)
    mill("run", "demo_covered", "--date", date(2026, 1, 1))
    return folder


@pytest.fixture
def demo(original, tmp_path, monkeypatch):
    monkeypatch.setenv(SETTLE_VARIABLE, "0")
    return Mill(shutil.copytree(original, tmp_path / "demo") / "home")


def send(demo, *options):
    """Give the names of the files that the inbox rejects."""
    demo("demo-night", "--folder", demo.home.parent, *options)
    return Inbox(Workspace(demo.home)).sweep(lambda _: None)


def test_a_calm_demo_publishes_a_clean_night_and_reaches_a_list(demo):
    assert "prices_synthetic_covered_2026-01-02.csv has not" in demo("status", "demo_covered", "--check").out
    assert send(demo) == []
    assert len(list(demo.home.glob("inbox/loaded/*_2026-01-02.csv"))) > len(
        list(demo.home.glob("rulebooks/*"))
    )
    demo("run", "demo_covered", "--date", "2026-01-02")
    send(demo, "--index", "demo_covered", "--to", "2026-01-09")
    demo("backfill", "demo_covered", "--to", "2026-01-09")
    assert set(demo.table("lists", "demo_covered", "--from", "2026-01-01").event) == {"preview"}
    assert demo.table("price-checks", "demo_covered", "--from", "2026-01-01").empty
    assert "market ends" in demo.refusal("demo-night", "--folder", demo.home.parent, "--to", "2026-03-02")


def test_a_selloff_is_held_and_the_night_after_it_is_not(demo):
    send(demo, "--index", "demo_covered", "--accident", "selloff")
    assert "the level moves -" in demo.refusal("run", "demo_covered", "--date", "2026-01-02")
    demo("run", "demo_covered", "--date", "2026-01-02", "--reason", "The market fell")
    send(demo, "--index", "demo_covered")
    demo("run", "demo_covered", "--date", "2026-01-05")


@pytest.mark.parametrize("accident", ["bad-quotes", "broken-file"])
def test_the_corrected_file_cures_a_faulty_one(demo, accident):
    rejected = send(demo, "--index", "demo_covered", "--accident", accident)
    assert bool(rejected) == (accident == "broken-file")
    assert ("is held" in demo.refusal("run", "demo_covered", "--date", "2026-01-02")) != bool(rejected)
    assert send(demo, "--corrected") == []
    demo("run", "demo_covered", "--date", "2026-01-02")


def test_synthetic_files_go_to_no_other_folder(mill, tmp_path):
    assert "not a demo's folder" in mill.refusal("demo-night", "--folder", tmp_path)

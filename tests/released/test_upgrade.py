"""What an upgrade must not take from a workspace of release 0.1.0."""

import shutil
from dataclasses import replace
from datetime import date

import pytest
import yaml

from indexmill.calendars import markets, registry
from indexmill.demo.setup import rulebook_text
from indexmill.pipeline.runs import readiness, rulebooks
from indexmill.pipeline.runs.rulebooks import find_rulebook
from indexmill.rulebooks import loading
from indexmill.store.runs import last_published
from indexmill.store.workspace import Workspace
from tests.governance.support import restate
from tests.pipeline_support import write_tables
from tests.released.support import FAMILIES
from tests.support import Mill


def edit(path, **settings):
    path.write_text(rulebook_text(loading.merged(yaml.safe_load(path.read_text()), settings)))


@pytest.fixture
def shipped(tmp_path, monkeypatch):
    """The shipped rulebooks, as a later release might edit them."""
    monkeypatch.setattr(
        loading, "SHIPPED_FOLDER", shutil.copytree(loading.SHIPPED_FOLDER, tmp_path / "shipped")
    )
    return loading.SHIPPED_FOLDER


def refusals(mill, name):
    gaps = mill.attempt("check", name, "--to", "2024-03-01", "--format", "csv").out
    return [line for line in gaps.splitlines() if line.startswith("rulebook,")]


def test_lost_files_are_written_again_as_the_release_wrote_them(released):
    for folder in released.home.glob("publications/*/2024-02-29_v[12]"):
        if folder.parts[-2:] != ("frozen_general", "2024-02-29_v1"):
            shutil.rmtree(folder)
    assert "is missing" in released.refusal("audit", "verify")
    for family in set(FAMILIES) - {"general_reinvested"}:
        released("files", f"frozen_{family}", "--to", "2024-02-29")
    released("audit", "verify")


def test_a_changed_default_leaves_a_published_index_as_it_was(released, shipped):
    late = {"effective": "2024-06-03", "reason": "", "settings": {"selection": {"min_bonds": 40}}}
    early = late | {"effective": "2024-01-02"}
    edit(shipped / "eur_liquid_covered.yml", selection={"min_amount": 5e8}, changes=[early, late])
    workspace = Workspace(released.home)

    rulebook = find_rulebook(workspace, "frozen_covered")
    assert rulebook.selection.min_amount == 1e9
    assert [str(change.effective) for change in rulebook.changes] == ["2024-06-03"]
    assert refusals(released, "frozen_covered") == []
    assert find_rulebook(workspace, {"id": "new", "extends": "frozen_covered"}).selection.min_amount == 5e8

    edit(released.home / "rulebooks/frozen_covered.yml", selection={"min_amount": 5e8})
    assert "min_amount was 1000000000.0 and is now 500000000.0" in refusals(released, "frozen_covered")[0]


def test_a_setting_that_the_user_removes_is_still_an_edit(released):
    edit(released.home / "rulebooks/frozen_general.yml", caps={"issuer_percent": None})
    assert "issuer_percent was 15.0 and is now 100" in refusals(released, "frozen_general")[0]


def test_a_check_that_is_newer_than_the_last_run_takes_todays_setting(released, shipped, monkeypatch):
    def without_the_check(workspace, name):
        run = last_published(workspace, name)
        checks = {key: value for key, value in run.rulebook["verification"].items() if key != "min_peers"}
        return replace(run, rulebook=run.rulebook | {"verification": checks})

    for module in (readiness, rulebooks):
        monkeypatch.setattr(module, "last_published", without_the_check)
    edit(shipped / "eur_liquid_covered.yml", verification={"min_peers": 7, "peer_multiple": 9})
    checks = find_rulebook(Workspace(released.home), "frozen_covered").verification
    assert (checks.min_peers, checks.peer_multiple) == (7, 3)
    assert refusals(released, "frozen_covered") == []


def test_a_correction_of_our_calendar_locks_nothing_and_a_restatement_takes_it_up(released, monkeypatch):
    def has_the_day():
        return (
            len(released.table("levels", "frozen_derived", "--from", "2024-02-27", "--to", "2024-02-27")) == 1
        )

    target = markets.MARKETS["target"]
    closures = {**target.one_off_closures, "2024-02-27": "A closure that was overlooked"}
    monkeypatch.setitem(markets.MARKETS, "target", replace(target, one_off_closures=closures))
    monkeypatch.setitem(markets.CORRECTED_DAYS, "target", {date(2024, 2, 27)})
    monkeypatch.setattr(registry, "_shipped", registry._shipped.__wrapped__)
    released("load", released.home.parent / "later")
    for name in ("frozen_covered", "frozen_derived"):
        released("run", name, "--date", "2024-03-04")
    assert has_the_day()
    restate(released, "frozen_derived", "2024-02-27")
    assert not has_the_day()


def test_a_restatement_starts_inside_an_old_run_and_a_pack_holds_both(released, tmp_path):
    before = released.table("levels", "frozen_general")
    bid = released.table(
        "show", "frozen_general", "bond_days", "--from", "2024-02-26", "--bond", "SYNGBP002"
    ).bid[0]
    corrected = [{"date": "2024-02-26", "bond_id": "SYNGBP002", "bid": bid - 0.1}]
    released("load", write_tables(tmp_path / "corrected", prices=corrected))
    restate(released, "frozen_general", "2024-02-26")
    after = released.table("levels", "frozen_general")
    assert set(after.date[(after.level - before.level).abs() > 1e-11]) == {"2024-02-26"}

    released("audit", "export", "frozen_general", "--from", "2024-02-26", "--output", tmp_path / "pack.zip")
    shutil.unpack_archive(tmp_path / "pack.zip", tmp_path / "pack")
    readme = (tmp_path / "pack/README.txt").read_text()
    assert "not in the pack, as that release did not keep its source" in readme and ": code/\n" in readme
    Mill(tmp_path / "pack/workspace")("audit", "verify")

"""A wrong amount at a May rebalance mis-weights an index and its sub-indices for three weeks."""

import os
import subprocess
import sys
import zipfile
from datetime import UTC, datetime
from types import SimpleNamespace

import pandas as pd
import pytest

from tests.governance.support import load, market, propose_restatement, published
from tests.pipeline_support import LEVEL_KEY, write_tables
from tests.support import Mill

CAUSE = "The amount was keyed ten times too large"


@pytest.fixture(scope="module")
def story(tmp_path_factory):
    folder, made = tmp_path_factory.mktemp("story"), market("linkers")
    mill, faultless = Mill(folder / "home"), Mill(folder / "faultless")
    amounts, bond = (
        made.tables["amounts"],
        made.tables["bonds"].query("coupon_type != 'fixed'").bond_id.iloc[3],
    )
    right = pd.DataFrame([{"bond_id": bond, "date": "2024-05-10", "amount": 12e9}])
    for each, tap in ((mill, right.assign(amount=120e9)), (faultless, right)):
        load(each, folder / "input", made, amounts=amounts)
        each("load", write_tables(folder / "tap", amounts=tap))
    faultless("backfill", "x", "--to", "2024-06-21")
    mill("backfill", "x", "--to", "2024-06-19")
    for day in ("2024-06-20", "2024-06-21"):
        mill("run", "x", "--date", day)
    told = SimpleNamespace(mill=mill, faultless=faultless, first_version=published(mill, "x"))
    told.wrong_levels = mill.table("levels", "x")

    mill("load", write_tables(folder / "fix", amounts=right))
    told.after_correction = published(mill, "x")
    told.number, told.impact = propose_restatement(mill, "x", "2024-06-03", CAUSE)
    told.own_approval = mill.as_user("ann").attempt("approve", told.number)
    told.before_approval, told.then = published(mill, "x"), datetime.now(UTC).isoformat()
    mill.as_user("bob")("approve", told.number, "--reason", "Checked against the prospectus")
    return told


def test_nothing_changes_until_a_second_person_approves(story):
    assert story.after_correction == story.first_version
    assert story.own_approval.status == 1
    assert "another person must approve" in story.own_approval.err
    assert story.before_approval == story.first_version
    assert "was approved by bob" in story.mill.as_user("cy").refusal("approve", story.number)


def test_the_new_version_is_what_a_faultless_history_gives(story):
    # The list that was announced in mid-May stays as it was announced.
    ours, right = (published(mill, "x", first="2024-05-31") for mill in (story.mill, story.faultless))
    assert ours == right
    assert published(story.mill, "x")["levels"] != story.first_version["levels"]


def test_the_impact_is_each_level_that_differs_in_basis_points(story):
    both = story.wrong_levels.merge(story.faultless.table("levels", "x"), on=LEVEL_KEY)
    expected = both[both.level_x != both.level_y].set_index(LEVEL_KEY).sort_index()
    impact = story.impact.set_index(LEVEL_KEY).sort_index()
    bps = (expected.level_y / expected.level_x - 1) * 1e4
    assert impact.impact_bps.to_dict() == pytest.approx(bps.to_dict(), abs=1e-8)
    assert impact.is_material.to_dict() == (bps.abs() > 1).to_dict()
    assert set(impact.is_material) == {True, False}
    assert (story.impact.date.min(), story.impact.date.max()) == ("2024-06-03", "2024-06-21")
    assert 3 < story.impact.index_id.nunique() < story.wrong_levels.index_id.nunique()


def test_the_first_version_can_still_be_read(story):
    assert story.mill.table("levels", "x", "--as-of", story.then).equals(story.wrong_levels)
    assert story.mill.table("levels", "x", "--as-of", "2001-01-01").empty


def test_both_versions_replay(story):
    lines = story.mill("audit", "replay", "x").out.splitlines()
    assert [line.endswith(": identical") for line in lines] == [True] * 4
    assert "version 2 of 2024-05-31 to 2024-06-21" in lines[-1]


def test_the_notice_lists_the_indices_period_cause_and_impact(story):
    (path,) = story.mill.home.glob("publications/x/notice_*/notice.txt")
    notice = path.read_text()
    for text in (CAUSE, "2024-05-31 to 2024-06-21", "by ann", "by bob", "amounts.csv", "version 2"):
        assert text in notice
    for (index_id, return_type), rows in story.impact.groupby(["index_id", "return_type"]):
        (line,) = (line for line in notice.splitlines() if line.split()[:2] == [index_id, return_type])
        assert f"{max(rows.impact_bps, key=abs):+.4f}" in line
    assert pd.read_csv(path.with_name("impact.csv")).equals(story.impact)


def test_the_files_are_issued_again_and_the_first_ones_stay(story):
    for version, mill in ((1, None), (2, story.faultless)):
        (path,) = story.mill.home.glob(f"publications/x/2024-06-20_v{version}/*_levels_*")
        levels = mill.table("levels", "x") if mill else story.wrong_levels
        assert pd.read_csv(path).level.tolist() == levels.query("date == '2024-06-20'").level.tolist()


def test_one_flipped_byte_in_any_stored_file_fails_verification(story):
    folders = ("originals", "inputs", "results", "proposals", "publications")
    stored = [path for name in folders for path in (story.mill.home / name).rglob("*")]
    stored = [path for path in stored if path.is_file() and path.stat().st_size]
    assert {path.relative_to(story.mill.home).parts[0] for path in stored} == set(folders)
    contents = {path: path.read_bytes() for path in stored}
    try:
        for path, content in contents.items():
            path.write_bytes(content[:-9] + bytes([content[-9] ^ 1]) + content[-8:])
        faults = story.mill.refusal("audit", "verify")
    finally:
        for path, content in contents.items():
            path.write_bytes(content)
    assert [path for path in stored if f"{path} has been changed" not in faults] == []
    story.mill("audit", "verify")


def test_a_pack_verifies_replays_and_explains_with_its_own_code(story, tmp_path):
    pack, away = tmp_path / "june.zip", tmp_path / "away"
    story.mill("audit", "export", "x", "--from", "2024-06-20", "--to", "2024-06-20", "--output", pack)
    assert "there already" in story.mill.refusal("audit", "export", "x", "--output", pack)
    zipfile.ZipFile(pack).extractall(away)
    assert set(pd.read_csv(away / "levels.csv").version) == {1, 2}
    steps = [
        line.split()[1:] for line in (away / "README.txt").read_text().splitlines() if "-m indexmill" in line
    ]
    setting = os.environ | {"PYTHONPATH": "code", "INDEXMILL_HOME": "workspace"}
    hidden = story.mill.home.rename(tmp_path / "hidden")
    try:
        outputs = [
            subprocess.run([sys.executable, *step], cwd=away, env=setting, capture_output=True, text=True)
            for step in steps
        ]
    finally:
        hidden.rename(story.mill.home)
    assert [done.returncode for done in outputs] == [0, 0, 0], outputs
    assert outputs[1].stdout.count("): identical") == 2
    assert "another version" not in outputs[1].stdout
    next(away.glob("workspace/inputs/amounts/*")).unlink()
    assert "is missing" in Mill(away / "workspace").refusal("audit", "verify")

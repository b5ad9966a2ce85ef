"""The workspace keeps the source of each version that published, and never runs it."""

import shutil
import zipfile

import pandas as pd
import pytest

from indexmill.core import code
from tests.pipeline_support import write_tables
from tests.support import Mill

RULEBOOK = """{id: fee, family: derived, base_date: 2024-01-02, base_value: 100, calendar: target,
    underlying: {series: U}, decrement: {percent: 1}}"""


@pytest.fixture
def mill(mill, tmp_path, monkeypatch):
    """One run by an earlier version, which leaves a mark if it is imported, and two by this one."""
    days = pd.bdate_range("2024-01-02", periods=5).strftime("%Y-%m-%d")
    mill(
        "load", write_tables(tmp_path / "in", series={"date": days, "series": "U", "value": range(100, 105)})
    )
    (tmp_path / "fee.yml").write_text(RULEBOOK)
    with monkeypatch.context() as earlier:
        earlier.setitem(code.source_files(), "__init__.py", f"open({str(tmp_path / 'ran')!r}, 'w')".encode())
        code.code_version.cache_clear()
        mill("backfill", tmp_path / "fee.yml", "--to", "2024-01-03")
    code.code_version.cache_clear()
    for day in ("2024-01-04", "2024-01-05"):
        mill("run", "fee", "--date", day)
    return mill


def test_each_version_is_kept_once_and_a_pack_carries_those_of_its_runs(mill, tmp_path):
    assert len(list(mill.home.glob("code/*"))) == 2
    mill("audit", "export", "fee", "--output", tmp_path / "pack.zip")
    shutil.unpack_archive(tmp_path / "pack.zip", tmp_path / "pack")
    (earlier,) = tmp_path.glob("pack/published-by/*")
    assert (earlier / "indexmill/__init__.py").read_text().startswith("open(")
    assert (earlier / "indexmill/bundled/dbt_project/dbt_project.yml").exists()
    assert f"published-by/{earlier.name}/" in (tmp_path / "pack/README.txt").read_text()
    assert code.files_under(tmp_path / "pack/code/indexmill") == code.source_files()

    for each in (mill, Mill(tmp_path / "pack/workspace")):
        each("audit", "verify")
        assert each("audit", "replay", "fee").out.count("by another version of the code): identical") == 1
    assert not (tmp_path / "ran").exists()

    mill("audit", "export", "fee", "--from", "2024-01-05", "--output", tmp_path / "night.zip")
    assert not [name for name in zipfile.ZipFile(tmp_path / "night.zip").namelist() if "published-by" in name]


def test_a_kept_source_that_is_lost_or_changed_does_not_verify(mill, tmp_path):
    lost, changed = mill.home.glob("code/*")
    lost.unlink()
    with zipfile.ZipFile(changed, "a") as archive:
        archive.writestr("indexmill/extra.py", "")
    message = mill.refusal("audit", "verify")
    assert f"{lost} is missing" in message and f"{changed} has been changed" in message
    assert "not whole" in mill.refusal("audit", "export", "fee", "--output", tmp_path / "pack.zip")

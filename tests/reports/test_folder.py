import re
import shutil
from urllib.parse import unquote

import pytest

from indexmill.reports import folder as report_folder


def contents(folder):
    return {
        path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()
    }


def test_the_same_workspace_gives_the_same_bytes(published, report, tmp_path):
    assert published("report", "small", "--output", tmp_path).out == f"{tmp_path / 'index.html'}\n"
    assert contents(tmp_path) == contents(report)


def test_each_index_has_a_page_and_each_link_leads_somewhere(published, report):
    pages = list(report.rglob("*.html"))
    (checks,) = (page.read_text() for page in report.glob("small/checks/*.html"))
    assert "failed" in checks and "&lt;script&gt;" in checks and "linkers_members" in checks
    assert len(pages) == published.table("levels", "small").index_id.nunique() + 2
    for page in pages:
        assert "not the official levels" in page.read_text()
        for target, anchor in re.findall(r'(?:href|src)="(?!data:)([^"#]*)#?([a-z]*)', page.read_text()):
            text = (page.parent / unquote(target or page.name)).read_text()
            assert not anchor or f'id="{anchor}"' in text


def test_a_new_report_removes_the_old_ones_pages_and_nothing_else(published, report, tmp_path):
    shutil.copytree(report, tmp_path, dirs_exist_ok=True)
    (tmp_path / "small/notes.txt").write_text("mine")
    assert (tmp_path / "small/small.maturity_7_10.html").exists()
    published("report", "--to", "2024-01-31", "--output", tmp_path)
    assert not (tmp_path / "small/small.maturity_7_10.html").exists()
    assert (tmp_path / "small/notes.txt").read_text() == "mine"


def test_a_failure_leaves_the_earlier_report_whole(published, report, tmp_path, monkeypatch):
    shutil.copytree(report, tmp_path, dirs_exist_ok=True)
    before = contents(tmp_path)

    def fail(*_):
        raise OSError("No space left on device")

    monkeypatch.setattr(report_folder, "overview_page", fail)
    assert "No space" in published.refusal("report", "--to", "2024-02-15", "--output", tmp_path)
    assert contents(tmp_path) == before


def test_someone_elses_folder_is_refused(published, tmp_path):
    (tmp_path / "index.html").write_text("mine")
    for output in (tmp_path, tmp_path / "index.html"):
        assert "something other than a report" in published.refusal("report", "--output", output)
    assert contents(tmp_path) == {"index.html": b"mine"}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["veqtor"], "veqtor has published nothing"),
        (["smal"], "No rulebook has the id 'smal'"),
        (["--from", "2030-01-01"], "no level of small"),
        (["small", "--to", "2020-01-01"], "no level of small"),
    ],
)
def test_nothing_to_report_is_said_and_nothing_is_written(published, tmp_path, arguments, message):
    assert message in published.refusal("report", *arguments, "--output", tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_an_empty_workspace_says_what_to_do(mill, tmp_path):
    assert "indexmill backfill" in mill.refusal("report", "--output", tmp_path / "out")

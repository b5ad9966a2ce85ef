"""The manual's links lead somewhere, and its `sh` and `python` blocks run and print what it shows."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def name_of(page):
    return str(page.relative_to(ROOT))


def prose(page):
    return BLOCK.sub("", page.read_text())


def anchors(page):
    headings = re.findall(r"^#+ (.*)$", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def script(page):
    blocks = BLOCK.findall(page.read_text())
    wrapped = {"sh": "{}", "python": "python - <<'END_OF_PYTHON'\n{}END_OF_PYTHON\n"}
    return "".join(wrapped[kind].format(text) for kind, text in blocks if kind in wrapped)


def not_printed(shown, printed):
    """The lines that are shown but were not printed. Spacing is free, and `...` stands for any text."""
    lines = [" ".join(line.split()) for line in printed.splitlines()]

    def is_printed(line):
        pattern = ".*".join(map(re.escape, " ".join(line.split()).split("...")))
        return any(re.fullmatch(pattern, each) for each in lines)

    return [line for line in shown.splitlines() if line and not is_printed(line)]


def test_only_an_ellipsis_excuses_a_difference_in_output():
    shown = "level  101.5\nrun ... is done\nlevel 101\n1.5 bp"
    assert not_printed(shown, "level 101.5\nrun 3f2a is done\n125 bp") == ["level 101", "1.5 bp"]


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!https?:)([^)]*)\)", prose(page)):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_readme_leads_to_every_page():
    readme = PAGES[0].read_text()
    assert [name_of(page) for page in PAGES[1:] if f"]({name_of(page)})" not in readme] == []


@pytest.mark.docs
@pytest.mark.parametrize("page", [page for page in PAGES if script(page)], ids=name_of)
def test_the_commands_run_where_the_demo_has_run(page, tmp_path):
    shutil.copytree(ROOT / "indexmill-demo", tmp_path / "indexmill-demo")
    for name in ("docs", ".venv"):
        (tmp_path / name).symlink_to(ROOT / name)
    setting = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    setting["INDEXMILL_HOME"] = str(tmp_path / "indexmill-demo/home")
    command = ["bash", "-euxo", "pipefail", "-c", script(page)]
    done = subprocess.run(command, cwd=tmp_path, env=setting, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-3000:]
    shown = "".join(text for kind, text in BLOCK.findall(page.read_text()) if kind == "output")
    assert not_printed(shown, done.stdout + done.stderr) == [], done.stdout

"""The generated references are up to date, and say what the code says."""

import pytest

from docs.tools.markup import as_text
from docs.tools.references import GENERATED
from tests.support import ROOT

FOLDER = ROOT / "docs/reference"


@pytest.mark.parametrize("page", GENERATED, ids=lambda page: page.name)
def test_the_committed_page_is_up_to_date(page):
    is_current = page.read_text() == GENERATED[page]()
    assert is_current, f"docs/reference/{page.name} is out of date. Run `make references`, and commit it."


def test_a_subcommand_has_its_options_with_their_choices_and_default():
    section = (FOLDER / "commands.md").read_text().split("#### `indexmill audit log`\n")[1].split("\n#")[0]
    (row,) = (line for line in section.splitlines() if line.startswith("| `--format"))
    assert row.endswith("One of `table`, `csv` or `json`. Default: `table`. |")


def test_a_nested_key_has_its_bounds_default_and_docstring_once():
    row = "| `verification.min_peers` | whole number, at least 3 | `3` | With fewer quoted on a day"
    assert (FOLDER / "rulebook.md").read_text().count(row) == 1


def test_help_is_not_taken_for_markup():
    assert as_text("a|b *.csv\n <id> `x*_<y>`") == r"a\|b \*.csv &lt;id> `x*_<y>`"

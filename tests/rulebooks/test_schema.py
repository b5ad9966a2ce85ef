"""The schema, as judged by check-jsonschema."""

import json
import subprocess
import sys

import pytest

from indexmill.rulebooks.loading import SHIPPED_FOLDER, rulebook_files
from indexmill.rulebooks.registry import family_names
from indexmill.rulebooks.schema import schema_text
from tests.support import ROOT

SOUND = [
    "extends: eur_liquid_covered\nselection: {min_bonds: 1}",
    "extends: eur_liquid_covered\nselection: {min_amount: '1_000_000'}",
    "extends: us_ig_floating_rate\nlevel_decimals: null",
    "extends: us_non_agency_rmbs\nselection: {sectors: {prime: null, alt_a: {current_pay_only: true}}}",
    "extends: eur_inflation_linked\nselection: {joined: {BG: null}}",
    "extends: parent.yml\ncaps: {bond_percent: 5}",
    "extends: veqtor\nchanges: [{effective: 2024-01-02, settings: {stop_loss: {days: 3}}}]",
    "extends: parent\nfamily: general\nschedule: {months: [5, 11]}",
]
FAULTY = {
    "extends: eur_liquid_covered\nselecton: {}": "selecton",
    "extends: eur_liquid_covered\nselection: {min_bond: 1}": "min_bond",
    "extends: eur_liquid_covered\nselection: {min_amount: lots}": "lots",
    "extends: eur_liquid_covered\ncaps: {bond_percent: 5}": "bond_percent",
    "extends: eur_inflation_linked\nselection: {joined: {Greece: 2001-01-01}}": "Greece",
    "extends: veqtor\ncash_rates: [{after: 2020-01-01}]": "'series' is a required",
    "extends: parent.yml\ncaps: {bond_procent: 5}": "bond_procent",
    "extends: parent\nfamily: general\nselection: {filters: {country: {oneof: [DE]}}}": "oneof",
    "family: general\nbase_value: 100": "'base_date' is a required",
    "extends: veqtor\nchanges: [{effective: 2024-01-02, settings: {stop_loss: {dais: 3}}}]": "dais",
    "family: genral": "genral",
    "base_value: 100": "is not valid",
}


def check(*arguments):
    command = [sys.executable, "-m", "check_jsonschema", "--output-format=json", *map(str, arguments)]
    report = json.loads(subprocess.run(command, capture_output=True, text=True, check=False).stdout)
    assert not report.get("parse_errors")
    return report["errors"]


@pytest.fixture
def schema(tmp_path):
    (tmp_path / "schema.json").write_text(schema_text())
    return tmp_path / "schema.json"


def written(folder, texts):
    for number, text in enumerate(texts):
        (folder / f"{number}.yml").write_text(f"id: mine\n{text}\n")
    return [folder / f"{number}.yml" for number in range(len(texts))]


def test_shipped_example_new_and_partial_rulebooks_pass(schema, mill, tmp_path):
    for family in family_names():
        mill("new", f"my_{family}", "--from", family)
    folders = (SHIPPED_FOLDER, ROOT / "docs/examples", mill.home / "rulebooks")
    files = [path for folder in folders for path in rulebook_files(folder)]
    assert check("--schemafile", schema, *files, *written(tmp_path, SOUND)) == []
    assert check("--check-metaschema", schema) == []


def test_a_fault_is_named(schema, tmp_path):
    files = written(tmp_path, list(FAULTY))
    errors = check("--schemafile", schema, *files)
    for path, cause in zip(files, FAULTY.values(), strict=True):
        assert any(cause in error["message"] for error in errors if error["filename"] == str(path)), cause

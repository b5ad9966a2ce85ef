import re

import pytest
from pydantic import BaseModel

from indexmill.rulebooks.loading import load_rulebook
from indexmill.rulebooks.registry import family_names, family_type
from indexmill.rulebooks.templates import starters, starting_point
from tests.support import ROOT


def rules(path):
    return load_rulebook(path).model_dump(exclude={"id", "name"})


@pytest.mark.parametrize("family", family_names())
def test_a_new_rulebook_has_its_familys_settings(mill, family):
    path = mill.home / "rulebooks/mine.yml"
    assert mill("new", "mine", "--from", family).out == f"{path}\n"
    assert rules(path) == rules(starting_point(family))
    assert (load_rulebook(path).id, load_rulebook(path).name) == ("mine", "")

    text = path.read_text()
    assert text.startswith("# yaml-language-server: $schema=rulebook.schema.json\n")
    assert "# The level on the base date.\nbase_value: " in text
    assert path.with_name("rulebook.schema.json").read_text() == mill("schema").out


@pytest.mark.parametrize("starter", ["aggregate", "high_yield", "esg_screened"])
def test_a_starter_is_copied_whole(mill, starter):
    mill("new", "mine", "--from", starter)
    assert rules(mill.home / "rulebooks/mine.yml") == rules(starters()[starter])


def test_a_users_rulebook_wins_over_a_starter_of_its_name(mill):
    (folder := mill.home / "rulebooks").mkdir(parents=True)
    (folder / "aggregate.yml").write_text("id: aggregate\nextends: veqtor\n")
    mill("new", "copy", "--from", "aggregate")
    assert load_rulebook(folder / "copy.yml").family == "veqtor"


def test_the_keys_that_are_commented_out_can_be_taken_in(mill):
    mill("new", "mine")
    path = mill.home / "rulebooks/mine.yml"
    text = re.sub(r"# (\w+: (null|\{.*\}))\n", r"\1\n", path.read_text()).replace("# to_stay:", "to_stay:")
    text = text.replace("levels: null", "levels: theirs.csv")
    path.write_text(
        text.replace(" coupon: {min: null", " coupon: {min: 2").replace("years: null", "years: 3")
    )
    selection = load_rulebook(path).selection
    assert (selection.filters.coupon.min, selection.max_age_years) == (2, 3)


@pytest.mark.parametrize("family", family_names())
def test_every_setting_has_a_docstring(family):
    model = family_type(family).rulebook_type
    schema = model.model_json_schema()
    blocks = {name for name, field in model.model_fields.items() if isinstance(field.default, BaseModel)}
    for block in (schema, *schema["$defs"].values()):
        for key, setting in block.get("properties", {}).items():
            assert setting.get("description") or key in blocks or "const" in setting, (block["title"], key)


def test_a_users_rulebook_is_copied_whole_and_text_stays_text(mill, tmp_path):
    names = [
        "912828E23",
        "NO",
        "null",
        "a: b, #c",
        "Société\nGénérale",
        "010",
        "x" * 120,
        "2024-01-01",
        "true",
    ]
    listed = ", ".join('"' + name.replace("\n", "\\n") + '"' for name in names)
    (source := tmp_path / "source.yml").write_text(
        f"id: source\nextends: {starting_point('general')}\n"
        f"selection: {{min_amount: 1e-5, filters: {{issuer: {{one_of: [{listed}]}}, features: null}}}}\n"
    )
    mill("new", "mine", "--from", source, "--output", tmp_path / "mine.yml")
    assert load_rulebook(tmp_path / "mine.yml").selection.filters.issuer.one_of == names
    assert rules(tmp_path / "mine.yml") == rules(source)


def test_a_base_date_can_be_given(mill):
    mill("new", "tips", "--from", ROOT / "docs/examples/us_tips.yml", "--base-date", "2024-05-31")
    assert "\nbase_date: 2024-05-31\n" in (mill.home / "rulebooks/tips.yml").read_text()


def test_no_file_is_overwritten(mill, tmp_path):
    for name in ("mine.yml", "rulebook.schema.json"):
        (tmp_path / name).write_text("kept")
    assert "mine.yml exists already" in mill.refusal("new", "mine", "--output", tmp_path / "mine.yml")
    mill("new", "other", "--output", tmp_path / "other.yml")
    assert (tmp_path / "mine.yml").read_text() == (tmp_path / "rulebook.schema.json").read_text() == "kept"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["veqtor"], "has the id veqtor already"),
        (["../mine"], "is no id"),
        (["mine", "--from", "genral"], "The families are covered, "),
        (["mine", "--base-date", "1900-01-01"], "not written: base_date: must be between 1960 and 2099"),
    ],
)
def test_a_mistake_writes_nothing(mill, arguments, cause):
    assert cause in mill.refusal("new", *arguments)
    assert not list(mill.home.parent.rglob("*.yml"))

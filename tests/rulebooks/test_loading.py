from datetime import date

import pytest

from indexmill.core.errors import InvalidInput
from indexmill.rulebooks.loading import SHIPPED_FOLDER, load_rulebook, rulebook_files, validated

HEAD = "id: mine\nextends: eur_inflation_linked\n"


def written(folder, text, name="mine.yml", encoding="utf-8"):
    (folder / name).write_text(text, encoding=encoding)
    return folder / name


@pytest.mark.parametrize("path", rulebook_files(SHIPPED_FOLDER), ids=lambda path: path.stem)
def test_a_shipped_rulebook_survives_being_pinned(path):
    rulebook = load_rulebook(path.stem)
    assert rulebook.id == path.stem
    assert validated(rulebook.model_dump(mode="json")) == rulebook


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_blocks_merge_and_lists_are_replaced(tmp_path, encoding):
    text = HEAD + "base_date: 2024-01-31\nselection:\n  countries: [NO]\n  min_amount: 1e9\n  joined: null\n"
    rulebook = load_rulebook(written(tmp_path, text, encoding=encoding))
    selection = rulebook.selection
    assert (rulebook.base_date, rulebook.name) == (date(2024, 1, 31), "")
    assert (selection.countries, selection.min_amount, selection.joined) == (["NO"], 1e9, {})
    assert selection.after_day_of_month == 15


def test_a_workspace_rulebook_can_extend_a_file_and_shadow_a_shipped_id(tmp_path):
    written(tmp_path, "id: eur_inflation_linked\nextends: eur_inflation_linked\nbase_value: 7\n", "own.yml")
    written(tmp_path, "id: child\nextends: own.yml\n", "child.yml")
    written(tmp_path, "id: [", "broken.yml")
    assert load_rulebook("eur_inflation_linked", tmp_path).base_value == 7
    assert load_rulebook("child", tmp_path).base_value == 7


def test_a_rulebook_is_known_by_its_id_even_when_it_is_broken(tmp_path):
    written(tmp_path, "id: veqtor\nextends: [veqtor\n", "ours.yml")
    written(tmp_path, HEAD, "draft.yml")
    with pytest.raises(InvalidInput, match=r"ours\.yml, line 2"):
        load_rulebook("veqtor", tmp_path)
    with pytest.raises(InvalidInput, match="one of: mine, veqtor, eur_"):
        load_rulebook("draft", tmp_path)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEAD + "base_dat: 2024-01-31", "line 3: base_dat: not a setting here; did you mean base_date"),
        (HEAD + "selection:\n  min_amont: 1", "line 4: selection.min_amont: .* did you mean min_amount"),
        (HEAD + "min_amount: 1", "line 3: min_amount: .* did you mean selection.min_amount"),
        (HEAD + "controls: {zzz: 1}", "not a setting here; use max_daily_move_percent, materiality_bps"),
        (HEAD + "controls: 5", "controls: must be a block with keys out of max_daily_move_percent, "),
        (HEAD + "base_value: 1,000", "base_value: must be a plain number"),
        (HEAD + "base_value: true", "base_value: must be a number"),
        (HEAD + "base_date:", "line 3: base_date: must be set"),
        (HEAD + "base_date: 31/01/2024", "written as YYYY-MM-DD"),
        (HEAD + "currency: eur", "three capital letters"),
        (HEAD + "name: 2024", "in quotes"),
        (HEAD + "operations: {wait_for: a_%d.csv}", "wait_for: must be a list"),
        (HEAD + "selection:\n\tmin_amount: 1", "line 4: use spaces, not tabs"),
        (HEAD + "selection:\n  min_amount: 1\n joined: {}", "line 5: the indentation"),
        (HEAD + "name: Acme: the index", "line 3: .*a colon in quotes"),
        (HEAD + "base_value:100\nname: x", "line 3: .*a space after the colon"),
        (HEAD + 'name: "open\nbase_value: 1', "line 3: a quote is not closed"),
        (HEAD + "changes: [a\nbase_value: 1", r"line 3: a \[ is not closed"),
        (HEAD + "---\nid: other", "line 3: a file holds one document"),
        ("id: mine\nextends: general", "write `family: general`"),
        (HEAD + "base_date: 2024-02-30", "line 3: base_date: .*2024-02-30"),
        (HEAD + "base_date: 20240131", "line 3: base_date"),
        (HEAD + "base_value: 1\nbase_value: 2", "line 4: base_value is set twice"),
        (HEAD + "base_value: -1", "line 3: base_value: .*greater than 0"),
        (HEAD + "verification: {min_price: 500}", "min_price must be below max_price"),
        (HEAD + "a: &x [1]\nb: *x", "line 4: aliases"),
        (HEAD + "a: " + "[" * 5000, "nested more than 20"),
        (HEAD + "#" * 1_000_000, "larger than the limit"),
        (HEAD + "family: equities", "line 3: set `extends`, or `family` to one of"),
        ("id: ../up\nextends: eur_inflation_linked", "line 1: id: "),
        ("extends: eur_inflation_linked", "needs an `id`"),
        ("id: mine\nextends: mine.yml", "circle"),
        ("id: mine\nextends: nothing", "line 2: extends: No rulebook has the id 'nothing'"),
        ("- a list", "key: value"),
        ("id: \0", "not YAML text"),
    ],
    ids=lambda text: text[-30:],
)
def test_a_fault_is_named_with_its_file_and_line(tmp_path, text, message):
    with pytest.raises(InvalidInput, match=f"mine.yml.*{message}"):
        load_rulebook(written(tmp_path, text))

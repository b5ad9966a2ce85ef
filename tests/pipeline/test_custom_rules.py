"""A user's own rules and tests, in the workspace's dbt folder."""

import shutil
import zipfile
from hashlib import md5

import pytest

from indexmill.core.errors import InvalidInput
from indexmill.pipeline.runs.dbt_package import DbtPackage, dbt_files_to_pin
from indexmill.store.workspace import Workspace
from tests.families.linkers import small_market
from tests.governance.support import load, market, write_rulebook
from tests.support import Mill

RULE = """
select reviews.review_date, bonds.bond_id, bonds.bond_id as value, {passes} as passes
from {{{{ ref('stg_reviews') }}}} as reviews cross join {{{{ ref('stg_bonds') }}}} as bonds
"""
NOT_BANNED = RULE.format(passes="bonds.bond_id not in (from {{ ref('banned') }})")


def write_package(mill, files):
    for name, text in files.items():
        (mill.home / "dbt" / name).parent.mkdir(parents=True, exist_ok=True)
        (mill.home / "dbt" / name).write_text(text)


def write_small(mill, rules):
    (mill.home / "rulebooks").mkdir(exist_ok=True)
    (mill.home / "rulebooks/small.yml").write_text(
        f"id: small\nextends: eur_inflation_linked\nbase_date: 2024-01-31\n"
        f"selection: {{custom_rules: {rules}}}\n"
    )


@pytest.fixture(scope="module")
def loaded(tmp_path_factory):
    folder = tmp_path_factory.mktemp("loaded")
    small_market.load(Mill(folder / "home"), folder)
    return folder / "home"


@pytest.fixture
def small(loaded, mill):
    shutil.copytree(loaded, mill.home)
    return mill


@pytest.mark.parametrize("family", ["general", "covered", "floaters", "linkers", "rmbs"])
def test_a_rule_keeps_bonds_out_in_every_family(family, mill, tmp_path):
    made = market(family)
    base_date = str(made.rulebook["base_date"])
    prices = made.tables["prices"]
    load(mill, tmp_path / "input", made, prices=prices[prices.date.astype(str) < "2024-02"])
    selection = made.rulebook.get("selection", {}) | {"custom_rules": ["even"]}
    write_rulebook(mill, made.rulebook | {"selection": selection})
    write_package(mill, {"rule_even.sql": RULE.format(passes="ascii(md5(bonds.bond_id)) % 2 = 0")})
    mill("backfill", "x", "--to", base_date)

    candidates = mill.table("show", "x", "candidates")
    assert list(candidates.passes_even) == [
        ord(md5(bond.encode()).hexdigest()[0]) % 2 == 0 for bond in candidates.bond_id
    ]
    others = candidates.filter(like="passes_").drop(columns="passes_even").all(axis=1)
    assert (others & ~candidates.passes_even).any()
    assert not (candidates.is_eligible & ~candidates.passes_even).any()
    members = mill.table("members", "x")
    members = members[~members.index_id.str.contains("breakeven")]
    assert set(members.bond_id) <= set(candidates.query("passes_even").bond_id)
    assert members.query("index_id == 'x'").weight.sum() == pytest.approx(1)


def test_a_rule_is_explained_and_pinned_and_an_edit_acts_from_the_next_list(small, tmp_path):
    write_small(small, "[not_banned]")
    package = {
        "models/rule_not_banned.sql": NOT_BANNED,
        "seeds/banned.csv": "bond_id\nB\n",
        "tests/a_doubt.sql": "{{ config(severity='warn') }} from {{ ref('banned') }}",
        # None of these bears on the index.
        "models/rule_unlisted.sql": "select no_such_column",
        "tests/of_an_unlisted_rule.sql": "from {{ ref('rule_unlisted') }}",
        "tests/of_another_family.sql": "from {{ ref('rmbs_members') }}",
    }
    write_package(small, package)
    assert "dbt warns: a_doubt" in small("backfill", "small", "--to", "2024-02-01").err
    explained = small("explain", "small", "--date", "2024-02-01", "--bond", "B").out
    assert "fails not_banned" in explained
    results = small.table("show", "small", "dbt_results").set_index("node")
    assert tuple(results.loc["a_doubt", ["kind", "status", "rows"]]) == ("test", "warn", 1)
    assert results.rows["rule_not_banned"] == len(small_market.BONDS)

    write_package(small, {"seeds/banned.csv": "bond_id\nC\n"})
    assert (
        "edited or deleted since its last run: dbt/seeds/banned.csv"
        in small("backfill", "small", "--to", "2024-02-29").err
    )
    members = small.table("members", "small", "--index", "small")
    assert set(zip(members.rebalance_date, members.bond_id, strict=True)) == {
        ("2024-01-31", "A"),
        ("2024-02-29", "A"),
    }

    shutil.rmtree(small.home / "dbt")
    assert small("audit", "replay", "small").out.count("identical") >= 2
    small("audit", "export", "small", "--to", "2024-02-01", "--output", tmp_path / "pack.zip")
    with zipfile.ZipFile(tmp_path / "pack.zip") as pack:
        pack.extractall(tmp_path / "pack")
    assert "identical" in Mill(tmp_path / "pack/workspace")("audit", "replay", "small").out
    assert (
        "no dbt/models/rule_not_banned.sql"
        in small("run", "small", "--date", "2024-03-01", "--reason", "Up.").err
    )


NEVER_A = """
models:
  - name: rule_mine
    columns:
      - name: bond_id
        data_tests: [{accepted_values: {arguments: {values: [B, C, N]}}}]
"""
PASSES_ALL = RULE.format(passes="true")


@pytest.mark.parametrize(
    ("name", "files", "message"),
    [
        (
            "mine",
            {"rule_mien.sql": PASSES_ALL},
            "lists mine, but the workspace has no dbt/models/rule_mine.sql",
        ),
        ("mine", {"rule_mine.sql": PASSES_ALL, "mine.yaml": NEVER_A}, "value_field A"),
        (
            "mine",
            {"rule_mine.sql": PASSES_ALL, "tests/t.sql": "from {{ ref('linker_members') }}"},
            "linker_members",
        ),
        ("mine", {"rule_mine.sql": RULE.format(passes="'yes'")}, "needs a column passes of type boolean"),
        ("mine", {"rule_mine.sql": RULE.format(passes="unnest([true, false])")}, "both passes and fails"),
        ("mine", {"rule_mine.sql": RULE.format(passes="null::boolean")}, "3 fail `mine`"),
        ("mine", {"rule_mine.sql": RULE.format(passes="{{ env_var('OK', 'true') }}")}, "variable OK"),
        ("amount", {"rule_amount.sql": PASSES_ALL}, "already has a rule called amount"),
    ],
    ids=[
        "misspelt",
        "failing test",
        "test of no model",
        "text",
        "twice",
        "no verdict",
        "environment",
        "name",
    ],
)
def test_a_fault_in_the_package_stops_the_run(small, name, files, message):
    write_small(small, f"[{name}]")
    write_package(small, files)
    assert message in small.refusal("backfill", "small", "--to", "2024-01-31")
    assert not (small.home / "results").exists()


def test_a_test_of_our_model_stops_a_run_with_no_rule_and_fails_by_hand(small):
    write_small(small, "[]")
    test = "select bond_id from {{ ref('linkers_members') }} natural join {{ ref('watched') }}"
    project = "name: desk\nmodel-paths: [sql]\n"
    watched = "{{ config(materialized='ephemeral') }} select 'B' as bond_id"
    write_package(
        small, {"dbt_project.yml": project, "tests/not_watched.sql": test, "sql/watched.sql": watched}
    )
    assert "bond_id B" in small.refusal("backfill", "small", "--to", "2024-01-31")
    outcome = small.attempt("dbt", "small", "--date", "2024-01-31", "--", "build", "-s", "+not_watched")
    assert outcome.status == 1 and "Failure in test not_watched" in outcome.out


def test_only_what_dbt_reads_in_a_package_is_pinned(mill):
    unread = ["target/run/a.sql", "logs/a.md", ".git/a.yml", "profiles.yml", "notes.txt"]
    write_package(mill, dict.fromkeys(unread, "") | {"models/target/a.sql": "\ufeffselect 1\r\n"})
    assert dbt_files_to_pin(Workspace(mill.home)) == {"dbt/models/target/a.sql": "select 1\n"}


@pytest.mark.parametrize(
    ("name", "body", "message"),
    [
        ("rule_a.sql", b"select 1\n-- caf\xe9", "line 2: the text is not UTF-8"),
        ("tests.YML", b"", "dbt would skip it"),
        ("packages.yml", b"", "cannot pin other packages"),
    ],
)
def test_a_file_that_cannot_be_pinned_is_named(mill, name, body, message):
    (mill.home / "dbt").mkdir(parents=True)
    (mill.home / "dbt" / name).write_bytes(body)
    with pytest.raises(InvalidInput, match=message):
        dbt_files_to_pin(Workspace(mill.home))


def test_two_files_cannot_take_one_place(tmp_path):
    with pytest.raises(InvalidInput, match="would take the place of another file"):
        DbtPackage({"dbt/a.sql": "", "dbt/models/a.sql": ""}).install(tmp_path)

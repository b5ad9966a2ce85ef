"""On the market that can be worked by hand. A is halved on 13 February, which `lax` alone lets through."""

import shutil

import pytest

import indexmill
from indexmill.pipeline.stages import verify
from tests.families.linkers import small_market
from tests.pipeline_support import write_tables
from tests.support import Mill

FEE = "family: derived\nbase_date: 2024-02-08\nbase_value: 100\ncalendar: target\ndecrement: {percent: 1}\n"
RULEBOOKS = {
    "a_fee": FEE + "underlying: {index: small}\n",
    "lax": "extends: small\nverification: {max_fallback_weight_percent: 100}\noperations: {group: odd}\n",
    "twin": "extends: small\nbase_value: 1000\n",
}
INDICES = ("small", "lax", "twin", "a_fee")


@pytest.fixture(scope="module")
def to_february_9(tmp_path_factory):
    folder = tmp_path_factory.mktemp("book")
    mill = Mill(folder / "home")
    rulebook = small_market.load(mill, folder)
    (mill.home / "rulebooks").mkdir()
    shutil.copy(rulebook, mill.home / "rulebooks")
    for name, text in RULEBOOKS.items():
        write(mill, name, text)
    for name in INDICES:
        mill("backfill", name, "--to", "2024-02-09")
    return mill.home


@pytest.fixture
def mill(tmp_path, to_february_9):
    return Mill(shutil.copytree(to_february_9, tmp_path / "home"))


def write(mill, name, text):
    (mill.home / f"rulebooks/{name}.yml").write_text(f"id: {name}\n{text}")


def last_days(mill):
    return {name: mill.table("levels", name).date.max() for name in INDICES}


def stored(mill):
    return {path.relative_to(mill.home): path.read_bytes() for path in mill.home.glob("results/*/*/*")}


def test_together_they_verify_once_and_store_the_bytes_that_each_does_alone(mill, tmp_path, monkeypatch):
    alone = Mill(shutil.copytree(mill.home, tmp_path / "alone"))
    for name in INDICES:
        alone("run", name, "--date", "2024-02-12")
    verified, verify_quotes = [], verify.verify_quotes
    monkeypatch.setattr(verify, "verify_quotes", lambda *given: verified.append(1) or verify_quotes(*given))
    mill("run", "--all", "--date", "2024-02-12")
    assert len(verified) == 2, "The three bond indices agree, and the derived one has its own."
    assert set(last_days(mill).values()) == {"2024-02-12"} and stored(mill) == stored(alone)
    mill("audit", "replay", "twin")
    assert mill("run", "--all", "--date", "2024-02-12").err.count("already published") == 4


def test_an_index_with_other_limits_gets_its_own_verdict(mill, tmp_path):
    write(
        mill, "strict", "extends: small\nverification: {max_price: 101.5, max_fallback_weight_percent: 100}\n"
    )
    mill("backfill", "strict", "--to", "2024-02-09")
    quote = {"date": "2024-02-12", "bond_id": "A", "bid": 100.6, "ask": 101.6}
    mill("load", write_tables(tmp_path / "in", prices=[quote]))
    mill("run", "small", "strict", "twin", "--date", "2024-02-12")
    rejected = {
        name: mill.table("price-checks", name, "--from", "2024-02-12")
        .query("action == 'rejected'")
        .bond_id.tolist()
        for name in ("small", "strict", "twin")
    }
    assert rejected == {"small": [], "strict": ["A"], "twin": []}


def test_a_held_a_broken_and_a_refused_index_stop_only_what_follows_them(mill, tmp_path):
    mill("run", "--all", "--date", "2024-02-12")
    write(mill, "broken", "extends: nothing\n")
    write(mill, "twin", "extends: small\nbase_value: 5\n")
    apart = Mill(shutil.copytree(mill.home, tmp_path / "apart"))
    for each, jobs in ((mill, 1), (apart, 2)):
        message = each.refusal("run", "--all", "--date", "2024-02-13", "--jobs", jobs)
        assert last_days(each) == dict.fromkeys(INDICES, "2024-02-12") | {"lax": "2024-02-13"}
        assert "Of 5 indices, 1 held and 3 failed." in message and "broken.yml, line 2" in message
        assert "small: small is held for 2024-02-13" in message and "base_value" in message
        assert "a_fee: It follows small, which is held." in message and "Published lax to" in message
    assert stored(apart) == stored(mill)


def test_a_fault_in_the_program_stops_no_other_index(mill, monkeypatch):
    measured = verify._measured
    monkeypatch.setattr(
        verify,
        "_measured",
        lambda run, chunk: 1 / 0 if run.run.rulebook_id == "lax" else measured(run, chunk),
    )
    message = mill.refusal("run", "--all", "--date", "2024-02-12")
    assert "lax met a fault in the program" in message and "lax: division by zero" in message
    assert last_days(mill) == dict.fromkeys(INDICES, "2024-02-12") | {"lax": "2024-02-09"}


def test_an_index_that_is_not_due_is_named_and_is_no_failure(mill):
    write(mill, "draft", "extends: small\n")
    write(mill, "twin", RULEBOOKS["twin"] + "operations: {retired_after: 2024-02-09}\n")
    said = mill("run", "--all", "--date", "2024-02-12").err
    assert (
        "draft is left out. It has published nothing yet." in said
        and "twin is left out. It is retired" in said
    )
    assert (
        "small is left out. It is not calculated on 2024-02-17."
        in mill("run", "--all", "--date", "2024-02-17").err
    )
    assert "not calculated on 2024-02-17" in mill.refusal("run", "small", "lax", "--date", "2024-02-17")


def test_a_group_runs_alone_and_a_dry_run_stores_nothing(mill):
    levels = mill.table("run", "small", "twin", "--date", "2024-02-12", "--dry-run").query(
        "return_type == 'total'"
    )
    by_index = levels.set_index("index_id").level
    assert by_index["twin"] == pytest.approx(10 * by_index["small"], rel=1e-12)
    mill("run", "--group", "odd", "--date", "2024-02-12")
    assert last_days(mill) == dict.fromkeys(INDICES, "2024-02-09") | {"lax": "2024-02-12"}
    assert "The groups are: odd." in mill.refusal("run", "--group", "even", "--date", "2024-02-12")


@pytest.mark.parametrize(
    "words",
    [
        "",
        "small --all",
        "small --group odd",
        "--all --reason x",
        "small lax --reason x",
        "--all --dry-run --jobs 2",
    ],
)
def test_it_is_never_unclear_what_is_run_or_approved(tmp_path, words):
    assert Mill(tmp_path).attempt("run", *words.split(), "--date", "2024-02-12").status == 2


def test_python_gives_each_state_and_warns_of_a_hold(mill):
    workspace = indexmill.Workspace(mill.home)
    assert workspace.run_many("2024-02-12", ["a_fee", "small"]).index_id.tolist() == ["small", "a_fee"]
    workspace.run_many("2024-02-12", group="odd")
    with pytest.warns(indexmill.IndexmillWarning) as warned:
        states = workspace.run_many("2024-02-13").set_index("index_id").state.to_dict()
    assert states == {"lax": "done", "small": "held", "twin": "failed", "a_fee": "failed"}
    assert any("small is held" in str(each.message) for each in warned)

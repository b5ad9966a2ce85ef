import shutil
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from itertools import pairwise

import pytest
from sqlalchemy import select

from indexmill.core.errors import Refused
from indexmill.core.files import sha256_of
from indexmill.pipeline.runs.rulebooks import find_rulebook
from indexmill.pipeline.stages import calculate
from indexmill.runner import execution
from indexmill.store import ledger, schema
from indexmill.store.runs import last_published
from indexmill.store.workspace import Workspace
from tests.families.linkers import small_market
from tests.pipeline_support import write_tables
from tests.support import Mill

DATASETS = ("levels", "members", "candidates", "price_checks", "bond_days", "index_analytics")
END = "2024-03-04"


def everything(mill):
    return {name: mill("show", "small", name, "--format", "csv").out for name in DATASETS}


@pytest.fixture(scope="module")
def in_one_go(tmp_path_factory):
    folder = tmp_path_factory.mktemp("whole")
    mill = Mill(folder / "home")
    mill("backfill", small_market.load(mill, folder), "--to", END)
    return everything(mill)


@pytest.fixture(scope="module")
def published_to_selection_day(tmp_path_factory):
    folder = tmp_path_factory.mktemp("part")
    mill = Mill(folder / "home")
    mill("backfill", small_market.load(mill, folder), "--to", "2024-02-16")
    return mill.home


@pytest.fixture
def begun(mill, published_to_selection_day):
    shutil.copytree(published_to_selection_day, mill.home)
    return mill


def test_nightly_loads_and_runs_give_the_bits_of_a_backfill(mill, tmp_path, in_one_go):
    prices = small_market.prices()
    rulebook = small_market.load(mill, tmp_path, prices=prices[prices.date < "2024-01-31"])
    for day, quotes in prices[prices.date.between("2024-01-31", END)].groupby("date"):
        mill("load", write_tables(tmp_path / day, prices=quotes))
        mill("run", rulebook, "--date", day, "--reason", "A market of two bonds moves a lot.")
    assert everything(mill) == in_one_go


def test_an_interrupted_backfill_in_small_chunks_resumes_to_the_same_bits(
    mill, tmp_path, in_one_go, monkeypatch
):
    rulebook, store, begun = small_market.load(mill, tmp_path), calculate._check_and_store, []

    def fill_the_disk_once(context, outcome, *controls):
        begun.append(outcome.chunk.first.month)
        if begun == [1, 2]:
            raise OSError(28, "No space left on device")
        return store(context, outcome, *controls)

    monkeypatch.setenv("INDEXMILL_CHUNK_BOND_DAYS", "1")
    monkeypatch.setattr(calculate, "_check_and_store", fill_the_disk_once)
    assert "No space" in mill.refusal("backfill", rulebook, "--to", END)
    assert mill.table("levels", rulebook).empty
    mill("backfill", rulebook, "--to", END)
    assert begun == [1, 2, 2, 3]
    assert everything(mill) == in_one_go
    assert not list(mill.home.glob("staging/small/*"))


def test_late_corrections_touch_neither_history_nor_the_announced_list(begun, tmp_path, in_one_go):
    late = {
        "prices": [{"date": "2024-02-16", "bond_id": "A", "bid": 99, "ask": 99.5}],
        "amounts": [{"bond_id": "A", "date": "2024-02-01", "amount": 9e9}],
    }
    begun("load", write_tables(tmp_path / "late", **late))
    begun("backfill", "small", "--to", END)
    assert everything(begun) == in_one_go
    begun("backfill", "small", "--to", "2024-03-18")
    assert begun.table("lists", "small", "--from", "2024-03-18").set_index("bond_id").amount["A"] == 9e9


def test_a_row_known_after_selection_day_changes_nothing_at_that_review(mill, tmp_path, in_one_go):
    tap = {"bond_id": "A", "date": "2024-02-01", "amount": 9e9, "known_on": "2024-02-17"}
    amounts = [*({**row, "known_on": None} for row in small_market.AMOUNTS), tap]
    mill("backfill", small_market.load(mill, tmp_path, amounts=amounts), "--to", END)
    assert everything(mill) == in_one_go


def test_a_rerun_changes_nothing_and_a_gap_is_refused(begun):
    before = everything(begun)
    assert "already published" in begun("run", "small", "--date", "2024-02-15").err
    assert "not published for 2024-02-19" in begun.refusal("run", "small", "--date", "2024-02-20")
    assert "Saturday" in begun.refusal("run", "small", "--date", "2024-02-17")
    assert "before the base date" in begun.refusal("backfill", "small", "--to", "2020-01-01")
    assert everything(begun) == before


def test_a_day_whose_prices_have_not_arrived_is_not_calculated(mill, tmp_path):
    rulebook = small_market.load(mill, tmp_path, prices=small_market.prices().query("date <= '2024-02-01'"))
    assert "not calculated from 2024-02-02" in mill("backfill", rulebook, "--to", END).err
    assert "end on 2024-02-01" in mill.refusal("run", rulebook, "--date", "2024-02-02")
    assert mill.table("levels", rulebook).date.max() == "2024-02-01"
    gaps = mill.attempt("check", rulebook, "--to", "2024-02-06")
    assert gaps.status == 1
    assert "2024-02-02 to 2024-02-06" in gaps.out


def test_a_missing_cpi_month_is_named_and_nothing_is_published(mill, tmp_path):
    rulebook = small_market.load(mill, tmp_path, cpi=small_market.CPI[:3])
    assert "2024-01" in mill.table("check", rulebook, "--to", END).query("table == 'cpi'").detail.iloc[0]
    message = mill.refusal("backfill", rulebook, "--to", END)
    assert "2024-02-29 cannot be calculated" in message
    assert "HICPXT" in message
    assert "2024-01" in message
    assert mill.table("levels", rulebook).empty


def test_an_empty_base_list_says_which_rules_failed(mill, tmp_path):
    rulebook = small_market.load(mill, tmp_path, amounts=[{**a, "amount": 1e9} for a in small_market.AMOUNTS])
    assert "3 fail `amount`" in mill.refusal("backfill", rulebook, "--to", END)


def test_published_rules_and_calendar_days_cannot_be_edited(begun, tmp_path):
    edited = tmp_path / "small.yml"
    edited.write_text("id: small\nextends: eur_inflation_linked\nbase_date: 2024-01-31\nsettlement_days: 1\n")
    assert "settlement_days was 2 and is now 1" in begun.refusal("backfill", edited, "--to", END)
    (begun.home / "calendars.yml").write_text("target:\n  closed: {2024-02-07: Outage}\n")
    assert "differs on 2024-02-07" in begun.refusal("backfill", "small", "--to", END)
    (begun.home / "calendars.yml").write_text("target:\n  closed: {2024-02-19: Outage}\n")
    begun("run", "small", "--date", "2024-02-20")
    assert "2024-02-19" not in set(begun.table("levels", "small").date)


def test_two_runs_of_one_day_publish_once(begun):
    workspace = Workspace(begun.home)
    rulebook = find_rulebook(workspace, "small")
    loser = execution.plan_backfill(workspace, rulebook, date(2024, 2, 20))
    with ThreadPoolExecutor() as pool:
        list(pool.map(lambda _: execution.run_day(workspace, rulebook, date(2024, 2, 19)), range(2)))
    with pytest.raises(Refused, match="Another run published"):
        execution.STAGES["verify"](workspace, loser)
    assert not begun.table("levels", "small").duplicated(["date", "index_id", "return_type"]).any()
    assert last_published(workspace, "small").last_day == date(2024, 2, 19)


def test_a_changed_state_file_stops_the_next_run(begun):
    (state,) = begun.home.glob("results/small/*/state.calculate.indices-*")
    state.write_bytes(state.read_bytes() + b"\0")
    assert "has changed since it was stored" in begun.refusal("run", "small", "--date", "2024-02-19")


def test_a_run_pins_what_it_used_in_a_chained_ledger(begun):
    workspace = Workspace(begun.home)
    run = last_published(workspace, "small")
    assert (run.through_load, run.rulebook["settlement_days"]) == (5, 2)
    assert "2024-03-29" in run.calendars["target"]["closed"]
    assert run.code["libraries"]["duckdb"]
    with workspace.catalog.read() as connection:
        records = ledger.records(connection)
        assert connection.scalars(select(schema.runs.c.id)).all() == [run.id]
    assert [record.kind for record in records] == ["load"] * 5 + [
        "run",
        "verdict",
        "concern",
        "publication",
        "files",
        "files",
    ]
    assert all(after.previous_hash == before.content_hash() for before, after in pairwise(records))
    assert all(sha256_of(begun.home / file["path"]) == file["sha256"] for file in records[5].facts["files"])
    assert records[6].facts["rejected"] == 1

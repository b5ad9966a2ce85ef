import shutil
import sqlite3
import zipfile
from contextlib import closing

import numpy as np
import pyarrow.parquet as pq
import pytest

from indexmill.core.files import sha256_of
from indexmill.store import ledger
from indexmill.store.workspace import Workspace
from tests.families.linkers import small_market
from tests.pipeline_support import write_tables
from tests.support import Mill


@pytest.fixture(scope="module")
def history(tmp_path_factory):
    """Two runs, with corrections loaded between them and after them."""
    folder = tmp_path_factory.mktemp("history")
    mill = Mill(folder / "home")
    mill("backfill", small_market.load(mill, folder), "--to", "2024-02-20")
    mill("load", write_tables(folder / "a", amounts=[{"bond_id": "A", "date": "2024-01-02", "amount": 9e9}]))
    mill("backfill", "small", "--to", "2024-03-04")
    mill("load", write_tables(folder / "b", prices=[{"date": "2024-02-22", "bond_id": "A", "bid": 99}]))
    return mill.home


@pytest.fixture
def mill(mill, history):
    shutil.copytree(history, mill.home)
    return mill


def edit_catalog(mill, statement):
    with closing(sqlite3.connect(mill.home / "catalog.sqlite")) as catalog:
        catalog.executescript(statement)


def test_each_run_replays_from_its_own_pins_in_any_chunks(mill, monkeypatch):
    (mill.home / "calendars.yml").write_text("target:\n  closed: {2024-02-07: Outage}\n")
    (mill.home / "rulebooks").mkdir()
    (mill.home / "rulebooks/small.yml").write_text("id: [")
    monkeypatch.setenv("INDEXMILL_CHUNK_BOND_DAYS", "1")
    assert mill("audit", "replay", "small").out.count("identical") == 2


def test_replay_finds_a_level_that_is_one_bit_out(mill):
    (path,) = mill.home.glob("results/small/2024-03-04-*/levels-*")
    table = pq.read_table(path)
    levels = table["level"].to_numpy().copy()
    levels[-1] = np.nextafter(levels[-1], 0)
    pq.write_table(table.drop_columns("level").append_column("level", [levels]), path)
    outcome = mill.attempt("audit", "replay", "small", "--from", "2024-03-01")
    assert outcome.status == 1
    assert "levels: level on 2024-03-04 was" in outcome.out


def test_one_flipped_byte_in_any_stored_file_is_found(mill):
    mill("audit", "verify")
    stored = [
        p
        for folder in ("originals", "inputs", "results")
        for p in (mill.home / folder).rglob("*")
        if p.is_file() and p.stat().st_size
    ]
    assert len(stored) > 30
    for path in stored:
        content = bytearray(path.read_bytes())
        content[len(content) // 2] ^= 1
        path.unlink()
        path.write_bytes(content)
    stored[0].unlink()
    message = mill.refusal("audit", "verify")
    assert all(str(path) in message for path in stored)


@pytest.mark.parametrize(
    ("statement", "fault"),
    [
        ("UPDATE ledger SET actor = 'another' WHERE seq = 2", "record 2 has been changed"),
        ("DELETE FROM ledger WHERE seq = 2", "record 3 does not follow"),
        ("UPDATE ledger SET seq = 99 WHERE seq = 2", "removed or moved"),
        ("UPDATE runs SET through_load = 1", "runs has a row that the ledger has not"),
        ("DELETE FROM publications", "publications has lost a row"),
        ("UPDATE documents SET body = body || ' '", "pinned document"),
    ],
)
def test_an_edited_catalog_is_found(mill, statement, fault):
    edit_catalog(mill, statement)
    assert fault in mill.refusal("audit", "verify")


def test_no_pack_is_made_of_a_broken_chain(mill, tmp_path):
    edit_catalog(mill, "UPDATE ledger SET actor = 'another' WHERE seq = 2")
    assert "record 2 has been changed" in mill.refusal(
        "audit", "export", "small", "--output", tmp_path / "p.zip"
    )
    assert not list(tmp_path.glob("*.zip")) + list(tmp_path.glob(".*"))


def test_a_later_record_does_not_excuse_a_changed_file(mill):
    head, path = mill("audit", "verify").out.strip(), next(mill.home.glob("publications/*/*/*_levels_*"))
    path.write_text("Other levels.")
    workspace, file = (
        Workspace(mill.home),
        {"path": str(path.relative_to(mill.home)), "sha256": sha256_of(path)},
    )
    with workspace.catalog.write() as connection:
        ledger.append(connection, workspace.actor, "files", "again", {"files": [file]})
    assert f"{path} has been changed" in mill.refusal("audit", "verify", "--head", head)


def test_a_lost_catalog_or_a_wrong_folder_does_not_verify(mill, tmp_path):
    assert "no records to verify" in Mill(tmp_path / "misspelt").refusal("audit", "verify")
    (mill.home / "catalog.sqlite").unlink()
    assert "restore the catalog" in mill.refusal("audit", "verify")
    assert not (mill.home / "catalog.sqlite").exists()


@pytest.mark.parametrize(
    ("pattern", "column", "command"),
    [
        ("inputs/prices/2024-01-15-*", "bid", "run small --date 2024-03-05"),
        ("results/small/2024-03-04-*/levels-*", "level", "files small --to 2024-02-26"),
        ("results/small/2024-02-20-*/members-*", "amount", "files small --to 2024-02-29"),
    ],
)
def test_nothing_is_published_from_a_changed_file(mill, pattern, column, command):
    (path,) = mill.home.glob(pattern)
    table, issued = pq.read_table(path), sorted(mill.home.glob("publications/*/*"))
    changed = table.set_column(table.column_names.index(column), column, [table[column].to_numpy() + 0.5])
    pq.write_table(changed, path)
    assert f"{path} has changed" in mill.refusal(*command.split())
    assert sorted(mill.home.glob("publications/*/*")) == issued


def test_a_pack_explains_a_price_that_was_carried_into_its_period(tmp_path):
    mill, prices = Mill(tmp_path / "nights"), small_market.prices()
    rulebook = small_market.load(mill, tmp_path, prices=prices[prices.date <= "2024-02-12"])
    mill("backfill", rulebook, "--to", "2024-02-12")
    for day in ("2024-02-13", "2024-02-14"):
        mill("load", write_tables(tmp_path / day, prices=prices[prices.date == day]))
        mill("run", "small", "--date", day, "--reason", "A test.")
    mill("load", write_tables(tmp_path / "late", prices=[{"date": "2024-02-14", "bond_id": "A", "bid": 99}]))
    mill("audit", "export", "small", "--from", "2024-02-14", "--output", tmp_path / "pack.zip")
    zipfile.ZipFile(tmp_path / "pack.zip").extractall(tmp_path / "pack")
    pack, question = (
        Mill(tmp_path / "pack/workspace"),
        ("explain", "small", "--date", "2024-02-14", "--bond", "A"),
    )
    assert pack(*question).out == mill(*question).out
    assert "is an audit pack" in pack.refusal("audit", "export", "small", "--output", tmp_path / "again.zip")


def test_only_a_kept_head_hash_shows_that_the_end_was_cut_off(mill):
    head = mill("audit", "verify").out.strip()
    mill("audit", "verify", "--head", head)
    edit_catalog(
        mill,
        """DELETE FROM ledger WHERE seq = (SELECT max(seq) FROM ledger);
        DELETE FROM input_files WHERE load_id = 7; DELETE FROM loads WHERE id = 7""",
    )
    mill("audit", "verify")
    assert "cut short" in mill.refusal("audit", "verify", "--head", head)


def test_the_log_filters(mill):
    assert mill.table("audit", "log", "--kind", "publication").subject.str[:10].tolist() == [
        "2024-02-20",
        "2024-03-04",
    ]
    assert set(mill.table("audit", "log", "--rulebook", "small").rulebook_id) == {"small"}
    assert mill.table("audit", "log", "--actor", "nobody at all").empty
    mill("challenge", "record", "small", "--date", "2024-02-09", "--raised-by", "Crédit", "--reason", "Low.")
    assert mill.table("audit", "log", "--mentions", "Crédit").kind.tolist() == ["challenge"]


def test_the_log_says_what_each_record_is_about(mill):
    summaries = mill.table("audit", "log").set_index("kind").summary
    assert summaries["load"].iloc[-1] == "prices.csv, rows stored: 1"
    assert summaries["publication"].iloc[-1] == "version 1 of 2024-02-21 to 2024-03-04"
    assert summaries["correction"] == "amounts.csv from 2024-01-31"
    assert "unreadable" not in mill("audit", "log").out
    edit_catalog(mill, "UPDATE ledger SET details = '{' WHERE seq = 2")
    assert "unreadable" in mill("audit", "log").out

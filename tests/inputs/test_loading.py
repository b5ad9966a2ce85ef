import errno
from concurrent.futures import ThreadPoolExecutor

import pytest
from sqlalchemy import select

from indexmill.core.files import sha256_of
from indexmill.inputs.loading import load_files
from indexmill.inputs.mapping import read_mapping
from indexmill.store import ledger, loads, schema
from indexmill.store.inputs import latest_load, read_input
from indexmill.store.workspace import Workspace

PRICES = "date,bond_id,bid\n2024-01-31,A,99\n2024-01-31,B,98\n"


def versions(mill):
    rows = read_input(Workspace(mill.home), "prices").to_pylist()
    return [(row["load_id"], row["bond_id"], row["bid"]) for row in rows]


def test_only_changes_are_stored_and_a_repeat_does_not_undo_them(mill, write):
    first = write("prices.csv", PRICES)
    mill("load", first, first)
    summary = mill.table("load", write("prices_2.csv", PRICES.replace("98", "97") + "2024-02-01,A,96\n"))
    assert summary[["rows", "new", "changed"]].to_numpy().tolist() == [[3, 1, 1]]
    assert "--again" in mill("load", first).err
    corrected = [(1, "A", 99), (1, "B", 98), (2, "B", 97), (2, "A", 96)]
    assert versions(mill) == corrected
    mill("load", first, "--again")
    assert versions(mill) == [*corrected, (3, "B", 98)]


def test_the_ledger_vouches_for_catalog_files_and_original(mill, write):
    path = write("prices.csv", PRICES)
    mill("load", path)
    workspace = Workspace(mill.home)
    with workspace.catalog.read() as connection:
        (record,) = ledger.records(connection, ["load"])
        assert record.facts["load"] == dict(connection.execute(select(schema.loads)).mappings().one())
    (file,) = record.facts["files"]
    assert sha256_of(workspace.home / file["path"]) == file["sha256"]
    assert workspace.original(sha256_of(path)).read_text() == PRICES


def test_one_bad_file_loads_nothing(mill, write):
    write("prices.csv", PRICES)
    bad = write("series.csv", "date,series,value\n2024-01-31,X,abc\n")
    assert "series.csv, line 2, column value: 'abc' is not a number" in mill.refusal("load", bad.parent)
    assert latest_load(Workspace(mill.home)) == 0


def test_a_full_disk_leaves_nothing_behind(mill, write, monkeypatch):
    def full(*arguments):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(ledger, "append", full)
    assert "No space" in mill.refusal("load", write("prices.csv", PRICES))
    assert versions(mill) == []
    assert not list(mill.home.rglob("*.parquet"))


def test_a_load_that_is_overtaken_compares_again(mill, write, monkeypatch):
    workspace, write_files = Workspace(mill.home), loads._write_files
    mill("load", write("prices.csv", PRICES))

    def overtaken(*arguments):
        write_files(*arguments)
        monkeypatch.undo()
        load_files(workspace, [write("prices_2.csv", PRICES.replace("99", "1"))])

    monkeypatch.setattr(loads, "_write_files", overtaken)
    load_files(workspace, [write("prices_3.csv", PRICES.replace("98", "2"))])
    assert versions(mill)[2:] == [(2, "A", 1), (3, "A", 99), (3, "B", 2)]
    assert len(list(mill.home.rglob("*.parquet"))) == 3


def test_the_same_file_from_many_at_once_is_loaded_once(mill, write):
    workspace, path = Workspace(mill.home), write("prices.csv", PRICES)
    with ThreadPoolExecutor(3) as pool:
        reports = list(pool.map(lambda _: load_files(workspace, [path])[0], range(3)))
    assert sorted(report.is_repeat for report in reports) == [False, True, True]


def test_what_a_killed_load_left_is_cleared(mill, write):
    stale = mill.home / "inputs/.scratch/load-killed"
    stale.mkdir(parents=True)
    mill("load", write("prices.csv", PRICES))
    assert not stale.exists()


def test_a_dry_run_shows_the_reading_and_stores_nothing(mill, write):
    path = write("x.csv", "Code,Cash,Face,Kind,Desk\nA,7,100,bond,1\nB,1,0,bill,2\n")
    options = (
        "--column bond_id=Code --set date=2024-01-31 --ratio bid=Cash/Face --scale bid=100 --where Kind=BOND"
    )
    outcome = mill("load", path, "--dry-run", *options.split())
    assert outcome.out.splitlines()[2].split() == ["2024-01-31", "A", "7", "2"]
    assert "ignored the columns 'Desk'" in outcome.err
    assert versions(mill) == []


def test_a_saved_mapping_is_picked_by_file_name(mill, write):
    (mill.home / "mappings").mkdir(parents=True)
    mapping = "files: vendor_*.csv\ncolumns: {bid: Px}\nconstants: {bond_id: 037833100}\n"
    write("home/mappings/vendor.yml", mapping)
    path = write("VENDOR_1.csv", "date,Px\n2024-01-31,99\n")
    mill("load", path)
    assert versions(mill) == [(1, "037833100", 99)]
    write("home/mappings/other.yml", mapping)
    assert "other.yml and vendor.yml" in mill.refusal("load", path)
    mill("load", path, "--mapping", "vendor")
    assert "colums" in mill.refusal("load", path, "--mapping", write("m.yml", "colums: {}"))


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("bond_id,date,amount\nA,2024-01-31,500\n", "--scale amount=1e6"),
        ("bond_id,date,rate\nA,2024-01-31,0.0425\n", "--scale rate=100"),
        ("date,bond_id,bid\n2024-01-31,US0378331006,99\n", "check digit"),
        ("date,bond_id,bid\n2024-01-31,037833101,99\n", "check digit"),
        ("date,bond_id,bid\n2024-01-31,A,N/A\n", "no bid"),
    ],
)
def test_likely_slips_warn(mill, write, text, warning):
    (line,) = [line for line in mill("load", write("x.csv", text)).err.splitlines() if warning in line]
    assert line.startswith("warning: x.csv, line 2")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("columns: {bid: A}\ncolumns: {bid: B}\n", "line 2: columns is set twice"),
        ("where: &a {x: y}\nskip: *a\n", "line 2: aliases"),
        ("columns: " + "[" * 30 + "]" * 30, "nested more than"),
        ("table: prices\ncolums: {}\n", "line 2: colums: not a key of a mapping; did you mean columns?"),
        ("scale:\n  bid: much\n", "line 2: scale.bid"),
        ("columns: {date: Clôture}".encode("cp1252"), "not YAML text in UTF-8"),
        ("", "the mapping is empty"),
    ],
)
def test_a_mapping_is_checked_as_a_rulebook_is(mill, write, text, message):
    assert message in mill.refusal("load", write("prices.csv", ""), "--mapping", write("m.yml", text))


def test_a_mappings_values_stay_text(write):
    mapping = read_mapping(write("m.yml", "constants: {bond_id: 912828E23}\nwhere: {Code: [NO, 1.10, null]}"))
    assert (mapping.constants, mapping.where) == ({"bond_id": "912828E23"}, {"Code": ["NO", "1.10", "null"]})

from tests.families.linkers import small_market
from tests.governance.support import override, restate
from tests.pipeline_support import write_tables
from tests.results.publication.support import folders, rows


def contents(mill):
    return {path: path.read_bytes() for path in mill.home.glob("publications/*/*/*")}


def test_a_restatement_reissues_the_days_that_had_files_and_changes_no_issued_file(mill, tmp_path):
    mill("backfill", small_market.load(mill, tmp_path), "--to", "2024-02-07")
    mill("files", "small", "--to", "2024-02-02")
    mill("files", "small", "--to", "2024-02-06")
    mill("run", "small", "--date", "2024-02-08")
    issued, before = contents(mill), set(folders(mill))

    mill("load", write_tables(tmp_path, prices=[{"date": "2024-02-06", "bond_id": "A", "bid": 100.5}]))
    restate(mill, "small", "2024-02-05")
    added = [name for name in folders(mill) if name not in before and not name.startswith("notice")]
    assert added == ["2024-02-06_v2", "2024-02-07_v2", "2024-02-08_v2", "history_2024-02-03_2024-02-08_v2"]
    assert issued.items() <= contents(mill).items()
    assert rows(mill, "bonds", "2024-02-06", "bond_id", "bid")[0] == ("A", "100")
    assert rows(mill, "bonds", "2024-02-06", "bond_id", "bid", version=2)[0] == ("A", "100.5")
    assert rows(mill, "disclosure", "2024-02-06", "kind", "author", "approver", "reason", version=2)[0] == (
        "restatement",
        "ann",
        "bob",
        "A test.",
    )

    # An override for a published day acts once that day is restated. Its files then disclose it.
    number = override(mill, "set-price", "small", "--bond", "A", "--date", "2024-02-08", "--bid", "100.25")
    restate(mill, "small", "2024-02-08")
    disclosed = rows(mill, "disclosure", "2024-02-08", "kind", "proposal", "action", "price_used", version=3)
    assert ("override", number, "set_price", "100.25") in disclosed

    mill("run", "small", "--date", "2024-02-09")
    mill("files", "small", "--from", "2024-02-01")
    assert ("override",) not in rows(mill, "disclosure", "2024-02-09", "kind")
    days = [name for name in folders(mill) if name.startswith("2024")]
    assert [name[8:] for name in days] == [
        *("01_v1", "02_v1", "05_v2", "06_v1", "06_v2", "07_v1", "07_v2"),
        *("08_v1", "08_v2", "08_v3", "09_v1"),
    ]
    mill("audit", "verify")

import zipfile

import pytest

from indexmill.store.workspace import CATALOG_VARIABLE
from tests.families.linkers import small_market
from tests.governance.support import override, propose_restatement, published
from tests.pipeline_support import write_tables
from tests.postgresql import free_ports, postgresql
from tests.support import Mill


@pytest.fixture
def postgresql_url():
    with postgresql(*free_ports(1), user="mill", password="for-this-test", database="catalog") as url:
        yield url


def play(mill, folder):
    """An override, a held night and a restatement. Gives what was published, and what is on record."""
    mill("backfill", small_market.load(mill, folder), "--to", "2024-02-12")
    override(mill, "set-price", "small", "--bond", "A", "--date", "2024-02-13", "--bid", 95)
    assert "the level moves" in mill.refusal("run", "small", "--date", "2024-02-13")
    mill("run", "small", "--date", "2024-02-13", "--reason", "Confirmed.")
    mill("load", write_tables(folder / "fix", prices=[{"date": "2024-02-09", "bond_id": "A", "bid": 99}]))
    assert "correction" in set(mill.table("status").status)
    number, _ = propose_restatement(mill, "small", "2024-02-09")
    assert "another person" in mill.as_user("ann").refusal("approve", number)
    mill.as_user("bob")("approve", number)
    assert "correction" not in set(mill.table("status").status)
    mill("audit", "verify")
    return published(mill, "small"), mill.table("audit", "log").summary.fillna("").tolist()


def test_a_postgresql_catalog_gives_what_a_sqlite_one_does(mill, tmp_path, postgresql_url, monkeypatch):
    on_sqlite, other = play(mill, tmp_path), Mill(tmp_path / "other")
    monkeypatch.setenv(CATALOG_VARIABLE, postgresql_url)
    assert "has none of that folder's runs" in mill.refusal("status")
    assert play(other, tmp_path) == on_sqlite
    other("audit", "export", "small", "--from", "2024-02-13", "--output", tmp_path / "pack.zip")
    refusal = Mill(tmp_path / "misspelt").refusal("load", tmp_path / "input")
    assert "its files are not there" in refusal and "for-this-test" not in refusal

    monkeypatch.delenv(CATALOG_VARIABLE)
    assert f"set {CATALOG_VARIABLE}" in other.refusal("load", tmp_path / "fix")
    assert not (other.home / "catalog.sqlite").exists()
    zipfile.ZipFile(tmp_path / "pack.zip").extractall(tmp_path / "pack")
    pack = Mill(tmp_path / "pack/workspace")
    pack("audit", "verify")
    assert pack("audit", "replay", "small").out.count("identical") == 2

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import text

from indexmill.core.files import written_aside
from indexmill.store import ledger, schema
from indexmill.store.workspace import Workspace
from tests.families.linkers import small_market


def test_the_migrations_build_the_schema_that_the_code_uses(tmp_path):
    with Workspace(tmp_path).catalog.read() as connection:
        context = MigrationContext.configure(connection)
        assert context.get_current_revision() == schema.REVISION
        assert compare_metadata(context, schema.metadata) == []


def test_a_failed_transaction_leaves_nothing(tmp_path):
    workspace = Workspace(tmp_path)
    with pytest.raises(KeyError), workspace.catalog.write() as connection:
        ledger.append(connection, workspace.actor, "load", "1", {})
        raise KeyError
    with workspace.catalog.read() as connection:
        assert ledger.records(connection) == []


def test_a_failed_write_leaves_no_file(tmp_path):
    with pytest.raises(KeyError), written_aside(tmp_path / "levels.csv") as aside:
        aside.write_text("half")
        raise KeyError
    assert list(tmp_path.iterdir()) == []


def test_a_workspace_from_a_later_release_is_refused(mill):
    with Workspace(mill.home).catalog.write() as connection:
        connection.execute(text("UPDATE alembic_version SET version_num = '9999'"))
    assert "format 9999" in mill.refusal("levels", "eur_inflation_linked")


def test_a_damaged_catalog_is_reported(mill):
    mill.home.mkdir()
    (mill.home / "catalog.sqlite").write_text("not a database " * 100)
    assert "catalog.sqlite" in mill.refusal("levels", "eur_inflation_linked")


def test_a_workspace_of_the_first_format_opens_whole_and_goes_on(mill, tmp_path):
    mill("backfill", small_market.load(mill, tmp_path), "--to", "2024-02-01")
    levels = mill("levels", "small").out
    with Workspace(mill.home).catalog.write() as connection:
        for column in ("replaces_id", "upstream_id"):
            connection.execute(text(f"ALTER TABLE runs DROP COLUMN {column}"))
        connection.execute(text("UPDATE alembic_version SET version_num = '0001'"))
    assert mill("levels", "small").out == levels
    mill("run", "small", "--date", "2024-02-02")
    mill("audit", "verify")

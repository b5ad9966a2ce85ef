import os
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path

import pytest

from tests.families.linkers import small_market
from tests.support import Mill, give_up


@pytest.fixture
def postgresql_url():
    """A private server on a free loopback port."""
    found = shutil.which("pg_ctl") or max(Path("/usr/lib/postgresql").glob("*/bin/pg_ctl"), default=None)
    if not found:
        give_up("PostgreSQL's server is not installed")
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    # The server refuses to run as root.
    user = "postgres" if os.geteuid() == 0 else None
    with tempfile.TemporaryDirectory() as folder:
        if user:
            shutil.chown(folder, user)

        def pg_ctl(*arguments):
            command = [found, "--pgdata", f"{folder}/data", "--silent", *arguments]
            subprocess.run(command, user=user, cwd=folder, check=True, stdout=subprocess.DEVNULL)

        pg_ctl("initdb", "-o", "--username mill --auth trust --no-sync")
        pg_ctl("start", "--log", f"{folder}/log", "-o", f"-h 127.0.0.1 -p {port} -k {folder}")
        try:
            yield f"postgresql://mill@127.0.0.1:{port}/postgres"
        finally:
            pg_ctl("stop", "--mode", "immediate")


def test_a_postgresql_catalog_gives_the_levels_of_a_sqlite_one(mill, tmp_path, postgresql_url, monkeypatch):
    mill("backfill", small_market.load(mill, tmp_path), "--to", "2024-02-05")
    on_sqlite = mill("levels", "small").out

    monkeypatch.setenv("INDEXMILL_CATALOG_URL", postgresql_url)
    other = Mill(tmp_path / "other")
    other("backfill", small_market.load(other, tmp_path), "--to", "2024-02-02")
    other("run", "small", "--date", "2024-02-05")
    assert other("levels", "small").out == on_sqlite
    assert not (other.home / "catalog.sqlite").exists()

"""The runbook's own commands, with a night that is published in the middle of the backup."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from urllib.parse import urlsplit

import psycopg

from indexmill.store.workspace import CATALOG_VARIABLE
from tests.families.linkers import small_market
from tests.postgresql import free_ports, postgresql
from tests.support import ROOT, Mill, give_up
from tests.transfers.support import declare, records

# Compose as far as the cluster's page uses it: a command in a container is that command here.
COMPOSE = """
docker() {
  case "$2" in
    exec) shift 4; "$@" ;;
    run) shift 5; INDEXMILL_HOME=indexmill-cluster "$@" ;;
    up) ;;
    *) return 1 ;;
  esac
}
"""


def commands_under(heading, page="operations"):
    """The lines that back up, and those that restore and verify."""
    section = (ROOT / f"docs/{page}.md").read_text().split(f"# {heading}\n")[1].split("\n##")[0]
    backup, restore = (block.splitlines() for block in re.findall(r"```\w+\n(.*?)```", section, re.DOTALL))
    return backup, restore


def back_up_and_restore(mill, folder, commands, on_loss=lambda: None, **variables):
    def shell(lines):
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        environment = os.environ | {"INDEXMILL_HOME": str(mill.home), "PATH": path} | variables
        script = ["bash", "-e", "-c", COMPOSE + "\n".join(lines)]
        done = subprocess.run(script, cwd=folder, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stderr

    (*copy_catalog, copy_files), restore = commands
    mill("backfill", small_market.load(mill, folder), "--to", "2024-01-31")
    (folder / "client").mkdir()
    declare(mill, destinations={"acme": {"url": str(folder / "client"), "indices": {"small": "levels"}}})
    mill("deliver")
    shell(copy_catalog)
    mill("run", "small", "--date", "2024-02-01")
    shell([*(line for line in copy_catalog if line.startswith("home=")), copy_files])
    mill("run", "small", "--date", "2024-02-02")
    mill("deliver")
    before = published(mill)
    shutil.rmtree(mill.home)
    on_loss()
    assert "files are whole" in shell(restore)
    return before


def published(mill):
    files = {path.name: path.read_bytes() for path in mill.home.glob("publications/*/*/*.csv")}
    return mill("levels", "small").out, files


def check_catching_up(restored, before):
    assert restored.table("levels", "small").date.max() == "2024-01-31"
    for day in ("2024-02-01", "2024-02-02"):
        restored("run", "small", "--date", day)
    assert published(restored) == before
    restored("run", "small", "--date", "2024-02-05")
    restored("deliver")
    # The client already has the days that were lost, so only the new night is sent.
    sent = [
        record.facts["folder"] for record in records(restored, "delivery") if not record.facts["found_since"]
    ]
    assert sent[2:] == ["2024-02-05_v1"] and len(records(restored, "delivery")) == 5
    restored("audit", "verify")


def require(tool):
    if not shutil.which(tool):
        give_up(f"{tool} is not installed")


def test_a_sqlite_workspace_is_restored_and_catches_up_to_the_same_bits(mill, tmp_path):
    require("sqlite3")
    before = back_up_and_restore(mill, tmp_path, commands_under("With SQLite"))
    check_catching_up(Mill(tmp_path / "restored"), before)


def test_a_postgresql_workspace_is_restored_and_catches_up_to_the_same_bits(mill, tmp_path, monkeypatch):
    require("pg_dump")
    with postgresql(*free_ports(1), "mill", "test", "catalog") as url:
        with psycopg.connect(url, autocommit=True) as connection:
            connection.execute("create database catalog_restored")
        monkeypatch.setenv(CATALOG_VARIABLE, url)
        before = back_up_and_restore(
            mill, tmp_path, commands_under("With PostgreSQL"), RESTORED_URL=f"{url}_restored"
        )
        monkeypatch.setenv(CATALOG_VARIABLE, f"{url}_restored")
        check_catching_up(Mill(tmp_path / "restored"), before)


def test_the_clusters_commands_restore_its_workspace_and_catalog(tmp_path, monkeypatch):
    require("pg_dump")
    mill = Mill(tmp_path / "indexmill-cluster")
    with postgresql(*free_ports(1), "indexmill", "test", "indexmill") as url:

        def lose_the_catalog():
            with psycopg.connect(f"{url.rpartition('/')[0]}/postgres", autocommit=True) as connection:
                connection.execute("drop database indexmill")
                connection.execute("create database indexmill")

        monkeypatch.setenv(CATALOG_VARIABLE, url)
        server = {"PGHOST": "127.0.0.1", "PGPORT": str(urlsplit(url).port), "PGPASSWORD": "test"}
        commands = commands_under("Backup and restore", "cluster")
        check_catching_up(mill, back_up_and_restore(mill, tmp_path, commands, lose_the_catalog, **server))

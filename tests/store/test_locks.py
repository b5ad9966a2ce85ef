"""Workers whose file locks do not see each other, as on Docker Desktop's mounts."""

import fcntl
import multiprocessing
import os
import signal
import time

import psycopg
import pytest
from sqlalchemy import text

from indexmill.pipeline.runs.staging import exclusively
from indexmill.store import ledger
from indexmill.store.locks import workspace_lock
from indexmill.store.workspace import Workspace
from tests.postgresql import free_ports, postgresql

FORK = multiprocessing.get_context("fork")


@pytest.fixture(scope="module")
def url():
    """Of a database whose defaults are the least helpful that an administrator might choose."""
    with postgresql(*free_ports(1), "mill", "test", "catalog") as url:
        with psycopg.connect(url, autocommit=True) as connection:
            connection.execute("alter database catalog set default_transaction_isolation = 'repeatable read'")
        yield url


@pytest.fixture(autouse=True)
def _blind_file_locks(monkeypatch):
    monkeypatch.setattr(fcntl, "flock", lambda *_: None)


def side_by_side(*works):
    workers = [FORK.Process(target=work) for work in works]
    for worker in workers:
        worker.start()
    for worker in workers:
        worker.join(300)
    assert [worker.exitcode for worker in workers] == [0] * len(workers)


def test_two_workers_that_mount_the_workspace_at_different_paths_take_turns(url, tmp_path):
    workspaces = [Workspace(tmp_path / mount, catalog_url=url) for mount in ("one", "other")]
    count, start = tmp_path / "count", FORK.Barrier(2)
    count.write_text("0")

    def count_up(workspace):
        start.wait()
        for _ in range(5):
            with exclusively(workspace, "small"):
                before = int(count.read_text())
                time.sleep(0.1)
                count.write_text(str(before + 1))

    side_by_side(*(lambda workspace=workspace: count_up(workspace) for workspace in workspaces))
    assert count.read_text() == "10"


def test_shared_locks_admit_each_other_and_keep_a_writer_out(url, tmp_path):
    workspace = Workspace(tmp_path, catalog_url=url)
    path = workspace.home / "lock"
    with (
        workspace_lock(workspace, path, shared=True),
        workspace_lock(workspace, path, shared=True, wait=False),
    ):
        with pytest.raises(BlockingIOError), workspace_lock(workspace, path, wait=False):
            pass
        with workspace_lock(workspace, workspace.home / "another", wait=False):
            pass
    with workspace_lock(workspace, path, wait=False):
        pass


def test_a_killed_workers_lock_is_freed(url, tmp_path):
    workspace, holding = Workspace(tmp_path, catalog_url=url), FORK.Event()
    path = workspace.home / "lock"

    def hold():
        with workspace_lock(workspace, path):
            holding.set()
            time.sleep(300)

    worker = FORK.Process(target=hold)
    worker.start()
    try:
        assert holding.wait(300)
        with pytest.raises(BlockingIOError), workspace_lock(workspace, path, wait=False):
            pass
    finally:
        os.kill(worker.pid, signal.SIGKILL)
        worker.join()
    with workspace_lock(workspace, path):
        pass


def test_writers_keep_one_chain_although_the_servers_default_is_repeatable_read(url, tmp_path):
    workspace, start = Workspace(tmp_path, catalog_url=url), FORK.Barrier(2)

    def write():
        start.wait()
        for _ in range(5):
            with workspace.catalog.write() as connection:
                ledger.append(connection, workspace.actor, "export", "a test", {})
                time.sleep(0.1)

    side_by_side(write, write)
    with workspace.catalog.snapshot() as connection:
        assert connection.scalar(text("SHOW transaction_isolation")) == "repeatable read"
        assert [record.seq for record in ledger.records(connection)] == list(range(1, 11))

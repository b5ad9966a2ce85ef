"""Commands to interrupt, each with the workspace that it starts from and the one that it must end in."""

import re
import shutil
import sqlite3
import tempfile
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path

from indexmill.core.files import sha256_of
from indexmill.governance.audit.integrity import verify_workspace
from indexmill.store import ledger
from indexmill.store.workspace import Workspace
from tests.crashes import faults
from tests.support import Mill

_RANDOM = re.compile("[0-9a-f]{32}")


@dataclass
class Scene:
    command: tuple
    user: str | None
    start: Path
    writes: list
    """Each write of the undisturbed command."""
    files: list
    records: list
    recovered_from: set = field(default_factory=set)

    @classmethod
    def played(cls, mill, *command):
        """Run the command undisturbed in the mill's workspace."""
        start = Path(tempfile.mkdtemp(dir=mill.home.parent)) / "home"
        if mill.home.exists():
            shutil.copytree(mill.home, start)
        writes = faults.writes_of(mill, command)
        return cls(command, mill.user, start, writes, stored_files(mill.home), kinds_on_record(mill.home))

    def set_up(self, home):
        shutil.rmtree(home, ignore_errors=True)
        if self.start.exists():
            shutil.copytree(self.start, home)
        return Mill(home, self.user)

    def check_recovery(self, mill):
        """Nothing half made is on show, and the same command again ends as if nothing had happened."""
        # Many faults leave the same state, such as those inside one transaction. It is tried once.
        if (state := state_of(mill.home)) in self.recovered_from:
            return
        assert verify_workspace(Workspace(mill.home)).faults == []
        on_show, in_the_end = editions(stored_files(mill.home)), editions(self.files)
        assert on_show.items() <= in_the_end.items()

        mill(*self.next_command(mill))
        found = stored_files(mill.home)
        assert found == self.files, sorted(set(found) ^ set(self.files))
        assert kinds_on_record(mill.home) == self.records
        assert verify_workspace(Workspace(mill.home)).faults == []
        self.recovered_from.add(state)

    def next_command(self, mill):
        """A proposal or an approval that is on record is not made again: the index is just run."""
        is_on_record = (
            len(kinds_on_record(mill.home)) > len(kinds_on_record(self.start)) if self.user else False
        )
        return ("run", "small", "--date", "2024-03-04") if is_on_record else self.command


def stored_files(home):
    """Every file but the catalog and the locks, with its hash.

    An input file's name is random, and a notice has the time of its approval.
    """
    return sorted(
        (
            re.sub(r"-[0-9a-f]{32}\.parquet$", "", str(path.relative_to(home))),
            None if path.parent.name.startswith("notice_") else sha256_of(path),
        )
        for path in home.rglob("*")
        if path.is_file() and not path.name.startswith("catalog.sqlite") and not path.name.endswith("lock")
    )


def state_of(home):
    """All that a fault has left: each folder and file, each stored file's hash, and the catalog's rows."""
    # First, since opening the catalog removes a journal.
    names = sorted(_RANDOM.sub("", str(path.relative_to(home))) for path in home.rglob("*"))
    files = sorted((_RANDOM.sub("", name), sha256 or "") for name, sha256 in stored_files(home))
    rows = []
    if (home / "catalog.sqlite").exists():
        # On a copy, so that the recovery still finds the catalog as the fault left it.
        with tempfile.TemporaryDirectory() as folder:
            for path in home.glob("catalog.sqlite*"):
                shutil.copy(path, folder)
            with closing(sqlite3.connect(Path(folder, "catalog.sqlite"))) as catalog:
                tables = catalog.execute("select name from sqlite_master where type = 'table'").fetchall()
                rows = [(name, *catalog.execute(f'select count(*) from "{name}"')) for (name,) in tables]
    return tuple(names), tuple(files), tuple(rows)


def editions(files):
    found = {}
    for name, sha256 in files:
        if folder := re.match(r"publications/\w+/[\w-]+_v\d+/", name):
            found.setdefault(folder[0], []).append((name, sha256))
    return found


def kinds_on_record(home):
    with Workspace(home).catalog.read() as connection:
        return [(r.kind, r.subject) for r in ledger.records(connection) if r.kind != "run_failed"]

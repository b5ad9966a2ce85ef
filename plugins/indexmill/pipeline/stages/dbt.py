"""Running the dbt project, in this process, on a private DuckDB file."""

import hashlib
import os
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import duckdb

from indexmill.core.code import code_version, dbt_project, dbt_project_sha256
from indexmill.core.errors import IndexmillError
from indexmill.core.files import scratch_folder, written_aside
from indexmill.engine.contract import Tables

_SCRATCH_VARIABLE = "INDEXMILL_SCRATCH"
# Tables are read once or twice and thrown away, so they are not worth compressing into the file. Beyond the
# limit DuckDB spills beside it, but each of its threads needs a share of the memory first.
_SCRATCH_SETTINGS = """
    attach ':memory:' as work;
    use work;
    set memory_limit = '700MB';
    set threads = least(current_setting('threads'), 4);
    set preserve_insertion_order = false;
"""


class Scratch:
    """A DuckDB database with the sources in it. One writer locks out all others, so nothing shares it."""

    _manifest: Any = None

    def __init__(self, folder: Path, database: duckdb.DuckDBPyConnection) -> None:
        self._folder, self.database = folder, database
        """dbt opens the same file in this process, and so finds what is attached to it in memory."""

    def dbt(self, *arguments: str) -> list[Any]:
        """Run a dbt command and give each node's result. Any failure, of a data test too, is an error."""
        Scratch._manifest = Scratch._manifest or self._parse()
        return list(self._invoke([*arguments, "--no-write-json"], Scratch._manifest))

    def _parse(self) -> Any:
        """The parsed project is kept in the user's cache, which spares each later process two seconds.

        dbt's own partial parsing would start afresh each time, because the scratch file's folder changes.
        """
        from dbt.contracts.graph.manifest import Manifest
        from dbt.parser.manifest import extended_mashumuro_decoder

        cache_home = Path(os.environ.get("XDG_CACHE_HOME") or Path("~/.cache").expanduser())
        identity = f"{dbt_project()} {dbt_project_sha256()} {code_version()['libraries']}"
        cached = cache_home / "indexmill" / f"manifest-{hashlib.sha256(identity.encode()).hexdigest()[:24]}"
        # A cache that is absent or unreadable in any way only costs a parse.
        with suppress(Exception):
            manifest = Manifest.from_msgpack(cached.read_bytes(), decoder=extended_mashumuro_decoder)
            manifest.build_flat_graph()
            return manifest
        manifest = self._invoke(["parse", "--no-write-json"], None)
        with suppress(OSError), written_aside(cached) as aside:
            shutil.copyfile(self._folder / "target" / "partial_parse.msgpack", aside)
        return manifest

    def _invoke(self, arguments: Sequence[str], manifest: Any) -> Any:
        from dbt.adapters.duckdb.connections import DuckDBConnectionManager
        from dbt.cli.main import dbtRunner

        os.environ[_SCRATCH_VARIABLE] = str(self._folder)
        options = {
            "--project-dir": dbt_project(),
            "--profiles-dir": dbt_project(),
            "--target": "scratch",
            "--target-path": self._folder / "target",
            "--log-path": self._folder / "logs",
            "--log-level": "none",
            "--log-level-file": "none",
        }
        flags = [f"{flag}={value}" for flag, value in options.items()]
        try:
            outcome = dbtRunner(manifest).invoke([*arguments, *flags, "--no-send-anonymous-usage-stats"])
        finally:
            DuckDBConnectionManager.close_all_connections()
        if isinstance(outcome.exception, KeyboardInterrupt):
            raise outcome.exception
        if outcome.exception:
            raise IndexmillError(f"dbt failed: {outcome.exception}")
        if not outcome.success:
            faults = [f"{r.node.name}: {r.message}" for r in outcome.result if r.status in ("error", "fail")]
            raise IndexmillError("dbt failed:\n" + "\n".join(faults))
        return outcome.result


@contextmanager
def scratch_with(sources: Tables) -> Iterator[Scratch]:
    with scratch_folder() as folder, duckdb.connect(folder / "scratch.duckdb") as database:
        database.execute(_SCRATCH_SETTINGS)
        database.execute("create schema run")
        for name, table in sources.items():
            database.from_arrow(table).create(f"run.{name}")
        yield Scratch(folder, database)

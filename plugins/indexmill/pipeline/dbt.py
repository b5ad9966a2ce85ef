"""Running the dbt project, in this process, on a private DuckDB file."""

import hashlib
import os
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import duckdb

from indexmill.errors import IndexmillError
from indexmill.families.contract import Tables
from indexmill.pipeline.code import dbt_project, dbt_project_sha256
from indexmill.store.files import written_aside

_PARSE_FILE = "partial_parse.msgpack"
_SCRATCH_VARIABLE = "INDEXMILL_SCRATCH"
_manifests: dict[str, Any] = {}


class Scratch:
    """A DuckDB file with the sources in it. One writer locks out all others, so nothing shares it."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def connect(self) -> duckdb.DuckDBPyConnection:
        return duckdb.connect(self._folder / "scratch.duckdb")

    def dbt(self, *arguments: str) -> list[Any]:
        """Run a dbt command and give each node's result. Any failure, of a data test too, is an error."""
        key = dbt_project_sha256()
        if key not in _manifests:
            _manifests[key] = self._parse()
        return list(self._invoke([*arguments, "--no-write-json"], _manifests[key]))

    def _parse(self) -> Any:
        """dbt's parse file is kept in the user's cache, which spares each later process a few seconds."""
        cache_home = Path(os.environ.get("XDG_CACHE_HOME") or Path("~/.cache").expanduser())
        place = hashlib.sha256(bytes(dbt_project())).hexdigest()[:16]
        cached, own = (
            cache_home / "indexmill" / f"{place}-{_PARSE_FILE}",
            self._folder / "target" / _PARSE_FILE,
        )
        own.parent.mkdir(exist_ok=True)
        with suppress(OSError):
            shutil.copyfile(cached, own)
        manifest = self._invoke(["parse", "--no-write-json"], None)
        with suppress(OSError), written_aside(cached) as aside:
            shutil.copyfile(own, aside)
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
        if outcome.exception:
            raise IndexmillError(f"dbt failed: {outcome.exception}")
        if not outcome.success:
            faults = [f"{r.node.name}: {r.message}" for r in outcome.result if r.status in ("error", "fail")]
            raise IndexmillError("dbt failed:\n" + "\n".join(faults))
        return outcome.result


@contextmanager
def scratch_with(sources: Tables) -> Iterator[Scratch]:
    with tempfile.TemporaryDirectory(prefix="indexmill-") as folder:
        scratch = Scratch(Path(folder))
        with scratch.connect() as database:
            database.execute("create schema run")
            for name, table in sources.items():
                database.from_arrow(table).create(f"run.{name}")
        yield scratch

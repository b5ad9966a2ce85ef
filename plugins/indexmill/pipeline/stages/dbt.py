"""Running the dbt project, in this process, on a private DuckDB file."""

import hashlib
import json
import logging
import os
import shutil
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext, suppress
from functools import cached_property
from pathlib import Path
from threading import Lock
from typing import Any, ClassVar

import duckdb

from indexmill.core.code import code_version, dbt_project, dbt_project_sha256
from indexmill.core.errors import IndexmillError, InvalidInput
from indexmill.core.files import scratch_folder, written_aside
from indexmill.engine.contract import Tables
from indexmill.pipeline.runs.dbt_package import DbtPackage
from indexmill.pipeline.stages.dbt_overhead import without_overhead

log = logging.getLogger(__name__)

OUR_PACKAGE = "indexmill"
_SCRATCH_VARIABLE, _PACKAGES_VARIABLE = "INDEXMILL_SCRATCH", "INDEXMILL_DBT_PACKAGES"
# Tables are read once or twice and thrown away, so they are not worth compressing into the file. Beyond the
# limit DuckDB spills beside it, but each of its threads needs a share of the memory first.
_SCRATCH_SETTINGS = """
    attach ':memory:' as work;
    use work;
    set memory_limit = '700MB';
    set threads = least(current_setting('threads'), 4);
    set preserve_insertion_order = false;
"""
# dbt only warns of a test on a misspelt model, and then leaves the test out.
_NEVER_SKIPPED = json.dumps({"error": ["NodeNotFoundOrDisabled", "NoNodeForYamlKey"]})
_ROWS_QUOTED = 3
_CACHE_SECONDS = 30 * 24 * 3600
_ONE_AT_A_TIME = Lock()
"""dbt keeps its flags and its connection in globals, and reads the process's environment."""


class Scratch:
    """A DuckDB database with the sources in it. One writer locks out all others, so nothing shares it."""

    _manifest_of_ours: ClassVar[Any] = None

    def __init__(self, folder: Path, database: duckdb.DuckDBPyConnection, package: DbtPackage) -> None:
        self._folder, self.package, self.database = folder, package, database
        """dbt opens the same file in this process, and so finds what is attached to it in memory."""
        self._package_folder = folder / "packages" / "workspace"
        package.install(self._package_folder)

    def dbt(self, *arguments: str) -> list[Any]:
        """Run a dbt command and give each node's result. Any failure, of a data test too, is an error."""
        outcome = self.attempt(*arguments)
        if not outcome.success:
            faults = [self._fault(r) for r in outcome.result if r.status in ("error", "fail")]
            raise IndexmillError("dbt failed:\n" + "\n".join(faults))
        for result in outcome.result:
            if result.status == "warn":
                log.warning("dbt warns: %s", self._fault(result))
        return list(outcome.result)

    def attempt(self, *arguments: str) -> Any:
        """dbt's outcome, whether or not each node succeeds."""
        return self._invoke_quietly(arguments, self.manifest)

    @cached_property
    def manifest(self) -> Any:
        """The parsed project, with the workspace's package."""
        if self.package != DbtPackage():
            return self.new_manifest()
        Scratch._manifest_of_ours = Scratch._manifest_of_ours or self.new_manifest()
        return Scratch._manifest_of_ours

    def new_manifest(self) -> Any:
        """One that no other call shares, so that dbt may change it."""
        if missing := self.package.missing_rules():
            raise InvalidInput(missing[0])
        manifest = self._parse()
        if read := sorted(set(manifest.env_vars) - {_SCRATCH_VARIABLE, _PACKAGES_VARIABLE}):
            raise InvalidInput(
                f"The workspace's dbt folder reads the environment variable {read[0]}, which a replay would "
                "not have. Write the value in the model, or in a seed."
            )
        for node in manifest.nodes.values():
            if node.resource_type == "seed" and node.package_name != OUR_PACKAGE:
                node.root_path = str(self._package_folder)
        return manifest

    def invoke(
        self,
        arguments: Sequence[str],
        defaults: Mapping[str, object],
        manifest: Any = None,
        *,
        is_quiet: bool = False,
    ) -> Any:
        """`defaults` are dbt's environment variables, which a flag among the arguments overrules."""
        ours = {
            "DBT_PROJECT_DIR": dbt_project(),
            "DBT_PROFILES_DIR": dbt_project(),
            "DBT_TARGET": "scratch",
            "DBT_SEND_ANONYMOUS_USAGE_STATS": False,
            _SCRATCH_VARIABLE: self._folder,
            _PACKAGES_VARIABLE: self._package_folder.parent,
        }
        with (
            _ONE_AT_A_TIME,
            _environment({**ours, **defaults}),
            without_overhead() if is_quiet else nullcontext(),
        ):
            from dbt.adapters.duckdb.connections import DuckDBConnectionManager
            from dbt.cli.main import dbtRunner

            try:
                outcome = dbtRunner(manifest).invoke(list(arguments))
            finally:
                DuckDBConnectionManager.close_all_connections()
        if isinstance(outcome.exception, KeyboardInterrupt):
            raise outcome.exception
        return outcome

    def _invoke_quietly(self, arguments: Sequence[str], manifest: Any) -> Any:
        quiet = {
            "DBT_TARGET_PATH": self._folder / "target",
            "DBT_LOG_PATH": self._folder / "logs",
            "DBT_LOG_LEVEL": "none",
            "DBT_LOG_LEVEL_FILE": "none",
            "DBT_WRITE_JSON": False,
        }
        variables = json.dumps({"custom_rules": self.package.rules})
        outcome = self.invoke([*arguments, "--vars", variables], quiet, manifest, is_quiet=True)
        if outcome.exception:
            raise IndexmillError(f"dbt failed: {outcome.exception}")
        return outcome

    def _parse(self) -> Any:
        """The parsed project is kept in the user's cache, which spares each later process two seconds.

        dbt's own partial parsing would start afresh each time, because the scratch file's folder changes.
        """
        with _ONE_AT_A_TIME, _environment({}):
            from dbt.contracts.graph.manifest import Manifest
            from dbt.parser.manifest import extended_mashumuro_decoder

        cache_home = Path(os.environ.get("XDG_CACHE_HOME") or Path("~/.cache").expanduser())
        identity = f"{dbt_project()} {dbt_project_sha256()} {code_version()['libraries']} {self.package}"
        cached = cache_home / "indexmill" / f"manifest-{hashlib.sha256(identity.encode()).hexdigest()[:24]}"
        # A cache that is absent or unreadable in any way only costs a parse.
        with suppress(Exception):
            manifest = Manifest.from_msgpack(cached.read_bytes(), decoder=extended_mashumuro_decoder)
            manifest.build_flat_graph()
            return manifest
        manifest = self._invoke_quietly(["parse", "--warn-error-options", _NEVER_SKIPPED], None).result
        with suppress(OSError), written_aside(cached) as aside:
            shutil.copyfile(self._folder / "target" / "partial_parse.msgpack", aside)
        with suppress(OSError):
            for other in cached.parent.glob("manifest-*"):
                if other.stat().st_mtime < time.time() - _CACHE_SECONDS:
                    other.unlink()
        return manifest

    def _fault(self, result: Any) -> str:
        fault = f"{result.node.name}: {result.message}"
        if result.node.resource_type == "test" and result.failures:
            with suppress(duckdb.Error):
                found = self.database.sql(result.node.compiled_code).order("all").limit(_ROWS_QUOTED)
                for row in found.fetchall():
                    fault += "\n  " + ", ".join(f"{n} {v}" for n, v in zip(found.columns, row, strict=True))
        return fault


@contextmanager
def _environment(variables: Mapping[str, object]) -> Iterator[None]:
    """These variables, and none that the caller has set for a dbt project of their own."""
    names = {*variables, *(name for name in os.environ if name.startswith("DBT_"))}
    theirs = {name: os.environ.pop(name) for name in names if name in os.environ}
    os.environ.update({name: str(value) for name, value in variables.items()})
    try:
        yield
    finally:
        for name in variables:
            os.environ.pop(name, None)
        os.environ.update(theirs)


@contextmanager
def scratch_with(sources: Tables, package: DbtPackage | None = None) -> Iterator[Scratch]:
    with scratch_folder() as folder, duckdb.connect(folder / "scratch.duckdb") as database:
        database.execute(_SCRATCH_SETTINGS)
        database.execute("create schema run")
        for name, table in sources.items():
            database.from_arrow(table).create(f"run.{name}")
        yield Scratch(folder, database, package or DbtPackage())

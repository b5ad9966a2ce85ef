"""Gathers the commands, and runs one."""

import atexit
import gc
import importlib
import logging
import os
import sys
from functools import cache
from typing import Annotated, Any

import typer

from indexmill.cli.failures import failures_reported
from indexmill.cli.options import Home
from indexmill.core.version import VERSION

_MODULES_BY_HEADING = {
    "Start": ("demo", "new", "load", "withdraw", "fetch"),
    "Calculate": ("check", "calculate", "up", "status", "files", "transfers"),
    "Read": ("results", "calendars", "analytics", "sql", "dbt", "report", "compare", "reconcile"),
    "Audit and correct": ("explain", "audit", "overrides", "proposals", "challenges"),
}


def build_app() -> typer.Typer:
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
    app.callback()(_before_any_command)
    for heading, modules in _MODULES_BY_HEADING.items():
        for name in modules:
            commands = importlib.import_module(f"indexmill.cli.{name}").commands
            for command in (*commands.registered_commands, *commands.registered_groups):
                command.rich_help_panel = heading
            app.add_typer(commands)
    return app


def _print_version(asked: bool) -> None:
    if asked:
        print(f"indexmill {VERSION}")
        raise typer.Exit


def _before_any_command(
    context: typer.Context,
    home: Home = None,
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Calculate bond and strategy indices, explain each level, and reproduce it bit for bit.

    Example: indexmill demo
    """
    if home is not None:
        before = os.environ.get("INDEXMILL_HOME", "")
        os.environ["INDEXMILL_HOME"] = str(home)
        context.call_on_close(lambda: os.environ.update(INDEXMILL_HOME=before))


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        prefix = "warning: " if record.levelno >= logging.WARNING else ""
        # sys.stderr is looked up each time, because a progress bar swaps it.
        print(f"{prefix}{record.getMessage()}", file=sys.stderr)


@cache
def _command() -> Any:
    """Reading every command's signature takes longer than many a command, so a process does it once."""
    return typer.main.get_command(build_app())


def main(arguments: list[str] | None = None) -> None:
    # Importing dbt and Great Expectations makes millions of lasting objects; looking for cycles among them
    # as often as Python does by default, and again on the way out, costs seconds.
    gc.set_threshold(100_000, 50, 100)
    atexit.register(gc.freeze)
    log, notes = logging.getLogger("indexmill"), _Notes()
    log.setLevel(logging.INFO)
    log.addHandler(notes)
    log.propagate = False
    try:
        with failures_reported():
            _command()(arguments, prog_name="indexmill")
    finally:
        log.removeHandler(notes)
        log.propagate = True

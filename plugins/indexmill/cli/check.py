"""`indexmill check`."""

import logging
from dataclasses import asdict

import typer

from indexmill.cli.options import Format, Home, RulebookName, TableFormat, ToDay, open_rulebook
from indexmill.cli.output import print_table

commands = typer.Typer()
log = logging.getLogger(__name__)


@commands.command()
def check(name: RulebookName, to: ToDay = None, form: Format = TableFormat.table, home: Home = None) -> None:
    """List the tables, series, bonds and dates that a run still lacks. Exits 1 if one would stop it.

    Example: indexmill check veqtor --to 2025-12-31
    """
    import pyarrow as pa

    from indexmill.pipeline.runs.readiness import find_gaps

    gaps = find_gaps(*open_rulebook(home, name), to)
    schema = pa.schema({"table": "string", "subject": "string", "detail": "string", "stops_run": "bool"})
    print_table(pa.Table.from_pylist([asdict(gap) for gap in gaps], schema), form)
    if not gaps:
        log.info("Nothing is missing.")
    if any(gap.stops_run for gap in gaps):
        raise typer.Exit(1)

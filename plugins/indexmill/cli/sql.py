"""`indexmill sql`."""

from typing import TYPE_CHECKING, Annotated

import typer

from indexmill.cli.options import Format, Home, TableFormat, open_workspace
from indexmill.cli.output import print_table
from indexmill.core.errors import InvalidInput

if TYPE_CHECKING:
    import duckdb
    import pyarrow as pa

commands = typer.Typer()


@commands.command()
def sql(
    query: Annotated[
        str | None, typer.Argument(help="In DuckDB's SQL. `show all tables` lists the views.")
    ] = None,
    views: Annotated[
        bool, typer.Option("--views", help="Print the SQL that makes the views, for DuckDB's own shell.")
    ] = False,
    form: Format = TableFormat.table,
    home: Home = None,
) -> None:
    """Query what is published and loaded, even while runs go on.

    Example: indexmill sql 'select index_id, max(date) from levels group by all'
    """
    import duckdb

    from indexmill.store.views import connect, view_script

    if bool(query) == views:
        raise typer.BadParameter("give either a query or --views.")
    workspace = open_workspace(home)
    if not query:
        print(view_script(workspace), end="")
        return
    try:
        with connect(workspace, query) as database:
            answer = _answer(database, query)
        if answer is not None:
            print_table(answer, form)
    except duckdb.Error as error:
        raise InvalidInput(str(error)) from None
    except OverflowError:
        raise InvalidInput("The answer has a date outside the years 1 to 9999. Cast it to varchar.") from None


def _answer(database: "duckdb.DuckDBPyConnection", query: str) -> "pa.Table | None":
    """On a thread of its own, because DuckDB meets Ctrl-C by waiting for the query's running tasks."""
    from concurrent.futures import ThreadPoolExecutor

    def ask() -> "pa.Table | None":
        relation = database.sql(query)
        return None if relation is None else relation.to_arrow_table()

    with ThreadPoolExecutor(1) as thread:
        try:
            return thread.submit(ask).result()
        except KeyboardInterrupt:
            database.interrupt()
            raise

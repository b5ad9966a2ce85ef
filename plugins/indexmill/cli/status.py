"""The command that says what needs a person."""

import json
import logging
from datetime import UTC, datetime
from io import BytesIO
from typing import TYPE_CHECKING, Annotated

import typer

from indexmill.cli.options import Format, Home, TableFormat, open_workspace
from indexmill.cli.output import print_table

if TYPE_CHECKING:
    import pyarrow as pa

    from indexmill.governance.status.lines import IndexStatus

commands = typer.Typer()
log = logging.getLogger(__name__)

_COLUMNS = ("index_id", "last_published", "status", "date", "detail")


@commands.command()
def status(
    name: Annotated[str | None, typer.Argument(metavar="[RULEBOOK]", help="Only this index.")] = None,
    check: Annotated[bool, typer.Option("--check", help="Exit 1 if anything needs a person.")] = False,
    form: Format = TableFormat.table,
    home: Home = None,
) -> None:
    """Print each index's last published day, what is late or held and why, and its next events.

    Example: indexmill status --check
    """
    from indexmill.governance.status.lines import QUIET
    from indexmill.governance.status.report import workspace_status

    workspace = open_workspace(home)
    indices = workspace_status(workspace, _now(), name)
    print_table(_as_table(indices), form)
    if not indices:
        log.info("%s has no rulebook of its own, and nothing has been run in it.", workspace.home)
    # A monitor that looks at the wrong folder must not report that all is well.
    if check and (not indices or any(line.status not in QUIET for i in indices for line in i.lines)):
        raise typer.Exit(1)


@commands.command()
def metrics(home: Home = None) -> None:
    """Print each index's state, lateness, fallback weight and stage times, for Prometheus.

    Example: indexmill metrics
    """
    from indexmill.governance.status.metrics import metrics_text
    from indexmill.governance.status.report import workspace_status

    workspace, now = open_workspace(home), _now()
    print(metrics_text(workspace, workspace_status(workspace, now), now), end="")


def _now() -> datetime:
    return datetime.now(UTC)


def _as_table(indices: "list[IndexStatus]") -> "pa.Table":
    """By way of JSON, because Arrow imports pandas to convert a list, which takes a third of a second."""
    import pyarrow as pa
    from pyarrow import json as arrow_json

    rows = [
        (index.index_id, index.last_published, line.status, line.day, " ".join(line.detail.splitlines()))
        for index in indices
        for line in index.lines
    ]
    schema = pa.schema(dict.fromkeys(_COLUMNS, pa.string()))
    text = "\n".join(
        json.dumps(dict(zip(_COLUMNS, row, strict=True)), default=str, ensure_ascii=False) for row in rows
    )
    # A file's name need not be valid Unicode, and the reader refuses empty input.
    content = f"{text}\n".encode(errors="replace")
    return arrow_json.read_json(
        BytesIO(content),
        arrow_json.ReadOptions(use_threads=False, block_size=len(content)),
        arrow_json.ParseOptions(explicit_schema=schema),
    )

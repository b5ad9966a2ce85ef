"""Arguments and options that many commands share."""

import logging
from datetime import UTC, date, datetime, time
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from indexmill.rulebooks.model import Rulebook
    from indexmill.store.workspace import Workspace

log = logging.getLogger(__name__)


class TableFormat(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"


def _parse_day(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise typer.BadParameter(f"{text!r} is not a date written as YYYY-MM-DD.") from None


def _parse_moment(text: str) -> datetime:
    try:
        is_day = len(text) <= len("YYYY-MM-DD")
        moment = (
            datetime.combine(date.fromisoformat(text), time.max) if is_day else datetime.fromisoformat(text)
        )
    except ValueError:
        raise typer.BadParameter(f"{text!r} is not written as 2025-06-02 or 2025-06-02T18:30.") from None
    return moment if moment.tzinfo else moment.replace(tzinfo=UTC)


def parse_path(text: str) -> Path:
    """An unset shell variable gives empty text, which as a path would mean the current folder."""
    if not text:
        raise typer.BadParameter("it is empty.")
    return Path(text)


def day_option(flag: str, help: str) -> Any:
    return typer.Option(flag, parser=_parse_day, metavar="YYYY-MM-DD", help=help, show_default=False)


Home = Annotated[
    Path | None,
    typer.Option(
        "--home",
        parser=parse_path,
        metavar="DIR",
        help="The workspace. Default: INDEXMILL_HOME, else ./indexmill-home.",
    ),
]
Format = Annotated[TableFormat, typer.Option("--format", help="csv and json print the data alone.")]
RulebookName = Annotated[str, typer.Argument(metavar="RULEBOOK", help="A rulebook's id, or its YAML file.")]
Reason = Annotated[str, typer.Option("--reason", help="Why. It goes on the record.", show_default=False)]
AsOf = Annotated[
    datetime | None,
    typer.Option(
        "--as-of",
        parser=_parse_moment,
        metavar="TIME",
        help="What was published by this time, in UTC unless it has an offset. A date means its end.",
    ),
]
FromDay = Annotated[date | None, day_option("--from", "The first day.")]
ToDay = Annotated[date | None, day_option("--to", "The last day.")]


def open_workspace(home: Path | None, *, needs_data: bool = True) -> "Workspace":
    """A workspace is made on first use, so a mistyped --home shows only as one that is empty."""
    from indexmill.store.inputs import latest_load
    from indexmill.store.workspace import Workspace

    workspace = Workspace(home)
    if needs_data and not latest_load(workspace):
        log.warning(
            "Nothing is loaded in the workspace %s. If you meant another, set --home or INDEXMILL_HOME.",
            workspace.home,
        )
    return workspace


def open_rulebook(home: Path | None, name: str, *, needs_data: bool = True) -> tuple["Workspace", "Rulebook"]:
    from indexmill.pipeline.runs.rulebooks import find_rulebook

    workspace = open_workspace(home, needs_data=needs_data)
    return workspace, find_rulebook(workspace, name)


def require_order(first: date | None, last: date | None) -> None:
    if first and last and first > last:
        raise typer.BadParameter(f"--from {first} is after --to {last}.")

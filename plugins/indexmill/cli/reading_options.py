"""The options that say how to read a user's file, for every command that reads one."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer

_PANEL = "How to read the files"


def _option(kind: Any, flag: str, metavar: str, help: str) -> Any:
    return Annotated[kind | None, typer.Option(flag, metavar=metavar, help=help, rich_help_panel=_PANEL)]


TableName = Annotated[
    str | None,
    typer.Option("--table", metavar="NAME", help="Default: from the name or header.", rich_help_panel=_PANEL),
]
MappingName = Annotated[
    str | None,
    typer.Option(
        "--mapping", metavar="FILE", help="A mapping, or a saved one's name.", rich_help_panel=_PANEL
    ),
]

_BY_COLUMN = {
    "columns": ("--column", "OURS=THEIRS", "Rename a column."),
    "constants": ("--set", "OURS=VALUE", "One value for all rows."),
    "joins": ("--join", "OURS=TEMPLATE", "Join columns, as in bond_id={Type}_{Maturity:%Y-%m-%d}."),
    "scale": ("--scale", "OURS=FACTOR", "Multiply a column."),
    "ratios": ("--ratio", "OURS=A/B", "Divide two columns."),
    "where": ("--where", "THEIRS=VALUE", "Keep only such rows."),
    "skip": ("--skip", "THEIRS=VALUE", "Leave such rows out."),
    "subtract": ("--subtract", "THEIRS=VALUE", "With --accumulate, take such rows off."),
}
_OPTIONS = {
    **{key: _option(list[str], *texts) for key, texts in _BY_COLUMN.items()},
    "date_format": _option(str, "--date-format", "FORM", "day-first, month-first, or like %d/%m/%Y."),
    "decimal": _option(str, "--decimal", "point|comma", "The decimal mark."),
    "delimiter": _option(str, "--delimiter", "MARK", "One character, or tab."),
    "encoding": _option(str, "--encoding", "NAME", "Such as cp1250."),
    "sheet": _option(str, "--sheet", "NAME", "The sheet of a workbook."),
    "header_row": _option(int, "--header-row", "N", "The header's line, from 1, or 0 for none."),
    "section": _option(str, "--section", "TITLE", "Of several tables, the one under this title."),
    "record": _option(str, "--record", "TAG", "The XML element that is a row."),
    "accumulate": _option(bool, "--accumulate", "", "The amounts are changes, to be summed."),
}


def with_reading_options(command: Callable[..., None]) -> Callable[..., None]:
    """Offer the options in place of the command's `settings`, which gets them under a mapping's keys."""

    @functools.wraps(command)
    def gather(**arguments: Any) -> None:
        given = {key: value for key in _OPTIONS if (value := arguments.pop(key)) is not None}
        settings = {
            key: _by_column(key, value) if key in _BY_COLUMN else value for key, value in given.items()
        }
        command(**arguments, settings=settings)

    own = [p for p in inspect.signature(command).parameters.values() if p.name != "settings"]
    added = [
        inspect.Parameter(key, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=option)
        for key, option in _OPTIONS.items()
    ]
    gather.__signature__ = inspect.Signature([*own, *added])  # type: ignore[attr-defined]
    gather.__annotations__ = {p.name: p.annotation for p in (*own, *added)}
    return gather


def _by_column(key: str, texts: list[str]) -> dict[str, Any]:
    flag, form, _ = _BY_COLUMN[key]
    found: dict[str, Any] = {}
    for text in texts:
        if "=" not in text:
            raise typer.BadParameter(f"it must have the form {form}.", param_hint=flag)
        name, value = map(str.strip, text.split("=", 1))
        if key in ("where", "skip", "subtract"):
            found.setdefault(name, []).append(value)
        elif name in found:
            raise typer.BadParameter(f"it is given twice for {name}.", param_hint=flag)
        else:
            found[name] = value.split("/") if key == "ratios" else value
    return found

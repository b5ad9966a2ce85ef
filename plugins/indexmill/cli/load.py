"""`indexmill load`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from indexmill.cli.options import Format, Home, TableFormat, open_workspace
from indexmill.cli.output import print_table, progress_bars

commands = typer.Typer()

_SUMMARY = ("file", "table", "load_id", "rows", "new", "changed")


def _reading(flag: str, metavar: str, help: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=help, rich_help_panel="How to read the files")


def _pairs(flag: str, given: list[str] | None) -> list[tuple[str, str]]:
    if any("=" not in text for text in given or []):
        raise typer.BadParameter("it must have the form NAME=VALUE.", param_hint=flag)
    return [(name.strip(), value.strip()) for name, value in (text.split("=", 1) for text in given or [])]


def _grouped(flag: str, given: list[str] | None) -> dict[str, list[str]]:
    pairs = _pairs(flag, given)
    return {name: [value for other, value in pairs if other == name] for name, _ in pairs}


@commands.command()
def load(
    paths: Annotated[list[Path], typer.Argument(metavar="PATH...", help="Files, or folders of them.")],
    table: Annotated[str | None, _reading("--table", "NAME", "Default: from the name or header.")] = None,
    mapping: Annotated[str | None, _reading("--mapping", "FILE", "A mapping, or a saved one's name.")] = None,
    column: Annotated[list[str] | None, _reading("--column", "OURS=THEIRS", "Rename a column.")] = None,
    constant: Annotated[list[str] | None, _reading("--set", "OURS=VALUE", "One value for all rows.")] = None,
    scale: Annotated[list[str] | None, _reading("--scale", "OURS=FACTOR", "Multiply a column.")] = None,
    ratio: Annotated[list[str] | None, _reading("--ratio", "OURS=A/B", "Divide two columns.")] = None,
    where: Annotated[list[str] | None, _reading("--where", "THEIRS=VALUE", "Keep only such rows.")] = None,
    skip: Annotated[list[str] | None, _reading("--skip", "THEIRS=VALUE", "Leave such rows out.")] = None,
    date_format: Annotated[
        str | None, _reading("--date-format", "FORM", "day-first, month-first, or a pattern like %d/%m/%Y.")
    ] = None,
    decimal: Annotated[str | None, _reading("--decimal", "point|comma", "The decimal mark.")] = None,
    delimiter: Annotated[str | None, _reading("--delimiter", "MARK", "One character, or tab.")] = None,
    encoding: Annotated[str | None, _reading("--encoding", "NAME", "Such as cp1250.")] = None,
    sheet: Annotated[str | None, _reading("--sheet", "NAME", "The sheet of a workbook.")] = None,
    header_row: Annotated[int | None, _reading("--header-row", "N", "The header's line, from 1.")] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Show how files would be read.")] = False,
    again: Annotated[
        bool, typer.Option("--again", help="Go back to the values of a file that was corrected since.")
    ] = False,
    form: Format = TableFormat.table,
    home: Home = None,
) -> None:
    """Load files, or every data file directly in a folder: all or nothing.

    Example: indexmill load vendor.xlsx --table prices --column bond_id=ISIN --column 'bid=Clean Price'
    """
    import pyarrow as pa

    from indexmill.inputs.loading import load_files
    from indexmill.inputs.mapping import make_mapping

    settings = {
        "table": table,
        "columns": dict(_pairs("--column", column)),
        "constants": dict(_pairs("--set", constant)),
        "scale": dict(_pairs("--scale", scale)),
        "ratios": {name: parts.split("/") for name, parts in _pairs("--ratio", ratio)},
        "where": _grouped("--where", where),
        "skip": _grouped("--skip", skip),
        "date_format": date_format,
        "decimal": decimal,
        "delimiter": delimiter,
        "encoding": encoding,
        "sheet": sheet,
        "header_row": header_row,
    }
    options = make_mapping(
        {key: value for key, value in settings.items() if value is not None}, "The options"
    )
    with progress_bars() as progress:
        reports = load_files(
            open_workspace(home),
            paths,
            mapping=mapping,
            options=options,
            again=again,
            dry_run=dry_run,
            progress=progress,
        )
    if dry_run and form is TableFormat.table:
        for report in reports:
            print(f"{report.file} would give {report.rows:,} rows of {report.table}, starting:")
            print_table(report.sample, form)
        print("Nothing was loaded.")
    else:
        names = [name for name in _SUMMARY if not dry_run or name in ("file", "table", "rows")]
        print_table(pa.table({name: [getattr(report, name) for report in reports] for name in names}), form)

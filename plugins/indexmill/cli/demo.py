"""The demo."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from indexmill.cli.options import TableFormat
from indexmill.cli.output import print_table, progress_bars

commands = typer.Typer()


@commands.command()
def demo(
    folder: Annotated[Path, typer.Option(help="Where its input files, workspace and report go.")] = Path(
        "indexmill-demo"
    ),
) -> None:
    """Run every family for two years on a synthetic market, in a workspace of its own, and report on them.

    Example: indexmill demo
    """
    import pyarrow as pa

    from indexmill.demo.setup import LAST_DAY, claim_folder, write_demo
    from indexmill.demo.summary import summarise
    from indexmill.inputs.loading import load_files
    from indexmill.pipeline.runs.rulebooks import find_rulebook
    from indexmill.reports.folder import write_report
    from indexmill.reports.published import Published
    from indexmill.runner.execution import backfill
    from indexmill.store.workspace import Workspace

    folder = folder.expanduser()
    claim_folder(folder)
    home = folder / "home"
    # Its own catalog, so that synthetic rows cannot reach one that the environment names.
    workspace = Workspace(home, catalog_url=f"sqlite:///{home.resolve() / 'catalog.sqlite'}")
    ids = write_demo(folder / "input", workspace.rulebooks_folder)
    load_files(workspace, [folder / "input"])
    with progress_bars() as progress:
        for rulebook_id in ids:
            backfill(workspace, find_rulebook(workspace, rulebook_id), LAST_DAY, progress)
        published = [Published(workspace, rulebook_id) for rulebook_id in ids]
        report = write_report(workspace, published, folder / "report", progress)
    print("A synthetic market, with a few bad quotes planted in it. No level here is real.\n")
    print_table(pa.Table.from_pylist([summarise(workspace, name) for name in ids]), TableFormat.table)
    print(f"\nInputs are in {folder / 'input'}, and results in {home / 'results'}. Try:")
    for command in (
        "levels demo_veqtor --from 2025-12-29",
        "explain demo_linkers --date 2024-09-16 --bond SYNFR2029L",
        "audit replay demo_linkers",
    ):
        print(f"  indexmill {command} --home {shlex.quote(str(home))}")
    print(f"\nOpen the report in a browser, and click any level to see how it came about:\n  {report}")

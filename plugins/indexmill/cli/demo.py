"""The demo."""

import shlex
from datetime import date
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from indexmill.cli.options import TableFormat, day_option
from indexmill.cli.output import print_table, progress_bars

commands = typer.Typer()


class Accident(StrEnum):
    selloff = "selloff"
    bad_quotes = "bad-quotes"
    broken_file = "broken-file"


_WHAT_FOLLOWS = {
    None: "The indices that wait for them publish in a few minutes.",
    Accident.selloff: "Every covered bond has fallen by 4%. The day is held: look at it, and approve it.",
    Accident.bad_quotes: "A third of the covered bonds' prices are ten times too small. The day is held: "
    "propose overrides from the queue, or send the right prices with --corrected.",
    Accident.broken_file: "The covered bonds' file has a word for a price. It is rejected, and that index "
    "waits until you send a good one with --corrected.",
}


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

    from indexmill.demo.setup import LAST_DAY, claim_folder, demo_workspace, write_demo
    from indexmill.demo.summary import summarise
    from indexmill.inputs.loading import load_files
    from indexmill.pipeline.runs.rulebooks import find_rulebook
    from indexmill.reports.folder import write_report
    from indexmill.reports.published import Published
    from indexmill.runner.execution import backfill

    folder = folder.expanduser()
    claim_folder(folder)
    home, workspace = folder / "home", demo_workspace(folder)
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
        "up --user ann --user ben",
    ):
        print(f"  indexmill {command} --home {shlex.quote(str(home))}")
    print("With Airflow up, `indexmill demo-night` sends it the next night's files.")
    print(f"\nOpen the report in a browser, and click any level to see how it came about:\n  {report}")


@commands.command()
def demo_night(
    accident: Annotated[Accident | None, typer.Option(help="What goes wrong with demo_covered.")] = None,
    corrected: Annotated[
        bool, typer.Option("--corrected", help="Send demo_covered's last file again, without its fault.")
    ] = False,
    to: Annotated[date | None, day_option("--to", "Send every night up to this one.")] = None,
    only: Annotated[list[str] | None, typer.Option("--index", help="Only this index; repeat it.")] = None,
    folder: Annotated[Path, typer.Option(help="The demo's folder.")] = Path("indexmill-demo"),
) -> None:
    """Drop the next night's synthetic files into the demo's inbox, clean or with an accident.

    Example: indexmill demo-night --accident selloff
    """
    from indexmill.demo.nights import DemoNights

    if corrected and (accident or to or only):
        raise typer.BadParameter(
            "--corrected sends one file again, and takes no --accident, --to or --index."
        )
    nights = DemoNights(folder.expanduser(), only or [])
    sent = list(dict.fromkeys(nights.send_corrected() if corrected else nights.send(to, accident)))
    print(
        "\n".join(
            [f"Sent to {sent[0].parent}:", *(f"  {path.name}" for path in sent), _WHAT_FOLLOWS[accident]]
        )
    )

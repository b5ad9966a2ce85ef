"""Calculating without publishing."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date

from indexmill.core.files import scratch_folder
from indexmill.core.progress import Progress, silent
from indexmill.pipeline.runs.context import RunContext
from indexmill.pipeline.runs.planning import plan_trial
from indexmill.pipeline.runs.staging import Staging
from indexmill.pipeline.stages.sequence import calculate_all
from indexmill.rulebooks.model import Rulebook
from indexmill.store.runs import Run
from indexmill.store.workspace import Workspace


@contextmanager
def calculated_aside(workspace: Workspace, run: Run, progress: Progress) -> Iterator[Staging]:
    """Nothing is written in the workspace."""
    with scratch_folder() as folder:
        context = RunContext(workspace, run, progress, folder)
        calculate_all(context)
        yield context.staging


@contextmanager
def backtest(
    workspace: Workspace, rulebook: Rulebook, to: date, progress: Progress = silent
) -> Iterator[Staging]:
    """From the base date, on everything loaded and with no overrides, whatever has been published."""
    with calculated_aside(workspace, plan_trial(workspace, rulebook, to), progress) as results:
        yield results

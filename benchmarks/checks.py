"""What the controls add to a calculation."""

import time
from collections.abc import Iterator
from dataclasses import replace

from benchmarks.backfills import FIVE_YEARS
from benchmarks.bench import BACKFILLED_TO, Bench
from benchmarks.figures import Figure
from benchmarks.workspaces import RULEBOOK, loaded_workspace
from indexmill.core.progress import silent
from indexmill.pipeline.runs.planning import plan_trial
from indexmill.pipeline.runs.rulebooks import find_rulebook
from indexmill.pipeline.stages.trial import calculated_aside
from indexmill.store.runs import Run
from indexmill.store.workspace import Workspace


def controls(bench: Bench) -> Iterator[Figure]:
    """Processor time for 2,000 linkers over 5 years, against the same under the checks of 0.1.0."""
    workspace = Workspace(loaded_workspace(bench.folder, bench.scaled(FIVE_YEARS), "controls"))
    rulebook = find_rulebook(workspace, RULEBOOK)
    run = plan_trial(workspace, rulebook, BACKFILLED_TO)

    def seconds(of: Run) -> float:
        started = time.process_time()
        with calculated_aside(workspace, of, silent):
            return time.process_time() - started

    # So that neither pays for imports.
    seconds(replace(run, last_day=rulebook.base_date))
    now, before = seconds(run), seconds(replace(run, code=run.code | {"indexmill": "0.1.0"}))
    yield Figure("with every control", now, "s")
    yield Figure("  against the first release's checks", now / before, "times", at_most=1.1)

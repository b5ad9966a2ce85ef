"""The state on the eve of a restatement. Only a run's closing state is stored, so it is calculated again."""

from collections.abc import Callable
from dataclasses import replace
from datetime import timedelta

from indexmill.core.errors import Refused
from indexmill.pipeline.runs.context import REWOUND, RunContext
from indexmill.store.results import STATE_PREFIX, read_published
from indexmill.store.runs import Run, publication_seq, stored_run
from indexmill.store.workspace import Workspace


def cut_short_parent(workspace: Workspace, run: Run) -> Run | None:
    """The run before, as if it had ended on the day before this one; None if it did."""
    if run.replaces_id is None or run.parent_id is None:
        return None
    parent, eve = stored_run(workspace, run.parent_id), run.first_day - timedelta(days=1)
    return None if parent.last_day == eve else replace(parent, last_day=eve)


def rewind(context: RunContext, calculate_all: Callable[[RunContext], None]) -> None:
    workspace, run, staging = context.workspace, context.run, context.staging
    parent = cut_short_parent(workspace, run)
    if parent is None or staging.is_done(REWOUND):
        return
    earlier = RunContext(workspace, parent, context.progress, staging.folder / "earlier")
    calculate_all(earlier)
    seq = publication_seq(workspace, run.parent_id)
    published = read_published(
        workspace, run.rulebook_id, "levels", parent.first_day, parent.last_day, as_of=seq
    )
    if earlier.staging.read("levels", published and published.column_names) != published:
        raise Refused(
            f"The installed code does not reproduce {run.rulebook_id} up to {parent.last_day}, so it cannot "
            f"go on from there. Restate from {parent.first_day}, or from the first day that "
            f"`indexmill audit replay {run.rulebook_id}` names."
        )
    states: dict[str, dict] = {}
    for dataset in {file.dataset for file in earlier.staging.results().values()}:
        if dataset.startswith(STATE_PREFIX):
            stage, name = dataset.removeprefix(STATE_PREFIX).split(".", 1)
            states.setdefault(stage, {})[name] = earlier.staging.read(dataset)
    staging.finish(REWOUND, **states)

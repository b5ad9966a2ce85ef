"""The page of one run's checks: Great Expectations' verdicts, the tolerance breaches and dbt's results."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import pyarrow as pa
import pyarrow.parquet as pq

from indexmill.core.errors import Refused
from indexmill.pipeline.runs.staging import staged_run
from indexmill.reports.history import Source
from indexmill.reports.pages import render
from indexmill.results.evidence import summed_verdicts
from indexmill.results.unpublished import Unpublished
from indexmill.store.results import paths_by_run
from indexmill.store.runs import publication_history
from indexmill.store.workspace import Workspace

CHECKS_FOLDER = "checks"
MOST_ROWS = 200
_DATASETS = ("validations", "breaches", "expectation_failures", "dbt_results")


def published_checks_pages(
    workspace: Workspace, source: Source, rulebook_id: str, run_ids: Sequence[str]
) -> Iterator[str]:
    """A run that has been restated keeps its own."""
    paths = paths_by_run(workspace, run_ids, _DATASETS)

    def read(run_id: str, dataset: str) -> pa.Table | None:
        parts = [pq.ParquetFile(path).read(use_threads=False) for path in paths.get((run_id, dataset), [])]
        return pa.concat_tables(parts, promote_options="default") if parts else None

    for run_id in run_ids:
        yield _page(source, rulebook_id, run_id, partial(read, run_id), is_published=True)


def checks_page(workspace: Workspace, source: Source, rulebook_id: str, run_id: str) -> str | None:
    """Of a published run, or of one that is held or under way. None if the index has no such run."""
    if any(span.run_id == run_id for span in publication_history(workspace, rulebook_id)):
        return next(published_checks_pages(workspace, source, rulebook_id, [run_id]))
    # Only a name that is there is ever made into a path.
    if run_id not in {folder.name for folder in (workspace.home / "staging" / rulebook_id).glob("*")}:
        return None
    try:
        staged = Unpublished.staged(workspace, staged_run(workspace, rulebook_id, run_id))
    except Refused:
        return None
    return _page(source, rulebook_id, run_id, staged.read, is_published=False)


def _page(
    source: Source,
    rulebook_id: str,
    run_id: str,
    read: Callable[[str], pa.Table | None],
    *,
    is_published: bool,
) -> str:
    verdicts, breaches, failures, nodes = (
        table.to_pylist() if table else [] for table in map(read, _DATASETS)
    )
    return render(
        "checks.html",
        root="../../",
        source=source,
        rulebook_id=rulebook_id,
        run_id=run_id,
        is_published=is_published,
        most=MOST_ROWS,
        verdicts=sorted(summed_verdicts(verdicts), key=lambda verdict: verdict.is_passed),
        breaches=breaches,
        failures=failures,
        # Warnings first, then the latest review.
        nodes=sorted(
            nodes,
            key=lambda node: (node["status"] not in ("success", "pass"), node["date"]),
            reverse=True,
        ),
    )

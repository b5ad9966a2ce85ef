"""The page of one run's checks: Great Expectations' verdicts, the tolerance breaches and dbt's results."""

from collections.abc import Callable
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from indexmill.core.errors import Refused
from indexmill.pipeline.runs.staging import staged_run
from indexmill.reports.history import Source
from indexmill.reports.pages import render
from indexmill.results.evidence import summed_verdicts
from indexmill.results.unpublished import Unpublished
from indexmill.store.results import files_of_run
from indexmill.store.runs import publication_history
from indexmill.store.workspace import Workspace

CHECKS_FOLDER = "checks"
MOST_ROWS = 200


def published_checks_page(workspace: Workspace, source: Source, rulebook_id: str, run_id: str) -> str:
    """A run that has been restated keeps its own."""
    files = files_of_run(workspace, run_id)

    def read(dataset: str) -> pa.Table | None:
        parts = [
            pq.ParquetFile(workspace.home / file.path).read() for file in files if file.dataset == dataset
        ]
        return pa.concat_tables(parts, promote_options="default") if parts else None

    return _page(source, rulebook_id, run_id, read, is_published=True)


def checks_page(workspace: Workspace, source: Source, rulebook_id: str, run_id: str) -> str | None:
    """Of a published run, or of one that is held or under way. None if the index has no such run."""
    if any(span.run_id == run_id for span in publication_history(workspace, rulebook_id)):
        return published_checks_page(workspace, source, rulebook_id, run_id)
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
    def rows(dataset: str) -> list[dict[str, Any]]:
        return table.to_pylist() if (table := read(dataset)) else []

    return render(
        "checks.html",
        root="../../",
        source=source,
        rulebook_id=rulebook_id,
        run_id=run_id,
        is_published=is_published,
        most=MOST_ROWS,
        verdicts=sorted(summed_verdicts(rows("validations")), key=lambda verdict: verdict.is_passed),
        breaches=rows("breaches"),
        failures=rows("expectation_failures"),
        # Warnings first, then the latest review.
        nodes=sorted(
            rows("dbt_results"),
            key=lambda node: (node["status"] not in ("success", "pass"), node["date"]),
            reverse=True,
        ),
    )

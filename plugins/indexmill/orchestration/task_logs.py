"""Writing the evidence of each stage to the task's log, and reporting its datasets for lineage."""

import logging
from collections.abc import Callable, Iterable
from typing import Any

from indexmill.core.progress import silent
from indexmill.orchestration.lineage import report_lineage
from indexmill.orchestration.notices import page_url
from indexmill.pipeline.runs.context import RunContext
from indexmill.pipeline.stages.breaches import tolerance_breaches
from indexmill.results import evidence
from indexmill.results.briefing import briefing
from indexmill.results.unpublished import Unpublished
from indexmill.store.results import files_of_run
from indexmill.store.runs import Run
from indexmill.store.workspace import Workspace

log = logging.getLogger(__name__)

Section = Callable[[], Iterable[str]]
_VERIFIED = ["verified_prices"]


def log_stage(workspace: Workspace, run: Run, stage: str) -> None:
    """`stage` is the name of a night's task, from `load` to `calculate`."""
    staged, context = Unpublished.staged(workspace, run), RunContext(workspace, run, silent)
    tables, marts = evidence.input_tables(run), list(context.family.marts)

    def verified() -> evidence.Rows:
        kept = (context.staging.kept(chunk.step("verify"), "days") for chunk in context.chunks)
        return [row for each in kept for row in each["validations"].to_pylist()]

    def not_yet_logged() -> evidence.Rows:
        logged = {(row["suite"], row["check"]) for row in verified()}
        return [row for row in staged.rows("validations") if (row["suite"], row["check"]) not in logged]

    sections: dict[str, list[Section]] = {
        "load": [lambda: evidence.loaded_files(workspace, run)],
        "verify": [lambda: evidence.expectations(verified())],
        "select": [
            lambda: evidence.dbt_nodes(staged.rows("dbt_results")),
            lambda: evidence.list_changes(workspace, run, staged.read("members")),
        ],
        "calculate": [
            lambda: evidence.expectations(not_yet_logged()),
            lambda: briefing(workspace, staged, tolerance_breaches(context).get(run.last_day, [])).lines(),
            lambda: evidence.level_moves(workspace, run, staged.read("levels")),
        ],
    }
    _write(sections[stage])
    if stage in ("verify", "calculate"):
        _link_to_checks(run)
    calculated = [name for name in staged.datasets if name not in (*marts, "dbt_results")]
    flows: dict[str, dict[str, Any]] = {
        "load": {"written_tables": tables},
        "verify": {"read_tables": tables, "written": _VERIFIED},
        "select": {"read_tables": tables, "read": _VERIFIED, "written": marts},
        "calculate": {"read_tables": tables, "read": _VERIFIED + marts, "written": calculated},
    }
    report_lineage(workspace, run.rulebook_id, upstreams=context.family.upstreams, **flows[stage])


def log_publication(workspace: Workspace, run: Run) -> None:
    _write([lambda: evidence.publication(workspace, run)])
    report_lineage(workspace, run.rulebook_id, read=_datasets(workspace, run), is_issued=True)


def log_whole_run(workspace: Workspace, run: Run) -> None:
    """For a backfill, and for a missed day that a later night makes up."""
    _write(evidence.whole_run(workspace, run))
    _link_to_checks(run)
    tables, datasets = evidence.input_tables(run), _datasets(workspace, run)
    report_lineage(workspace, run.rulebook_id, read_tables=tables, written=datasets, is_issued=True)


def _link_to_checks(run: Run) -> None:
    log.info("Browse the checks of this run at %s", page_url(f"{run.rulebook_id}/checks/{run.id}.html"))


def _datasets(workspace: Workspace, run: Run) -> list[str]:
    return sorted({file.dataset for file in files_of_run(workspace, run.id) if "." not in file.dataset})


def _write(sections: Iterable[Section]) -> None:
    for section in sections:
        try:
            if text := "\n".join(section()):
                log.info("%s", text)
        except Exception:
            # The stage itself is done, and a gap in its log is no reason to hold up a level.
            log.exception("Part of this task's evidence could not be read.")

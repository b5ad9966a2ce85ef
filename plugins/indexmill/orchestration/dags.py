"""One DAG for each rulebook."""

import logging
import os
from datetime import timedelta
from pathlib import Path

from airflow.sdk import DAG, Param, chain

from indexmill.errors import IndexmillError
from indexmill.orchestration.operators import PlanOperator, StageOperator
from indexmill.rulebooks.loading import SHIPPED_FOLDER, load_rulebook, rulebook_files
from indexmill.rulebooks.model import Rulebook
from indexmill.store.workspace import DEFAULT_HOME, HOME_VARIABLE

log = logging.getLogger(__name__)

_STAGES = ("verify", "select", "calculate", "publish")
_NOTES = """
Calculates and publishes one day, from files that are already loaded. The day before must be published.

**Rerunning is safe.** A finished stage is not repeated, and a published day is skipped. After loading data
that was missing, clear the run from `plan`, which pins the loads that the run sees.
"""


def build_dags() -> dict[str, DAG]:
    """For the shipped rulebooks and the workspace's. A broken rulebook is logged, and spoils no other."""
    home = Path(os.environ.get(HOME_VARIABLE) or DEFAULT_HOME).expanduser().resolve()
    rulebooks = {}
    for path in rulebook_files(SHIPPED_FOLDER) + rulebook_files(home / "rulebooks"):
        try:
            rulebook = load_rulebook(path, home / "rulebooks")
        except IndexmillError as error:
            log.error("No DAG for %s: %s", path, error)
        else:
            rulebooks[rulebook.id] = rulebook
    return {dag.dag_id: dag for dag in (_daily_dag(rulebook, home) for rulebook in rulebooks.values())}


def _daily_dag(rulebook: Rulebook, home: Path) -> DAG:
    with DAG(
        f"indexmill_{rulebook.id}",
        description=rulebook.name,
        doc_md=_NOTES,
        schedule=None,
        max_active_runs=1,
        tags=["indexmill", rulebook.family],
        params={"date": Param(None, type=["null", "string"], format="date", description="The index day.")},
        default_args={"owner": "indexmill", "retries": 2, "retry_delay": timedelta(minutes=5)},
    ) as dag:
        chain(
            PlanOperator(task_id="plan", home=str(home), rulebook_id=rulebook.id),
            *(StageOperator(task_id=stage, home=str(home), rulebook_id=rulebook.id) for stage in _STAGES),
        )
    return dag

"""The task that checks a published day against another source."""

from datetime import date
from typing import Any

from airflow.sdk.exceptions import AirflowFailException

from indexmill.core.errors import MissingData
from indexmill.orchestration.tasks import IndexOperator
from indexmill.rulebooks.operations import Reconcile
from indexmill.store.workspace import Workspace


class ReconcileDay(IndexOperator):
    """Figures that have not come are worth a retry. A break is not."""

    def __init__(self, *, against: Reconcile, **options: Any) -> None:
        super().__init__(**options)
        self.against = against

    def perform(self, workspace: Workspace, day: date, context: Any) -> str:
        from indexmill.results.reconciliation import reconcile

        against = self.against
        paths = [workspace.home / name if name else None for name in (against.levels, against.constituents)]
        for path in filter(None, paths):
            if not path.exists():
                raise MissingData(f"{path} has not arrived.")
        terms: dict[str, Any] = against.model_dump(include={"tolerance_bps", "rebase"})
        outcome = reconcile(workspace, self.index.id, *paths, first=day, last=day, **terms)
        if not outcome.agrees:
            raise AirflowFailException(outcome.verdict)
        return outcome.verdict

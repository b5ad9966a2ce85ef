"""The operators. Each imports the engine when it runs, so that parsing the DAGs stays quick."""

from datetime import date
from typing import TYPE_CHECKING, Any

from airflow.sdk import BaseOperator
from airflow.sdk.exceptions import AirflowFailException, AirflowSkipException

from indexmill.errors import InvalidInput, Refused

if TYPE_CHECKING:
    from indexmill.store.workspace import Workspace


class _RulebookOperator(BaseOperator):
    def __init__(self, *, home: str, rulebook_id: str, **options: Any) -> None:
        super().__init__(**options)
        self.home, self.rulebook_id = home, rulebook_id

    def workspace(self, context: Any) -> "Workspace":
        from indexmill.store.workspace import Actor, Workspace

        task = context["ti"]
        where = {"dag_id": task.dag_id, "dag_run_id": task.run_id, "task_id": task.task_id}
        return Workspace(self.home, actor=Actor(Actor.of_process().name, where))


class PlanOperator(_RulebookOperator):
    """Pins the day's run and gives its id. The day is the `date` parameter, else the logical date."""

    def execute(self, context: Any) -> str:
        from indexmill.pipeline.planning import plan_day
        from indexmill.pipeline.rulebooks import find_rulebook

        asked, logical = context["params"]["date"], context.get("logical_date")
        if not asked and not logical:
            raise AirflowFailException("Give the `date` parameter, or a logical date.")
        day, workspace = date.fromisoformat(asked) if asked else logical.date(), self.workspace(context)
        try:
            run = plan_day(workspace, find_rulebook(workspace, self.rulebook_id), day)
        except (InvalidInput, Refused) as error:
            # Unlike missing prices, these are not cured by waiting.
            raise AirflowFailException(str(error)) from error
        if run is None:
            raise AirflowSkipException(f"{self.rulebook_id} is already published for {day}.")
        return run.id


class StageOperator(_RulebookOperator):
    """Performs the stage that its task is named for."""

    def execute(self, context: Any) -> None:
        from indexmill.pipeline.engine import STAGES
        from indexmill.pipeline.staging import staged_run
        from indexmill.store.runs import is_published

        workspace, run_id = self.workspace(context), context["ti"].xcom_pull(task_ids="plan")
        if not is_published(workspace, run_id):
            STAGES[self.task_id](workspace, staged_run(workspace, self.rulebook_id, run_id))

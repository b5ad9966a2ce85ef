"""Tasks that wait for a person to approve or reject something."""

from datetime import timedelta
from typing import Any, Self

from airflow.providers.standard.operators.hitl import HITLOperator
from airflow.sdk import Param
from airflow.sdk.exceptions import TaskAwaitingInput

from indexmill.core.errors import IndexmillError
from indexmill.orchestration.notices import Notice, send
from indexmill.orchestration.tasks import retried_only_if_it_can_help, workspace_of
from indexmill.store.workspace import Workspace

_APPROVE, _REJECT = "Approve", "Reject"


class Question(HITLOperator):
    """Whoever answers is the signed-in user, and must give a reason."""

    @classmethod
    def as_task(cls, task_id: str, **options: Any) -> Self:
        reason = Param("", type="string", title="Reason", description="What you checked, and what you found.")
        return cls(
            task_id=task_id,
            subject=task_id,
            options=[_APPROVE, _REJECT],
            params={"reason": reason},
            response_timeout=timedelta(minutes=10),
            # A retry asks again after an answer that cannot be taken, so it comes quickly.
            retries=5,
            retry_delay=timedelta(seconds=5),
            **options,
        )

    def pending(self, workspace: Workspace, context: Any) -> Any:
        """What is to be decided. Skips the task if that has been settled elsewhere."""
        raise NotImplementedError

    def ask(self, workspace: Workspace, pending: Any, context: Any) -> None:
        raise NotImplementedError

    def decide(
        self, workspace: Workspace, pending: Any, is_approved: bool, reason: str, context: Any
    ) -> None:
        """The workspace's actor is the person who answered."""
        raise NotImplementedError

    def put(self, context: Any, notice: Notice, subject: str, guidance: str) -> None:
        # As a block of code, users' text in the detail is not read as Markdown.
        fence = "`" * (3 + notice.detail.count("`"))
        self.subject, self.body = subject, f"{fence}text\n{notice.detail}\n{fence}\n\n{guidance}"
        send(notice)
        super().execute(context)

    def link(self, context: Any) -> str:
        return f"{context['ti'].log_url.split('?')[0]}/required_actions"

    def execute(self, context: Any) -> None:
        workspace = workspace_of(context)
        with retried_only_if_it_can_help():
            self.ask(workspace, self.pending(workspace, context), context)

    def execute_complete(self, context: Any, event: dict[str, Any]) -> None:
        with retried_only_if_it_can_help():
            pending = self.pending(workspace_of(context), context)
            if event.get("error_type") == "timeout":
                # The timeout serves only to notice a decision made on the command line.
                raise TaskAwaitingInput(method_name="execute_complete", timeout=self.response_timeout)
            answer = super().execute_complete(context, event)
            user, reason = (
                answer["responded_by_user"],
                str(answer["params_input"].get("reason") or "").strip(),
            )
            if not user or not reason:
                raise IndexmillError("An answer needs a signed-in user and a reason. The retry asks again.")
            is_approved = answer["chosen_options"] == [_APPROVE]
            self.decide(workspace_of(context, user["name"]), pending, is_approved, reason, context)

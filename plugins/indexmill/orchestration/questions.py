"""Tasks that wait for a person to approve or reject something."""

from datetime import timedelta
from typing import Any, Self

from airflow.providers.standard.operators.hitl import HITLOperator
from airflow.sdk import Param
from airflow.sdk.exceptions import AirflowFailException, AirflowSkipException, TaskAwaitingInput

from indexmill.core.errors import IndexmillError
from indexmill.inputs.inbox import seconds_setting
from indexmill.orchestration.fresh_forms import FIGURES, KEEPS_ANSWER
from indexmill.orchestration.notices import Notice, send
from indexmill.orchestration.tasks import retried_only_if_it_can_help, workspace_of
from indexmill.store.workspace import Workspace

RECHECK_VARIABLE = "INDEXMILL_RECHECK_SECONDS"
_APPROVE, _REJECT = "Approve", "Reject"
_MOST_FORMS, _MOST_FAULTS = 200, 5


class AskAgain(IndexmillError):
    """Ends this try, so that Airflow keeps its form and answer. The next try's form shows the message."""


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
            # Not a limit: the task wakes to notice new figures, or a decision that was made elsewhere.
            response_timeout=timedelta(seconds=max(1, seconds_setting(RECHECK_VARIABLE, 60))),
            retries=_MOST_FORMS,
            retry_delay=timedelta(seconds=5),
            **options,
        )

    def ask(self, workspace: Workspace, context: Any) -> None:
        """Call `put`, unless nothing is left to decide."""
        raise NotImplementedError

    def still_waits(self, workspace: Workspace, shown: Any, context: Any) -> bool:
        """False once it has been settled elsewhere. Raises `AskAgain` if the form is out of date."""
        raise NotImplementedError

    def decide(self, workspace: Workspace, shown: Any, is_approved: bool, reason: str, context: Any) -> None:
        """The workspace's actor is the person who answered."""
        raise NotImplementedError

    def put(self, context: Any, shown: Any, notice: Notice, subject: str, guidance: str) -> None:
        """`shown` identifies the figures on the form. People are told once of each."""
        memory = context["task_state_store"]
        remark = memory.get("remark")
        # As a block of code, users' text is not read as Markdown.
        fence = "`" * (3 + f"{remark}{notice.detail}".count("`"))
        blocks = [f"{fence}text\n{text}\n{fence}" for text in (remark, notice.detail) if text]
        self.subject, self.body = subject, "\n\n".join([*blocks, guidance])
        is_new = memory.get("shown") != shown
        if is_new:
            send(notice)
        # If the last try ended without dealing with its form, an answer that is on it still counts.
        marks = {KEEPS_ANSWER: not is_new and bool(memory.get("is_open"))}
        for key, value in {"shown": shown, "remark": "", "is_open": True}.items():
            memory.set(key, value)
        # It comes back with the answer, and so gives away a browser that still had an earlier form open.
        self.params[FIGURES] = Param(str(shown), type="string", const=str(shown), source="task", **marks)
        super().execute(context)

    def link(self, context: Any) -> str:
        return f"{context['ti'].log_url.split('?')[0]}/required_actions"

    def execute(self, context: Any) -> None:
        self._attempt(context, lambda: self.ask(workspace_of(context), context))

    def execute_complete(self, context: Any, event: dict[str, Any]) -> None:
        self._attempt(context, lambda: self._wake(context, event))

    def _wake(self, context: Any, event: dict[str, Any]) -> None:
        from indexmill.runner.approvers import NotAnApprover
        from indexmill.store.proposals import OwnProposal

        shown = context["task_state_store"].get("shown")
        if event.get("error_type") == "timeout":
            if self.still_waits(workspace_of(context), shown, context):
                raise TaskAwaitingInput(method_name="execute_complete", timeout=self.response_timeout)
            return
        given = dict(event.get("params_input") or {})
        if given.pop(FIGURES, str(shown)) != str(shown):
            raise AskAgain("The last answer was not taken: it was given on earlier figures than these.")
        answer = super().execute_complete(context, event | {"params_input": given})
        user, reason = answer["responded_by_user"], str(answer["params_input"].get("reason") or "").strip()
        if not user or not reason:
            raise AskAgain("The last answer was not taken: it needs a signed-in user and a reason.")
        is_approved = answer["chosen_options"] == [_APPROVE]
        try:
            self.decide(workspace_of(context, user["name"]), shown, is_approved, reason, context)
        except (NotAnApprover, OwnProposal) as refusal:
            raise AskAgain(f"The last answer was not taken: {refusal}") from None

    def _attempt(self, context: Any, step: Any) -> None:
        """The many retries are for new forms. A fault that lasts fails the task after a few."""
        memory = context["task_state_store"]
        try:
            with retried_only_if_it_can_help():
                step()
            memory.set("is_open", False)
        except AskAgain as remark:
            for key, value in {"is_open": False, "faults": 0, "remark": str(remark)}.items():
                memory.set(key, value)
            raise
        except (AirflowFailException, AirflowSkipException):
            memory.set("is_open", False)
            raise
        except TaskAwaitingInput:
            raise
        except Exception as error:
            faults = memory.get("faults", 0) + 1
            memory.set("faults", faults % _MOST_FAULTS)
            if faults == _MOST_FAULTS:
                memory.set("is_open", False)
                raise AirflowFailException(str(error)) from error
            raise

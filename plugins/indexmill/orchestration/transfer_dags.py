"""A DAG for each source, destination and subscriber, so that none can delay another, or a night."""

from datetime import UTC, datetime
from typing import Any

from airflow.sdk import DAG, BaseOperator, task
from airflow.sdk.exceptions import AirflowFailException

from indexmill.core.errors import InvalidInput
from indexmill.orchestration.notices import FailureNotifier, Notice, send
from indexmill.orchestration.policy import workspace_dag
from indexmill.orchestration.tasks import retried_only_if_it_can_help, workspace_of
from indexmill.store.workspace import Workspace
from indexmill.transfers.settings import Party, read_transfers

_VERBS = {"source": "collect", "destination": "deliver", "subscriber": "notify"}
_PARTY_NOTES = """
Waits in the triggerer, holding no worker, until this {role} has something to transfer, and transfers it.
The next run starts at once. After a failure it waits longer each time, up to fifteen minutes.

**Rerunning is safe.** The ledger says what is still owed. Pause this DAG to hold the {role}'s transfers back.
"""
_BROKEN_NOTES = """
Stands in for the DAGs of `transfers.yml` while that file is broken, and fails, so that a notice is sent.

**Rerunning is safe.** It only reads.
"""


def transfer_dags(workspace: Workspace, wanted: str | None = None) -> list[DAG]:
    """`wanted` is the one DAG that a worker needs, if it is a worker that asks."""
    if wanted and not wanted.startswith("indexmill."):
        return []
    try:
        dags = [_party_dag(party) for party in read_transfers(workspace).parties]
    except InvalidInput:
        return [_broken_dag()]
    return [_broken_dag()] if wanted == "indexmill.transfers" else dags


def _party_dag(party: Party) -> DAG:
    verb, notes = _VERBS[party.role], _PARTY_NOTES.format(role=party.role)
    schedule = {"schedule": "@continuous", "start_date": datetime(2000, 1, 1, tzinfo=UTC), "catchup": False}
    description = f"Transfers of the {party}"
    with workspace_dag(f"{verb}.{party.name}", description, notes, max_active_runs=1, **schedule) as dag:
        Transfer(task_id=verb, subject=party.subject, on_failure_callback=_tell_unless_on_record)
    return dag


def _broken_dag() -> DAG:
    description = "Raise the alarm for a broken transfers.yml"
    with workspace_dag("transfers", description, _BROKEN_NOTES, schedule="@hourly", catchup=False) as dag:
        task(task_id="check_settings")(_check_settings)()
    return dag


def _check_settings(**context: Any) -> None:
    with retried_only_if_it_can_help():
        read_transfers(workspace_of(context))


class _FailureOnRecord(AirflowFailException):
    """The ledger has it, and the next run retries it."""


def _tell_unless_on_record(context: Any) -> None:
    """A dead destination has an alert of its own, which is not repeated at each retry."""
    if not isinstance(context.get("exception"), _FailureOnRecord):
        FailureNotifier().notify(context)


class Transfer(BaseOperator):
    """Waits until one party is due, then makes one attempt."""

    def __init__(self, *, subject: str, **options: Any) -> None:
        super().__init__(**options)
        self.subject = subject

    def execute(self, context: Any) -> None:
        from indexmill.orchestration.transfer_triggers import TransferDue

        self.log.info("Waiting until %s has something to transfer.", self.subject)
        self.defer(trigger=TransferDue(str(workspace_of(context).home), self.subject), method_name="attempt")

    def attempt(self, context: Any, event: object = None) -> None:
        from indexmill.orchestration.transfer_triggers import airflow_connection
        from indexmill.transfers.attempts import Attempt, standing_failure
        from indexmill.transfers.parties import serve

        def alert(name: str, detail: str) -> None:
            send(Notice(name, None, None, detail, context["ti"].log_url))

        workspace = workspace_of(context)
        with retried_only_if_it_can_help():
            party = read_transfers(workspace).party(self.subject)
        if party is None:
            self.log.info("transfers.yml no longer has %s.", self.subject)
            return
        attempt = serve(Attempt(workspace, airflow_connection, alert), party)
        for heading, lines in {"Done": attempt.done, "Left": [*attempt.waiting, *attempt.faults]}.items():
            for line in lines:
                self.log.info("%s: %s", heading, line)
        if failure := standing_failure(workspace, party):
            raise _FailureOnRecord(f"{failure} The next is due at {failure.retry_at:%H:%M:%S} UTC.")

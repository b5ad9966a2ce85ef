"""Proposing an override or a restatement in Airflow, and deciding on one, as the signed-in user."""

from datetime import date
from typing import Any

from airflow.sdk import DAG, Param, chain, task
from airflow.sdk.exceptions import AirflowSkipException

from indexmill.core.errors import InvalidInput, Refused
from indexmill.engine.overrides import LIST_ACTIONS, PRICE_ACTIONS
from indexmill.orchestration.notices import Notice
from indexmill.orchestration.policy import workspace_dag
from indexmill.orchestration.questions import AskAgain, Question
from indexmill.orchestration.tasks import ANY_LEVELS, report_levels, retried_only_if_it_can_help, workspace_of
from indexmill.rulebooks.settings import ID_PATTERN
from indexmill.store.proposals import Proposal, batch_of, find_proposal, proposals, require_not_lapsed
from indexmill.store.workspace import Workspace

_RESTATE = "restate"
_OPEN_AT_ONCE = 100
_PROPOSE_NOTES = """
Proposes an override or a restatement in the name of whoever triggers it, then waits under **Required
Actions** for another person to approve or reject it.

**Rerunning is safe.** One run makes one proposal.
"""
_DECIDE_NOTES = """
Shows a proposal that was made on the command line under **Required Actions**, for a person to decide.

**Rerunning is safe.** Only the first decision counts.
"""
_GUIDANCE = """\
Its author cannot approve it, and where the rulebook has `operations.approvers`, only they can. Anyone can
reject it. The ledger records your name and your reason.
"""


def propose_dag() -> DAG:
    def optional(kind: str, description: str, **schema: Any) -> Param:
        return Param(None, type=["null", kind], description=description, **schema)

    actions = [*PRICE_ACTIONS, *LIST_ACTIONS, "withdraw", _RESTATE]
    params = {
        "rulebook": Param(type="string", pattern=ID_PATTERN, description="Its id."),
        "action": Param(actions[0], type="string", enum=actions),
        "date": Param(type="string", format="date", description="The first day on which it acts."),
        "why": Param(type="string", minLength=1, description="Your reason, for the approver and the ledger."),
        "bond_id": optional("string", "For a price, or to add or remove a bond."),
        "until": optional("string", "The last day on which it acts.", format="date"),
        "bid": optional("number", "For set_price."),
        "ask": optional("number", "For set_price."),
        "percent": optional("number", "For remove_bond, to sell only this percentage of a floater."),
        "withdraws": optional("integer", "The number of the override to withdraw."),
    }
    description = "Propose an override or a restatement"
    with workspace_dag(
        "propose", description, _PROPOSE_NOTES, params=params, max_active_runs=_OPEN_AT_ONCE
    ) as dag:
        chain(task(task_id="propose")(_propose)(), Decision.as_task("decide", outlets=[ANY_LEVELS]))
    return dag


def decide_dag() -> DAG:
    params = {"proposal": Param(type="integer", description="Its number, from `indexmill proposals`.")}
    description = "Approve or reject a proposal"
    with workspace_dag(
        "decide", description, _DECIDE_NOTES, params=params, max_active_runs=_OPEN_AT_ONCE
    ) as dag:
        Decision.as_task("decide", outlets=[ANY_LEVELS])
    return dag


def _propose(**context: Any) -> int:
    from indexmill.governance.overrides import propose_override
    from indexmill.governance.restatement import propose_restatement
    from indexmill.pipeline.runs.rulebooks import find_rulebook

    asked, run = context["params"], context["dag_run"]
    with retried_only_if_it_can_help():
        if not run.triggering_user_name:
            raise Refused("A proposal needs an author: trigger this DAG as a signed-in user.")
        workspace = workspace_of(context, run.triggering_user_name)
        for proposal in proposals(workspace, asked["rulebook"]):
            where = proposal.revisions[0].facts.get("context", {})
            if (where.get("dag_id"), where.get("dag_run_id")) == (run.dag_id, run.run_id):
                return proposal.id
        rulebook, day = find_rulebook(workspace, asked["rulebook"]), date.fromisoformat(asked["date"])
        terms = {name: asked[name] for name in ("bond_id", "bid", "ask", "withdraws", "percent")}
        terms["until"] = date.fromisoformat(asked["until"]) if asked["until"] else None
        if asked["action"] != _RESTATE:
            return propose_override(workspace, rulebook, asked["action"], day, asked["why"], **terms)
        if given := [name for name, value in terms.items() if value is not None]:
            raise InvalidInput(f"{_RESTATE} takes no {given[0]}.")
        return propose_restatement(workspace, rulebook, day, asked["why"])[0]


class Decision(Question):
    def ask(self, workspace: Workspace, context: Any) -> None:
        from indexmill.governance.restatement import brought_up_to_date
        from indexmill.results.proposal_summaries import batch_in_full

        proposal = brought_up_to_date(workspace, self._awaiting(workspace, context))
        batch = batch_of(workspace, proposal)
        detail = "\n".join(batch_in_full(batch))
        notice = Notice("approval_needed", proposal.rulebook_id, None, detail, self.link(context))
        what = (
            f"{len(batch)} overrides"
            if batch[1:]
            else f"{proposal.kind} {proposal.id} of {proposal.rulebook_id}"
        )
        self.put(context, proposal.revision, notice, f"Approve {what}?", _GUIDANCE)

    def still_waits(self, workspace: Workspace, shown: int, context: Any) -> bool:
        if self._awaiting(workspace, context).is_behind:
            raise AskAgain("More days have been published. These figures carry it on through them.")
        return True

    def decide(self, workspace: Workspace, shown: int, is_approved: bool, reason: str, context: Any) -> None:
        from indexmill.governance.decisions import approve, reject
        from indexmill.governance.restatement import NewFigures

        proposal = self._awaiting(workspace, context)
        if not is_approved:
            reject(workspace, proposal.id, reason)
            self.log.info("%s rejected proposal %s: %s", workspace.actor.name, proposal.id, reason)
            return
        try:
            self.log.info("%s", approve(workspace, proposal.id, reason, seen=shown))
        except NewFigures as refusal:
            raise AskAgain(str(refusal).splitlines()[0]) from None
        if proposal.kind == "restatement":
            report_levels(workspace, proposal.rulebook_id, context)

    def _awaiting(self, workspace: Workspace, context: Any) -> Proposal:
        is_own = "propose" in self.upstream_task_ids
        number = context["ti"].xcom_pull(task_ids="propose") if is_own else context["params"]["proposal"]
        proposal = find_proposal(workspace, number)
        # A failure, since a skipped task would leave the run green, as if it had been approved.
        require_not_lapsed(proposal)
        if proposal.decision:
            raise AirflowSkipException(
                f"Proposal {number} was {proposal.state} by {proposal.decision.actor}."
            )
        return proposal

"""Which approved overrides a run uses, and from which day."""

from datetime import date
from typing import Any

from indexmill.engine.methodology import Methodology
from indexmill.engine.overrides import LIST_ACTIONS
from indexmill.store.proposals import proposals
from indexmill.store.runs import Run
from indexmill.store.workspace import Workspace


def overrides_to_pin(
    workspace: Workspace, methodology: Methodology, newest: Run | None, first_day: date
) -> list[dict[str, Any]]:
    """One that was approved after its day was published acts from `first_day`, until that day is restated."""
    earlier = {entry["id"]: entry["acts_on"] for entry in (newest.overrides if newest else [])}
    approved = [
        (proposal.decision.seq, proposal.decision.actor, proposal)
        for proposal in proposals(workspace, methodology.rulebook.id)
        if proposal.kind == "override" and proposal.decision and proposal.state == "approved"
    ]
    pinned = []
    for _, approver, proposal in sorted(approved):
        asked = proposal.facts["override"]
        acts_on = earlier.get(proposal.id)
        if acts_on is None or acts_on >= str(first_day):
            acts_on = str(acting_day(methodology, asked, first_day if newest else date.min))
        people = {"author": proposal.author, "approver": approver, "reason": proposal.reason}
        pinned.append({"id": proposal.id, **asked, **people, "acts_on": acts_on})
    return pinned


def acting_day(methodology: Methodology, asked: dict[str, Any], not_before: date = date.min) -> date:
    day = date.fromisoformat(asked["date"])
    if asked["action"] not in LIST_ACTIONS:
        return max(day, not_before)
    if not any(review.is_final for review in methodology.reviews(day, day)):
        day = methodology.on(day).earliest_event_day(day)
    return methodology.event_day(max(day, not_before))

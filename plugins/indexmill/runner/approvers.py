"""Who may approve for an index."""

from collections.abc import Mapping
from typing import Any

from indexmill.core.errors import Refused
from indexmill.pipeline.runs.rulebooks import find_rulebook
from indexmill.rulebooks.loading import find_file
from indexmill.store.runs import last_published
from indexmill.store.workspace import Workspace


class NotAnApprover(Refused):
    """This person may not approve it, but another may."""


def approvers_of(workspace: Workspace, rulebook_id: str, asked_under: Mapping[str, Any]) -> list[str]:
    """Those of the workspace's rulebook, so that nobody gets round the list with a copy of the file.

    `asked_under` is the rulebook of the run or proposal. It counts only where the workspace names nobody.
    """
    is_known = find_file(rulebook_id, workspace.rulebooks_folder) or last_published(workspace, rulebook_id)
    own = find_rulebook(workspace, rulebook_id).operations.approvers if is_known else ()
    return list(own or asked_under.get("operations", {}).get("approvers", ()))


def require_approver(workspace: Workspace, rulebook_id: str, asked_under: Mapping[str, Any]) -> None:
    approvers, name = approvers_of(workspace, rulebook_id, asked_under), workspace.actor.name
    if approvers and name.casefold() not in map(str.casefold, approvers):
        raise NotAnApprover(
            f"{name} is not among the approvers of {rulebook_id} (`operations.approvers`). "
            f"Ask {' or '.join(approvers)}."
        )

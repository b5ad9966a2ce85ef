"""The notice that goes out with a restatement."""

import shutil
from pathlib import Path

from indexmill.results.proposal_summaries import in_full
from indexmill.results.publication.editions import FOLDER
from indexmill.results.publication.folders import Writers, for_the_ledger, issue_folder
from indexmill.store import ledger
from indexmill.store.proposals import Proposal, impact_file, proposals
from indexmill.store.runs import publication_history
from indexmill.store.workspace import Workspace

_IMPACT = "impact.csv"


def notice_path(proposal: Proposal) -> Path:
    """Inside the workspace."""
    return Path(FOLDER, proposal.rulebook_id, f"notice_{proposal.id}", "notice.txt")


def issue_notices(workspace: Workspace, rulebook_id: str) -> list[Path]:
    """Write those that approved restatements still owe."""
    with workspace.catalog.read() as connection:
        issued = {
            record.subject for record in ledger.records(connection, ["notice"], rulebook_id=rulebook_id)
        }
    written = []
    for proposal in proposals(workspace, rulebook_id):
        if proposal.kind == "restatement" and proposal.decision and proposal.state == "approved":
            run_id = proposal.decision.facts["run_id"]
            if run_id not in issued:
                written += _issue(workspace, proposal, run_id)
    return written


def _issue(workspace: Workspace, proposal: Proposal, run_id: str) -> list[Path]:
    name = proposal.rulebook_id
    version = next(span.version for span in publication_history(workspace, name) if span.run_id == run_id)
    notice, impact = notice_path(proposal), impact_file(workspace, proposal)
    ending = f"These days are now version {version} (run {run_id}). {_IMPACT} has each changed level."
    text = "\n".join(["Notice of restatement", "", *in_full(proposal), "", ending, ""])
    writers: Writers = {
        notice.name: lambda path: path.write_text(text, "utf-8"),
        _IMPACT: lambda path: shutil.copyfile(impact, path),
    }
    files = for_the_ledger(notice.parent, issue_folder(workspace.home / notice.parent, writers))
    with workspace.catalog.write() as connection:
        facts = {"proposal": proposal.id, "version": version, "files": files}
        ledger.append(connection, workspace.actor, "notice", run_id, facts, rulebook_id=name)
    return [workspace.home / file["path"] for file in files]

"""What has stopped, and what waits for a decision."""

from collections.abc import Iterator
from datetime import date, datetime

from sqlalchemy import select

from indexmill.core.errors import Refused
from indexmill.engine.methodology import Methodology
from indexmill.governance.status.lines import Line
from indexmill.pipeline.runs.corrections import pending_corrections
from indexmill.results.publication.editions import owes_files
from indexmill.rulebooks.loading import validated
from indexmill.rulebooks.model import DECIDE_NO_LEVEL, Rulebook
from indexmill.store import ledger, schema
from indexmill.store.challenges import open_challenges
from indexmill.store.holds import open_hold
from indexmill.store.proposals import awaiting_approval
from indexmill.store.runs import Run
from indexmill.store.workspace import Workspace


def stopped_runs(workspace: Workspace, index_id: str, newest: Run | None) -> Iterator[Line]:
    hold = open_hold(workspace, index_id)
    if hold:
        with workspace.catalog.read() as connection:
            rejections = ledger.records(connection, ["rejection"], subject=hold.run_id)
        answers = "".join(f" Rejected by {record.actor}: {record.reason}" for record in rejections)
        yield Line(
            "held",
            hold.day,
            f"Held because {'; '.join(hold.reasons)}.{answers}",
            since=datetime.fromisoformat(hold.at),
        )
    failure = _last_failure(workspace, index_id)
    if failure and not (hold and hold.at > failure.at):
        facts = failure.facts
        day = date.fromisoformat(facts["run"]["last_day"])
        if newest is None or day > newest.last_day:
            detail = f"At `{facts['stage']}` (ledger record {failure.seq}): {facts['error']}"
            yield Line("failed", day, detail, log_url=facts.get("context", {}).get("log_url"))
    if newest and owes_files(workspace, newest):
        yield Line("files_owed", newest.last_day, f"`indexmill files {index_id}` writes them.")


def _last_failure(workspace: Workspace, index_id: str) -> ledger.Record | None:
    record = schema.ledger.c
    query = select(schema.ledger).where(record.kind == "run_failed", record.rulebook_id == index_id)
    with workspace.catalog.read() as connection:
        row = connection.execute(query.order_by(record.seq.desc()).limit(1)).first()
    return ledger.Record(**row._asdict()) if row else None


def refused_edits(workspace: Workspace, methodology: Methodology, newest: Run | None) -> Iterator[Line]:
    """Judging an edit reads the inputs, so it is done only between an edit and the next publication."""
    if newest is None or not _is_edited(methodology, newest):
        return
    from indexmill.pipeline.runs.edits import require_past_unedited
    from indexmill.pipeline.runs.inputs import current_market
    from indexmill.store.inputs import latest_load

    market = current_market(workspace, methodology.versions[0], latest_load(workspace), newest.upstream_id)
    try:
        require_past_unedited(newest, methodology, market)
    except Refused as error:
        yield Line("refused", None, str(error))


def _is_edited(methodology: Methodology, newest: Run) -> bool:
    before, now = (
        rulebook.model_dump(mode="json", exclude=set(DECIDE_NO_LEVEL))
        for rulebook in (validated(newest.rulebook), methodology.rulebook)
    )
    family = methodology.on(newest.last_day)
    return before != now or any(
        newest.calendars.get(name) != family.calendars[name].pinned() for name in family.calendar_names()
    )


def decisions(workspace: Workspace, index_id: str) -> Iterator[Line]:
    for proposal in awaiting_approval(workspace, index_id):
        facts = proposal.facts
        day = facts["override"]["date"] if proposal.kind == "override" else facts["run"]["first_day"]
        detail = f"{proposal.kind.title()} {proposal.id}, by {proposal.author}: {proposal.reason}"
        yield Line("proposal", date.fromisoformat(day), detail, number=proposal.batch)
    for challenge in open_challenges(workspace, index_id):
        about = f", about {challenge.bond_id}" if challenge.bond_id else ""
        yield Line("challenge", challenge.day, f"Challenge {challenge.id}{about}: {challenge.reason}")


def corrections(workspace: Workspace, rulebook: Rulebook) -> Iterator[Line]:
    for found in pending_corrections(workspace, rulebook):
        detail = f"{found.source} would touch {found.first_day} to {found.last_day}."
        yield Line("correction", found.first_day, detail)

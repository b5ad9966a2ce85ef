"""One end of day for many indices, in one process. Each has its own run, and a failure stops no other."""

import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Literal

from indexmill.core.errors import IndexmillError, InvalidInput, Refused
from indexmill.core.sharing import sharing
from indexmill.engine.methodology import Methodology, parents_first
from indexmill.pipeline.runs.calendars import current_calendars
from indexmill.pipeline.runs.index_ids import index_ids
from indexmill.pipeline.runs.rulebooks import find_rulebook
from indexmill.rulebooks.model import Rulebook
from indexmill.store.holds import Held
from indexmill.store.runs import last_published
from indexmill.store.workspace import Workspace

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Outcome:
    index_id: str
    state: Literal["done", "skipped", "held", "failed"]
    detail: str = ""
    """Why it is not done."""


def each_index(
    workspace: Workspace,
    day: date,
    work: Callable[[Rulebook], object],
    named: Sequence[Rulebook] | None = None,
    group: str | None = None,
) -> Iterator[Outcome]:
    """Do the work of the `named` indices, or else of all that are due, each after those it follows."""
    if named is None:
        rulebooks, left_out = _due(workspace, day, group)
        yield from left_out
    else:
        rulebooks = by_id(named)
    calendars, upstreams = current_calendars(workspace), dict[str, Sequence[str]]()
    stopped: dict[str, str] = {}
    for name, rulebook in rulebooks.items():
        try:
            upstreams[name] = Methodology(rulebook, calendars).versions[0].upstreams
        except IndexmillError:
            # Its own run meets the same fault, and reports it.
            upstreams[name] = ()
    with sharing():
        for name in parents_first(upstreams):
            outcome = _attempt(rulebooks[name], work)
            if outcome.state == "failed" and (lost := sorted(stopped.keys() & set(upstreams[name]))):
                outcome = Outcome(name, "failed", f"It follows {lost[0]}, which {stopped[lost[0]]}.")
            if outcome.state != "done":
                stopped[name] = "is held" if outcome.state == "held" else "failed"
            yield outcome


def by_id(named: Sequence[Rulebook]) -> dict[str, Rulebook]:
    rulebooks = {rulebook.id: rulebook for rulebook in named}
    for rulebook in named:
        if rulebook != rulebooks[rulebook.id]:
            raise InvalidInput(f"Two of these rulebooks have the id {rulebook.id}. Give each its own.")
    return rulebooks


def require_all_done(outcomes: Sequence[Outcome]) -> None:
    due = [outcome for outcome in outcomes if outcome.state != "skipped"]
    if stopped := [outcome for outcome in due if outcome.state != "done"]:
        held = sum(outcome.state == "held" for outcome in stopped)
        counts = f"Of {len(due)} indices, {held} held and {len(stopped) - held} failed."
        lines = [f"{outcome.index_id}: {outcome.detail}" for outcome in stopped]
        raise (Refused if held == len(stopped) else IndexmillError)("\n".join([counts, *lines]))


def _attempt(rulebook: Rulebook, work: Callable[[Rulebook], object]) -> Outcome:
    try:
        work(rulebook)
    except Held as held:
        return Outcome(rulebook.id, "held", str(held))
    except Exception as error:
        if not isinstance(error, IndexmillError | OSError):
            log.exception("%s met a fault in the program.", rulebook.id)
        return Outcome(rulebook.id, "failed", str(error) or repr(error))
    return Outcome(rulebook.id, "done")


def _due(workspace: Workspace, day: date, group: str | None) -> tuple[Mapping[str, Rulebook], list[Outcome]]:
    calendars, due, left_out = current_calendars(workspace), {}, list[Outcome]()
    groups: set[str | None] = set()
    for index_id in index_ids(workspace):
        try:
            rules = Methodology(find_rulebook(workspace, index_id), calendars)
            groups.add(rules.rulebook.operations.group)
            if group not in (None, rules.rulebook.operations.group):
                continue
            if why := _why_not_due(workspace, rules, day):
                left_out.append(Outcome(index_id, "skipped", why))
            else:
                due[index_id] = rules.rulebook
        except (IndexmillError, OSError) as error:
            # A broken rulebook cannot say which group it is in.
            left_out.append(Outcome(index_id, "failed", str(error)))
    if group is not None and group not in groups:
        known = ", ".join(sorted(filter(None, groups))) or "none"
        faults = [outcome.detail for outcome in left_out]
        raise InvalidInput(
            "\n".join([f"No rulebook has `operations.group: {group}`. The groups are: {known}.", *faults])
        )
    if not due and not left_out:
        raise InvalidInput(f"There is no index to run: {workspace.rulebooks_folder} has no rulebook.")
    return due, left_out


def _why_not_due(workspace: Workspace, rules: Methodology, day: date) -> str | None:
    if why := rules.why_not_calculated(day):
        return why
    if day > rules.rulebook.base_date and last_published(workspace, rules.rulebook.id) is None:
        return "It has published nothing yet. Backfill it first."
    return None

"""One end of day, or a backfill, for many indices. Each has its own run, and a failure stops no other."""

import logging
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from functools import partial
from typing import Literal, TypeAlias

from indexmill.core.errors import IndexmillError, InvalidInput, Refused
from indexmill.core.progress import Progress, silent
from indexmill.core.sharing import sharing
from indexmill.engine.methodology import Methodology, parents_first
from indexmill.pipeline.runs.calendars import current_calendars
from indexmill.pipeline.runs.index_ids import index_ids
from indexmill.pipeline.runs.rulebooks import find_rulebook
from indexmill.rulebooks.model import Rulebook
from indexmill.runner.parallel import cores, in_processes
from indexmill.store.holds import Held
from indexmill.store.runs import last_published
from indexmill.store.workspace import Workspace

log = logging.getLogger(__name__)

Work: TypeAlias = Callable[[Rulebook, Progress], object]
_FEWEST_FOR_A_PROCESS = 10
"""Starting a process takes about as long as this many indices' ordinary days."""


@dataclass(frozen=True)
class Outcome:
    index_id: str
    state: Literal["done", "skipped", "held", "failed"]
    detail: str = ""
    """Why it is not done."""


def backfill_each(
    workspace: Workspace,
    rulebooks: Mapping[str, Rulebook],
    work: Work,
    progress: Progress = silent,
    processes: int | None = None,
) -> Iterator[Outcome]:
    """Side by side, and sharing nothing, since a backfill's inputs are too large to keep."""
    tasks = {name: partial(work, rulebook) for name, rulebook in rulebooks.items()}
    upstreams = _upstreams(workspace, rulebooks)
    outcomes = (
        _failed(name, outcome) if isinstance(outcome, Exception) else Outcome(name, "done")
        for name, outcome in in_processes(tasks, upstreams, processes or cores(), progress)
    )
    yield from _naming_stopped_upstreams(outcomes, upstreams)


def each_index(
    workspace: Workspace,
    day: date,
    work: Work,
    named: Sequence[Rulebook] | None = None,
    group: str | None = None,
    progress: Progress = silent,
    processes: int | None = 1,
) -> Iterator[Outcome]:
    """Do the work of the `named` indices, or else of all that are due, each after those it follows.

    With None for `processes`, as many are started as pay for themselves.
    """
    if named is None:
        rulebooks, left_out = _due(workspace, day, group)
        yield from left_out
    else:
        rulebooks = by_id(named)
    upstreams = _upstreams(workspace, rulebooks)
    in_order = {name: rulebooks[name] for name in parents_first(upstreams)}
    count = min(len(in_order), processes or min(cores(), len(in_order) // _FEWEST_FOR_A_PROCESS))
    outcomes = (
        _side_by_side(in_order, upstreams, work, progress, count)
        if count > 1
        else _in_turn(in_order, work, progress)
    )
    yield from _naming_stopped_upstreams(outcomes, upstreams)


def _naming_stopped_upstreams(
    outcomes: Iterable[Outcome], upstreams: Mapping[str, Sequence[str]]
) -> Iterator[Outcome]:
    stopped: dict[str, str] = {}
    for outcome in outcomes:
        name = outcome.index_id
        if outcome.state == "failed" and (lost := sorted(stopped.keys() & set(upstreams[name]))):
            outcome = Outcome(name, "failed", f"It follows {lost[0]}, which {stopped[lost[0]]}.")
        if outcome.state != "done":
            stopped[name] = "is held" if outcome.state == "held" else "failed"
        yield outcome


def _upstreams(workspace: Workspace, rulebooks: Mapping[str, Rulebook]) -> dict[str, Sequence[str]]:
    calendars = current_calendars(workspace)
    upstreams: dict[str, Sequence[str]] = dict.fromkeys(rulebooks, ())
    for name, rulebook in rulebooks.items():
        # Its own run meets the same fault, and reports it.
        with suppress(IndexmillError):
            upstreams[name] = Methodology(rulebook, calendars).versions[0].upstreams
    return upstreams


def _in_turn(rulebooks: Mapping[str, Rulebook], work: Work, progress: Progress) -> Iterator[Outcome]:
    with sharing():
        for rulebook in rulebooks.values():
            yield _attempt(rulebook, work, progress)


def _side_by_side(
    rulebooks: Mapping[str, Rulebook],
    upstreams: Mapping[str, Sequence[str]],
    work: Work,
    progress: Progress,
    processes: int,
) -> Iterator[Outcome]:
    order, tasks = list(rulebooks), {n: partial(_attempt, each, work) for n, each in rulebooks.items()}
    # Indices that follow one another would wait for ever, where each can say what it lacks.
    earlier = {name: set(upstreams[name]) & set(order[:place]) for place, name in enumerate(order)}
    for name, outcome in in_processes(tasks, earlier, processes, progress, within=sharing):
        yield _failed(name, outcome) if isinstance(outcome, Exception) else outcome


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


def _attempt(rulebook: Rulebook, work: Work, progress: Progress) -> Outcome:
    try:
        work(rulebook, progress)
    except Held as held:
        return Outcome(rulebook.id, "held", str(held))
    except Exception as error:
        if not isinstance(error, IndexmillError | OSError):
            log.exception("%s met a fault in the program.", rulebook.id)
        return _failed(rulebook.id, error)
    return Outcome(rulebook.id, "done")


def _failed(index_id: str, error: Exception) -> Outcome:
    return Outcome(index_id, "failed", str(error) or repr(error))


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

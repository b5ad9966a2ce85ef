"""What the desk's forms do. The server has seen to it that each comes from one of its own pages."""

import json
import multiprocessing
from collections.abc import Callable, Mapping
from concurrent.futures import ProcessPoolExecutor
from datetime import date
from functools import partial
from typing import TypeVar

from indexmill.core.errors import InvalidInput, Refused
from indexmill.engine.overrides import PRICE_ACTIONS
from indexmill.reports.desk import Visitor
from indexmill.reports.desk.pages import is_readable, readable_batch
from indexmill.store import ledger
from indexmill.store.workspace import Workspace

T = TypeVar("T")
Fields = Mapping[str, str]


class Forbidden(Refused):
    """The visitor's role does not allow it."""


def submit(workspace: Workspace, visitor: Visitor, path: str, fields: Fields) -> str | None:
    """Act as the workspace's actor, and give the path of the next page. None if there is no such form."""
    match path.split("/"):
        case ["_desk", "overrides"]:
            return f"_desk/proposal/{_propose(workspace, visitor, fields)}"
        case ["_desk", "held", rulebook_id] if is_readable(workspace, visitor, rulebook_id):
            from indexmill.governance.held_days import decide_held_day

            _require_right(visitor, visitor.may_decide, {rulebook_id})
            _apart(partial(decide_held_day, workspace, rulebook_id, fields.get("seen", ""), *_answer(fields)))
            return ""
        case ["_desk", "proposal", number] if batch := readable_batch(workspace, visitor, number):
            from indexmill.governance import decisions
            from indexmill.governance.restatement import brought_up_to_date

            _require_right(visitor, visitor.may_decide, {proposal.rulebook_id for proposal in batch})
            if fields.get("answer") == "update":
                _apart(partial(brought_up_to_date, workspace, batch[0]))
                return path
            (approves, reason), seen = _answer(fields), fields.get("seen", "")
            if not seen.isdecimal():
                raise InvalidInput("The form does not say which figures you saw. Open the proposal again.")
            approve = partial(decisions.approve, workspace, batch[0].id, reason, seen=int(seen))
            if not approves:
                decisions.reject(workspace, batch[0].id, reason)
            elif batch[0].kind == "restatement":
                _apart(approve)
            else:
                approve()
            return path
    return None


def _propose(workspace: Workspace, visitor: Visitor, fields: Fields) -> int:
    from indexmill.governance.overrides import Request, propose_batch
    from indexmill.pipeline.runs.rulebooks import find_rulebook

    requests = []
    for row in (name.removeprefix("chosen-") for name in fields if name.startswith("chosen-")):
        try:
            rulebook_id, day, bond_id = map(str, json.loads(fields[f"chosen-{row}"]))
            when = date.fromisoformat(day)
        except (ValueError, TypeError):
            raise InvalidInput(
                "The form names a line that the queue does not have. Open the page again."
            ) from None
        if not is_readable(workspace, visitor, rulebook_id):
            raise InvalidInput(f"There is no index {rulebook_id!r}.")
        _require_right(visitor, visitor.may_propose, {rulebook_id})
        action, price = fields.get(f"action-{row}", ""), fields.get(f"bid-{row}", "").strip()
        bid = _bid(action, price, f"{bond_id} in {rulebook_id}")
        requests.append(Request(find_rulebook(workspace, rulebook_id), action, when, bond_id, bid=bid))
    if not requests:
        raise InvalidInput("Tick at least one line of the queue.")
    return _apart(partial(propose_batch, workspace, requests, ledger.stated(fields.get("reason", ""))))[0]


def _bid(action: str, price: str, about: str) -> float | None:
    if action not in PRICE_ACTIONS:
        raise InvalidInput(f"{about}: choose what to do with its price.")
    if action != "set_price":
        if price:
            raise InvalidInput(f'{about}: you gave the price {price}. Choose "Set a price", or remove it.')
        return None
    try:
        return float(price)
    except ValueError:
        raise InvalidInput(
            f"{about}: give the price to set as a number, such as 99.5, not {price!r}."
        ) from None


def _answer(fields: Fields) -> tuple[bool, str]:
    if fields.get("answer") not in ("approve", "reject"):
        raise InvalidInput("Choose Approve or Reject.")
    return fields["answer"] == "approve", ledger.stated(fields.get("reason", ""))


def _require_right(visitor: Visitor, may: Callable[[str], bool], rulebook_ids: set[str]) -> None:
    if closed := sorted(name for name in rulebook_ids if not may(name)):
        raise Forbidden(
            f"{visitor.name} may see {', '.join(closed)}, but not do this. Ask for that role in Airflow."
        )


def _apart(work: Callable[[], T]) -> T:
    """In a process of its own: dbt is not safe on a server's threads, and a calculation's memory is freed."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(work).result()

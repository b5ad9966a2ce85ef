"""Refusing edits of rules and calendars that would reach back into published days."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from typing import Any, NoReturn

from indexmill.core.errors import Refused
from indexmill.engine.contract import Family
from indexmill.engine.market import Market
from indexmill.engine.methodology import EVENT_REBALANCE, Methodology
from indexmill.pipeline.runs.inputs import pinned_methodology
from indexmill.rulebooks.model import DECIDE_NO_LEVEL
from indexmill.rulebooks.released import CHECKS
from indexmill.store.runs import Run

_DAY = timedelta(days=1)


def require_past_unedited(
    parent: Run, now: Methodology, market: Market, *, is_restated: bool = False
) -> None:
    """A restatement may remake a list that was announced before its first day; a new day may not."""
    before, last = pinned_methodology(parent), parent.last_day
    for day, edited in _rule_edits(parent, now):
        cure = "Put them back and date the change under `changes`"
        _refuse(parent, f"under other rules: {edited}", cure, day)
    for day, name in now.on(last).calendars.edits_since(parent.calendars, calendars_in_use(now, market)):
        if day <= last:
            _refuse(parent, f"but the {name} calendar now differs on {day}", "Put that day back", day)
    require_one_structure([before.on(last), now.on(last)], market)
    # Closing a month's last business day moves its rebalance to a day that was published without one.
    if moved := _rebalance_days(before, last) ^ _rebalance_days(now, last):
        fault = f"and a calendar edit has moved a rebalance to or from {min(moved)}"
        _refuse(parent, fault, "Undo that edit", min(moved))

    for review in [] if is_restated else before.reviews(last - timedelta(days=31), last):
        if review.rebalance_date > last and review.event != "preview":
            was, is_now = (rules.on(review.rebalance_date).selection_settings() for rules in (before, now))
            if was != is_now:
                cure = f"Make the change effective after {review.rebalance_date}"
                _refuse(
                    parent, f"with a list announced on {review.date} under other rules", cure, review.date
                )
    # Only the prices that the coming lists were known to need have been carried forward.
    kept, needed = (set(rules.price_dates(rules.coming_reviews(last))) for rules in (before, now))
    if lacking := [day for day in needed - kept if day <= last]:
        _refuse(parent, f"and a cut-off has now moved back to {min(lacking)}", "Undo that edit", min(lacking))


def edits_between(published: Run, now: Methodology) -> Iterator[str]:
    """In words, each edit that bears on the days up to the run's last."""
    for day, edited in _rule_edits(published, now):
        yield f"rules from {day}: {edited}"
    for day, name in _calendar_edits(published, now):
        yield f"an edit of {day} in the {name} calendar"


def calendars_in_use(methodology: Methodology, market: Market) -> set[str]:
    """Those of the rules, and of the bonds."""
    of_bonds = set(market.bond_texts("calendar")) - {""} if "bonds" in market.tables else set()
    return of_bonds.union(*(family.calendar_names() for family in methodology.versions))


def require_one_structure(versions: Sequence[Family[Any]], market: Market) -> None:
    first, *others = versions
    for other in others:
        if _structure(other, market) != _structure(first, market):
            raise Refused(
                f"{first.rulebook.id}: this change alters which bonds are verified, or how levels are "
                "carried from day to day. Restate from the base date with no dated change, or use a new id."
            )


def _rebalance_days(rules: Methodology, last: date) -> set[date]:
    """The recent ones that the calendar sets."""
    reviews = rules.reviews(last - timedelta(days=31), last)
    return {review.date for review in reviews if review.is_final and review.event != EVENT_REBALANCE}


def _structure(family: Family[Any], market: Market) -> tuple[object, ...]:
    return set(family.universe(market.unfiltered).to_pylist()), family.upstreams, family.state_layout()


def _rules(methodology: Methodology, day: date, run: Run) -> dict[str, Any]:
    """Without the checks that are newer than the run: they start with the next one, and edit nothing."""
    rules = methodology.on(day).rulebook.model_dump(mode="json", exclude=set(DECIDE_NO_LEVEL))
    known = run.rulebook.get(CHECKS, {})
    return rules | {CHECKS: {key: value for key, value in rules.get(CHECKS, {}).items() if key in known}}


def _differences(before: Any, now: Any, key: str = "") -> Iterator[str]:
    if isinstance(before, dict) and isinstance(now, dict):
        for name in before | now:
            yield from _differences(before.get(name), now.get(name), f"{key}.{name}".lstrip("."))
    elif before != now:
        yield f"{key} was {before} and is now {now}"


def _rule_edits(run: Run, now: Methodology) -> Iterator[tuple[date, str]]:
    before, last = pinned_methodology(run), run.last_day
    base_date = min(before.rulebook.base_date, now.rulebook.base_date)
    for day in sorted({base_date, *(max(day, base_date) for day in before.change_days + now.change_days)}):
        if day <= last and (edited := list(_differences(_rules(before, day, run), _rules(now, day, run)))):
            yield day, "; ".join(edited)


def _calendar_edits(run: Run, now: Methodology) -> list[tuple[date, str]]:
    return sorted(
        (date.fromisoformat(day), name)
        for name, days in now.versions[0].calendars.pinned(run.calendars).items()
        # A later release may bring a new calendar.
        if name in run.calendars
        for day in set(run.calendars[name]["closed"]) ^ set(days["closed"])
        if day <= str(run.last_day)
    )


def _refuse(parent: Run, fault: str, cure: str, day: date) -> NoReturn:
    raise Refused(
        f"{parent.rulebook_id} is published to {parent.last_day}, {fault}.\n{cure}, or change history with "
        f"`indexmill restate {parent.rulebook_id} --from {day} --reason TEXT`."
    )

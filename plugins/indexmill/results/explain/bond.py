"""How one bond's place in a published level came about."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date

from indexmill.core.errors import InvalidInput
from indexmill.engine.attribution import BOND_PARTS, Fact, Record
from indexmill.engine.contract import Review
from indexmill.results.explain.day import DayExplanation, day_in, history_of
from indexmill.results.explain.history import History
from indexmill.results.explain.lists import Listing, listing, lists_for
from indexmill.results.explain.sources import LoadedRow, loaded_rows, price_facts
from indexmill.store.runs import Moment
from indexmill.store.withdrawals import Withdrawals
from indexmill.store.workspace import Workspace

_TERMS = (
    "issuer",
    "issuer_type",
    "country",
    "currency",
    "coupon_type",
    "coupon",
    "first_settlement",
    "maturity",
    "features",
    "sector",
    "known_on",
)


@dataclass(frozen=True)
class BondExplanation:
    bond_id: str
    day: DayExplanation
    is_held: bool
    """Whether the index held it during the day, or starts with it on its base date."""
    summary: str
    terms: list[Fact]
    lists: list[Listing]
    """The list in force during the day, then any newer one."""
    contribution: dict[str, float | None]
    """Its row of `day.bonds` from `weight` on; empty if it moved nothing because it was not held."""
    price: list[Fact]
    close: Record
    """Its row in `bond_days`, less the weight, which is the headline's."""
    previous_close: Record
    overrides: list[Record]
    """The approved overrides of this bond that had started by the day, and their withdrawals."""


def explain_bond(
    workspace: Workspace,
    index_id: str,
    day: date,
    bond_id: str,
    *,
    return_type: str | None = None,
    as_of: Moment = None,
    held: bool = False,
) -> BondExplanation:
    """For an index with no bonds, `bond_id` is one of the series that it reads."""
    history = history_of(workspace, index_id, as_of, held)
    explained = day_in(history, index_id, day, return_type)
    today, before = (_bond_day(history, on, bond_id) for on in (day, explained.previous_date))
    family = history.family
    versions = loaded_rows(workspace, "bonds", date.min, date.max, bond_id=bond_id)
    if "members" in family.marts:
        if not versions:
            raise InvalidInput(f"{bond_id} is not in {index_id}: no bond with that id has been loaded.")
        reviews = lists_for(history, day, explained.list_date)
        lists = [_listing(history, index_id, versions, review) for review in reviews]
        is_held = lists[0].is_member
        summary = _summary(bond_id, index_id, day, lists)
    elif today:
        lists, is_held, summary = [], True, f"{bond_id} is a series that {index_id} reads."
    else:
        series = ", ".join(history["bond_days"].on(day)["bond_id"]) or "none"
        raise InvalidInput(
            f"{index_id} holds no bonds, and {bond_id} is not among its quoted series: {series}."
        )
    figures = ("weight", *(name for name in BOND_PARTS if name in explained.parts), "total", "total_bps")
    own = [row for row in explained.bonds.to_pylist() if row["bond_id"] == bond_id]
    return BondExplanation(
        bond_id=bond_id,
        day=explained,
        is_held=is_held,
        summary=summary,
        terms=list(_terms(history, versions, day)),
        lists=lists,
        contribution={name: row[name] for row in own for name in figures},
        price=list(price_facts(history, family.quote_table, day, today)) if today else [],
        close={name: value for name, value in today.items() if name not in ("date", "bond_id", "weight")},
        previous_close={
            name: value for name, value in before.items() if name not in ("date", "bond_id", "weight")
        },
        overrides=_overrides(history, bond_id, day),
    )


def _bond_day(history: History, day: date | None, bond_id: str) -> Record:
    return next(iter(history["bond_days"].on(day).where(bond_id=bond_id).records()), {}) if day else {}


def _overrides(history: History, bond_id: str, day: date) -> list[Record]:
    own = [entry for entry in history.run(day).overrides if entry["bond_id"] == bond_id]
    withdrawals = [
        entry for entry in history.run(day).overrides if entry["withdraws"] in {o["id"] for o in own}
    ]
    found = {entry["id"]: entry for entry in own + withdrawals if entry["acts_on"] <= day.isoformat()}
    return list(found.values())


def _known(history: History, versions: list[LoadedRow], day: date, known_by: date) -> LoadedRow | None:
    """The version of the terms that the day's run saw."""
    seen = history.span(day).through_load
    withdrawals = Withdrawals(history.workspace, seen)
    known = [r for r in versions if r.load_id <= seen and not withdrawals.of(r.load_id, r.values["line"])]
    unstated = [row for row in known if row.values["known_on"] == row.values["first_settlement"]]
    # Terms that state no `known_on` are corrected by the next that state none.
    corrected = [] if history.run(day).is_first_edition else unstated[:-1]
    known = [row for row in known if row not in corrected and row.values["known_on"] <= known_by]
    return max(reversed(known), key=lambda row: row.values["known_on"], default=None)


def _terms(history: History, versions: list[LoadedRow], day: date) -> Iterator[Fact]:
    if versions:
        row = _known(history, versions, day, day) or versions[0]
        yield from (Fact(name, row.values[name]) for name in _TERMS if row.values[name] not in (None, []))
        yield Fact("source", row.place, row.load)


def _listing(history: History, index_id: str, versions: list[LoadedRow], review: Review) -> Listing:
    first, made_on = versions[0], review.date
    found = listing(history, index_id, first.values["bond_id"], review)
    if found.verdicts:
        return found
    terms = _known(history, versions, made_on, review.cutoff)
    if first.load_id > history.span(made_on).through_load:
        cause = f"it was first loaded after the list was made, in load {first.load_id}"
    elif terms is None:
        known_on = min(row.values["known_on"] for row in versions)
        cause = f"its terms were not known until {known_on}, and the list's cut-off was {review.cutoff}"
    elif terms.values["maturity"] <= made_on:
        cause = f"it matured on {terms.values['maturity']}"
    else:
        # Every other bond of the universe is a candidate.
        cause = f"it is outside the universe, which is {history.attributor(made_on).universe()}"
    return replace(found, reason=cause)


def _summary(bond_id: str, index_id: str, day: date, lists: list[Listing]) -> str:
    held, newest = lists[0], lists[-1]
    text = f"{bond_id} is {'in' if held.is_member else 'not in'} {index_id} on {day}: {held.reason}."
    if newest.is_member == held.is_member:
        return text
    verb = "join" if newest.is_member else "leave"
    when = (
        f"{verb}s at the day's close"
        if newest.date == newest.rebalance_date
        else f"is due to {verb} on {newest.rebalance_date}"
    )
    return f"{text} It {when}: {newest.reason}."

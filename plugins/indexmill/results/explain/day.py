"""How one published level came about."""

import datetime as dt
from dataclasses import dataclass

import pyarrow as pa

from indexmill.core.errors import InvalidInput
from indexmill.engine.attribution import Fact, Record
from indexmill.results.explain.history import History, Publication
from indexmill.results.explain.moves import Moves, bond_table, chosen_return_type, part_names
from indexmill.results.explain.periods import stretches
from indexmill.store.runs import Moment
from indexmill.store.workspace import Workspace


@dataclass(frozen=True)
class DayExplanation:
    index_id: str
    date: dt.date
    return_type: str
    return_types: list[str]
    """All that the index published that day."""
    publication: Publication
    level: float
    previous_date: dt.date | None
    """None on the index's base date, as is the previous level."""
    previous_level: float | None
    is_chained: bool
    """Whether the move means anything in basis points."""
    list_date: dt.date | None
    """The rebalance that bought the bonds held during the day."""
    parts: dict[str, float]
    """In index points."""
    unexplained: float
    adds_up: bool
    bonds: pa.Table
    """As `Attribution.bonds`."""
    facts: list[Fact]
    price_checks: list[Record]
    """The day's findings on what the index held, and on the index as a whole."""

    def in_bps(self, points: float) -> float | None:
        return points / self.previous_level * 1e4 if self.is_chained and self.previous_level else None


def explain_day(
    workspace: Workspace,
    index_id: str,
    day: dt.date,
    *,
    return_type: str | None = None,
    as_of: Moment = None,
    held: bool = False,
) -> DayExplanation:
    """The return type is `total` by default, where the index has one. `held` reads the day that waits."""
    return day_in(history_of(workspace, index_id, as_of, held), index_id, day, return_type)


def history_of(workspace: Workspace, index_id: str, as_of: Moment, held: bool = False) -> History:
    rulebook_id = index_id.partition(".")[0]
    if not held:
        return History(workspace, rulebook_id, as_of)
    from indexmill.results.unpublished import held_day

    if as_of is not None:
        raise InvalidInput("A held day was never published, so --held and --as-of cannot go together.")
    return History(workspace, rulebook_id, None, held_day(workspace, rulebook_id))


def day_in(history: History, index_id: str, day: dt.date, return_type: str | None) -> DayExplanation:
    return_type = chosen_return_type(history, index_id, day, return_type)
    (stretch,) = stretches(history, day, day)
    (period,) = stretch.periods(index_id)
    attributor = history.attributor(day)
    moves = Moves(attributor, period, return_type, day)
    columns = moves.days()
    row = {name: values.tolist()[0] for name, values in columns.items()}
    has_moved = row["previous_level"] == row["previous_level"]
    held = {None, *(stretch.bond_ids if period.bought_on is None else period.bond_ids)}
    checks = history["price_checks"].on(day).records()
    return DayExplanation(
        index_id=index_id,
        date=day,
        return_type=return_type,
        return_types=period.return_types,
        publication=history.publication(day),
        level=row["level"],
        previous_date=period.days[-2].item() if has_moved else None,
        previous_level=row["previous_level"] if has_moved else None,
        is_chained=moves.is_chained,
        list_date=period.bought_on if has_moved else None,
        parts={name: row[name] + 0.0 for name in part_names([columns])},
        unexplained=row["unexplained"],
        adds_up=row["adds_up"],
        bonds=bond_table([moves.bonds()]),
        facts=list(attributor.facts(period)),
        price_checks=[check for check in checks if check["bond_id"] in held],
    )

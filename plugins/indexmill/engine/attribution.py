"""What `explain` asks of a family, which answers in its module `families/<name>/attribution.py`.

That module names a subclass of `Attributor` as `ATTRIBUTOR`. It works on what was published and on NumPy
alone, so that an explanation starts quickly and cannot differ from the record.
"""

import importlib
from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, Generic, Protocol, TypeAlias, TypeVar

import numpy as np

from indexmill.core.arrays import Bools, Days, Floats
from indexmill.core.errors import Unsupported
from indexmill.rulebooks.model import Rulebook
from indexmill.rulebooks.registry import family_package

R = TypeVar("R", bound=Rulebook)
Record: TypeAlias = dict[str, Any]

BOND_PARTS = ("price", "coupon", "inflation", "paydown", "fx", "cost")


class Period(Protocol):
    """One index's published rows for consecutive days of one month, under one list of members.

    Row 0 is the close that the period starts from: a rebalance, or else the last day of the month before.
    Columns are the index's members, of which there may be none.
    A value that was not published is NaN, and a flag is 0 or 1.
    """

    index_id: str
    days: Days
    starts_at_rebalance: bool

    def rules(self, row: int) -> Any:
        """The rulebook in force on one of the days. An attributor's own is that of the last."""

    def level(self, return_type: str) -> Floats: ...

    def rebalance_level(self, return_type: str) -> float:
        """The level at the close at which the list was bought."""

    def analytics(self, column: str, *, may_be_absent: bool = False) -> Floats:
        """A column of `index_analytics`, by day. One that may be absent is NaN on days stored without it."""

    def bond(self, column: str, default: Floats | Bools | float | None = None) -> Floats:
        """A column of `bond_days`, as days by members. It is the caller's to change.

        `default` stands in on the days that were stored without the column.
        """

    def member(self, column: str, default: float | None = None) -> Floats:
        """A column of the list in force."""

    def previous_member(self, column: str) -> Floats:
        """The same in the list before it."""

    def leavers(self) -> Bools:
        """The members that a rebalance on the last day drops."""

    def record(self, dataset: str, row: int = -1) -> Record:
        """A dataset's row for this index on one of the days."""


@dataclass(frozen=True)
class Split:
    """Each move in index points, so every array has one row fewer than the period has days.

    No part is what is left over: whether they add up to the published move is checked afterwards.
    """

    by_bond: dict[str, Floats] = field(default_factory=dict)
    """Any of `BOND_PARTS`, as moves by members."""
    value: Floats | None = None
    """Each member's share of the level at the close before the move, in points."""
    of_index: dict[str, Floats] = field(default_factory=dict)
    """What is no bond's, such as rounding or a strategy's legs. Beside bonds, under names of its own."""


@dataclass(frozen=True)
class Fact:
    name: str
    value: Any
    note: str = ""


@dataclass(frozen=True)
class Verdict:
    rule: str
    passes: bool
    value: Any
    limit: Any = None
    requirement: str = ""


class Attributor(ABC, Generic[R]):
    def __init__(self, rulebook: R) -> None:
        self.rulebook = rulebook

    @abstractmethod
    def split(self, period: Period, return_type: str) -> Split: ...

    def facts(self, period: Period) -> Iterable[Fact]:
        """What else decided the period's last day, which is its only one on the base date."""
        return ()

    def universe(self) -> str:
        """Which bonds the family considers at all, as a plural noun phrase."""
        return "the series that its rulebook names"

    def requirements(self) -> dict[str, str]:
        """In words, what each `passes_<rule>` of `candidates` asks of `<rule>_value`."""
        return {}

    def further_verdicts(self, suffix: str, candidate: Record, listed: Record) -> Iterable[Verdict]:
        """What an eligible bond must also pass to be in the index with this suffix: "" for the headline.

        `listed` has the list's `date` and `rebalance_date`.
        """
        return ()


def attributor_for(rulebook: R) -> Attributor[R]:
    name = f"{family_package(rulebook.family).__name__}.attribution"
    try:
        return importlib.import_module(name).ATTRIBUTOR(rulebook)
    except ModuleNotFoundError as error:
        if error.name != name:
            raise
        raise Unsupported(f"The {rulebook.family} family does not explain its levels.") from None


def change(panel: Floats) -> Floats:
    return np.diff(panel, axis=0)


def summed(panel: Floats) -> Floats:
    """Over members. `@` and a strided sum add in an order that depends on the number of days."""
    return np.ascontiguousarray(panel).sum(axis=-1)


def on_first_move(values: Floats | float, period: Period) -> Floats:
    """`values` for the period's first move, and nothing after."""
    moves = np.zeros((len(period.days) - 1, *np.shape(values)))
    moves[0] = values
    return moves


def one_of(choices: Iterable[object]) -> str:
    return "one of " + ", ".join(map(str, choices))


def none_of(choices: Iterable[object]) -> str:
    return "none of " + ", ".join(map(str, choices))

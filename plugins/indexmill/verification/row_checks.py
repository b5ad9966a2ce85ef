"""What the checks on loaded rows share: which version of a row counts, and on which days it is used."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa

from indexmill.core.arrays import Days, Floats, Ints, as_days, days_of, positions
from indexmill.engine.contract import Family
from indexmill.engine.market import Market
from indexmill.engine.prices import PriceHistory
from indexmill.rulebooks.controls import Controls
from indexmill.verification.breaches import Breaches
from indexmill.verification.validator import Rows


@dataclass(frozen=True)
class Scope:
    """Some calculated days of an index, to which the checks add their breaches."""

    breaches: Breaches
    family: Family[Any]
    market: Market
    bond_days: pa.Table
    prices: PriceHistory
    days: Days
    day_before: np.datetime64
    """The last day calculated before these. On the base date, that date itself."""

    @property
    def controls(self) -> Controls:
        return self.family.rulebook.controls

    @cached_property
    def held(self) -> tuple[Days, Ints]:
        """The day and security of each row of `bond_days`."""
        return days_of(self.bond_days, "date"), positions(self.bond_days["bond_id"], self.market.ids)

    @cached_property
    def is_ever_held(self) -> np.ndarray:
        """By security, with one more entry for a position of -1."""
        return np.append(np.bincount(self.held[1], minlength=len(self.market.ids)) > 0, False)

    def days_holding(self, securities: Ints | Sequence[int], first: object, last: object) -> list[date]:
        """The days in a range on which any of these is a constituent."""
        days, held = self.held
        some = slice(days.searchsorted(as_days(first)), days.searchsorted(as_days(last), "right"))
        return np.unique(days[some][np.isin(held[some], securities)]).tolist()

    def days_between(self, first: object, last: object) -> list[date]:
        return self.days[(self.days >= as_days(first)) & (self.days <= as_days(last))].tolist()


def current_rows(table: pa.Table, key: Sequence[str], *others: str) -> Rows:
    """The latest load of each key, in the order of the key, with where each row came from."""
    table = table.select(list(dict.fromkeys([*key, *others, "load_id", "line"])))
    table = table.sort_by([(name, "ascending") for name in (*key, "load_id")])
    rows = {name: table[name].to_numpy() for name in table.column_names}
    is_last = np.ones(len(table), bool)
    is_last[:-1] = np.logical_or.reduce([rows[name][1:] != rows[name][:-1] for name in key])
    return {name: values[is_last] for name, values in rows.items()}


def earlier(values: Floats, groups: np.ndarray, rows_back: int = 1) -> Floats:
    """The value so many rows before, or NaN where that row is another group's."""
    found = np.full(len(values), np.nan)
    if len(values) > rows_back:
        found[rows_back:] = np.where(groups[rows_back:] == groups[:-rows_back], values[:-rows_back], np.nan)
    return found


def nearest_earlier(values: Floats, groups: np.ndarray) -> Floats:
    """The nearer of the two values before, so that the return from a spike is no second jump."""
    one, two = earlier(values, groups), earlier(values, groups, 2)
    return np.where(np.abs(two - values) < np.abs(one - values), two, one)

"""Published days, cut into the periods that a family's attributor works on."""

from collections.abc import Iterator
from datetime import date, timedelta
from functools import cached_property

import numpy as np

from indexmill.calendars.months import month_end
from indexmill.core.arrays import Bools, Days, Floats, Ints, Texts, as_days
from indexmill.engine.attribution import Record
from indexmill.engine.bond_family import months_between
from indexmill.results.explain.history import History
from indexmill.results.explain.stored import Rows
from indexmill.rulebooks.model import Rulebook


def stretches(history: History, first: date, last: date) -> Iterator["Stretch"]:
    """Those with a day from `first` to `last`. The base date is one by itself."""
    first, last = max(first, history.first_day), min(last, history.last_day)
    for month in months_between(first, last):
        history.forget_before(month - timedelta(days=31))
        end = min(last, month_end(month).item())
        days = np.unique(history["levels"].between(month, end).days()).tolist()
        ends = {history.first_day, *filter(history.is_rebalance, days), *days[-1:]}
        eve = history.day_before(month)
        gathered = [eve] if eve else []
        for day in days:
            gathered.append(day)
            if day in ends:
                if day >= first:
                    yield Stretch(history, as_days(gathered))
                gathered = [day]


class Stretch:
    """What every index of a rulebook published for one period's days. Each panel is made once."""

    def __init__(self, history: History, days: Days) -> None:
        self.history, self.days = history, days
        self.first, self.last = days[0].item(), days[-1].item()
        self.levels, self.analytics, self._bond_days = (
            history[name].between(self.first, self.last)
            for name in ("levels", "index_analytics", "bond_days")
        )
        self.bought_on = history.rebalance_before(self.last)
        self._panels: dict[str, Floats] = {}

    def periods(self, index_id: str | None) -> Iterator["IndexPeriod"]:
        published = dict.fromkeys(self.levels["index_id"])
        return (IndexPeriod(self, name) for name in published if index_id in (None, name))

    def members(self, bought_on: date | None, index_id: str) -> Rows:
        return self.history["members"].on(bought_on).where(index_id=index_id) if bought_on else Rows([])

    def by_day(self, rows: Rows, column: str) -> Floats:
        values = np.full(len(self.days), np.nan)
        values[self.days.searchsorted(rows.days())] = rows[column]
        return values

    @cached_property
    def bond_ids(self) -> list[str]:
        return list(dict.fromkeys(self._bond_days["bond_id"].tolist()))

    @cached_property
    def _cells(self) -> tuple[Ints, Ints]:
        rows = self._bond_days
        return self.days.searchsorted(rows.days()), _places(rows["bond_id"], self.bond_ids)

    def panel(self, column: str, may_be_absent: bool) -> Floats:
        """Days by `bond_ids`, and a last column of NaN for a bond that has no rows."""
        if column not in self._panels:
            self._panels[column] = np.full((len(self.days), len(self.bond_ids) + 1), np.nan)
            self._panels[column][self._cells] = (
                self._bond_days.or_nan(column) if may_be_absent else self._bond_days[column]
            )
        return self._panels[column]


class IndexPeriod:
    """The `Period` of `engine/attribution.py`."""

    def __init__(self, stretch: Stretch, index_id: str) -> None:
        self._stretch, self._history = stretch, stretch.history
        self.index_id, self.days, self.bought_on = index_id, stretch.days, stretch.bought_on
        self.starts_at_rebalance = stretch.bought_on == stretch.first
        self._levels = stretch.levels.where(index_id=index_id)
        self._levels_by_type: dict[str, Floats] = {}
        self.return_types: list[str] = list(dict.fromkeys(self._levels["return_type"]))
        self._members = stretch.members(stretch.bought_on, index_id)
        self.bond_ids: Texts = self._members["bond_id"].astype(object)

    def rules(self, row: int) -> Rulebook:
        return self._history.rules(self.days[row].item())

    def level(self, return_type: str) -> Floats:
        if return_type not in self._levels_by_type:
            rows = self._levels.where(return_type=return_type)
            self._levels_by_type[return_type] = self._stretch.by_day(rows, "level")
        return self._levels_by_type[return_type]

    def rebalance_level(self, return_type: str) -> float:
        levels = self._history["levels"].on(self.bought_on or self._stretch.first)
        return levels.where(index_id=self.index_id, return_type=return_type)["level"].item()

    def analytics(self, column: str, *, may_be_absent: bool = False) -> Floats:
        rows = self._analytics.having(column) if may_be_absent else self._analytics
        return self._stretch.by_day(rows, column)

    @cached_property
    def _analytics(self) -> Rows:
        return self._stretch.analytics.where(index_id=self.index_id)

    @cached_property
    def _columns(self) -> Ints:
        return _places(self.bond_ids, self._stretch.bond_ids)

    def bond(self, column: str, default: Floats | Bools | float | None = None) -> Floats:
        panel = self._stretch.panel(column, default is not None)[:, self._columns]
        return panel if default is None else np.where(np.isnan(panel), default, panel)

    def member(self, column: str, default: float | None = None) -> Floats:
        return (
            self._members[column]
            if default is None
            else np.nan_to_num(self._members.or_nan(column), nan=default)
        )

    def previous_member(self, column: str) -> Floats:
        before = self._history.rebalance_before(self.bought_on) if self.bought_on else None
        previous = self._stretch.members(before, self.index_id)
        return np.append(previous[column], np.nan)[_places(self.bond_ids, previous["bond_id"].tolist())]

    def leavers(self) -> Bools:
        last = self._stretch.last
        if not self._history.is_rebalance(last):
            return np.zeros(len(self.bond_ids), bool)
        return _places(self.bond_ids, self._stretch.members(last, self.index_id)["bond_id"].tolist()) < 0

    def record(self, dataset: str, row: int = -1) -> Record:
        records = self._history[dataset].on(self.days[row].item()).records()
        return next(record for record in records if record.get("index_id", self.index_id) == self.index_id)


def _places(ids: Texts, among: list[str]) -> Ints:
    """Where each id stands, or -1."""
    places = {name: place for place, name in enumerate(among)}
    return np.array([places.get(name, -1) for name in ids.tolist()], dtype=np.int64)

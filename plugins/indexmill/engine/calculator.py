"""The walk from rebalance to rebalance that every bond index takes."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from indexmill.core.arrays import ONE_DAY, Days, as_days, days_of, floats_of
from indexmill.engine.contract import Gap, Selection, Step, Tables
from indexmill.engine.market import Market
from indexmill.engine.panels import panel_rows
from indexmill.engine.position import Position
from indexmill.engine.prices import PriceHistory
from indexmill.engine.valuation import Valuation

if TYPE_CHECKING:
    from indexmill.engine.bond_family import BondFamily

F = TypeVar("F", bound="BondFamily[Any]")


class BondCalculator(ABC, Generic[F]):
    """It buys each list, values it day by day and keeps the state's `positions`. A subclass chains levels."""

    def __init__(self, family: F, market: Market) -> None:
        self.family, self.rulebook, self.market = family, family.rulebook, market
        self.valuer = family.valuer(market)

    @abstractmethod
    def rebalance(self, members: pa.Table, bonds: Valuation, state: Tables) -> Step:
        """Start a holding period from a final list, valued at the close at which it is bought.

        Give its `bond_days`, and the other datasets of the indices that start that day. On the base date the
        state is empty.
        """

    @abstractmethod
    def advance(self, bonds: Valuation, state: Tables, next_members: pa.Table | None) -> Step:
        """Chain some days of one month and one holding period, and give the tables of state that change.

        `next_members` is the final list, if the last of the days is a rebalance.
        """

    def gaps(self, days: Days) -> Iterable[Gap]:
        """What these days will need, beyond the bonds' values, that is not loaded."""
        return ()

    def position_without_table(self, state: Tables, eve: np.datetime64) -> Position:
        """The position behind a state that was stored before states had `positions`."""
        securities = np.unique(self.market.securities(state["members"]["bond_id"]))
        maturity = self.valuer.terms.maturity[self.market.terms_rows(np.array([eve]), securities)]
        is_alive = (self.family.settlement(np.array([eve])) < maturity).astype(np.float64)
        base_date = np.datetime64(self.rulebook.base_date)
        return Position.of(securities, eve, base_date, is_alive=is_alive, factor=is_alive)

    def calculate(self, days: Days, prices: PriceHistory, selection: Selection, state: Tables) -> Step:
        members = selection.tables["members"]
        list_dates = days_of(members, "date")
        months = days.astype("datetime64[M]")
        is_last = np.isin(days, selection.rebalance_dates)[:-1] | (months[1:] != months[:-1])
        position = self._position(state, days[0])
        parts: dict[str, list[pa.Table]] = {}
        for period in np.split(days, np.flatnonzero(is_last) + 1):
            day, final, datasets = period[-1], None, []
            if day in selection.rebalance_dates:
                final = members[list_dates.searchsorted(day) : list_dates.searchsorted(day, "right")]
            if position is not None:
                bonds = self.valuer.follow(period, position, prices)
                step = self.advance(bonds, state, final)
                state, position = state | step.state, bonds.closing
                datasets.append(step.datasets)
            if final is not None:
                held, position = position, self._buy(day, final, position)
                step = self.rebalance(final, self.valuer.follow(period[-1:], position, prices), state)
                state = step.state
                datasets.append(
                    step.datasets if held is None else _with_joiners(step.datasets, held, position)
                )
            for name, table in (item for each in datasets for item in each.items()):
                parts.setdefault(name, []).append(table)
        assert position is not None
        state = state | {"positions": position.to_table(self.market)}
        return Step({name: pa.concat_tables(tables) for name, tables in parts.items()}, state)

    def headline(self, members: pa.Table) -> pa.Table:
        return members.filter(pc.equal(members["index_id"], self.rulebook.id))

    def bond_days(self, bonds: Valuation, columns: Mapping[str, Any]) -> pa.Table:
        """The dataset, with the quotes before a family's own columns and any exchange after them."""
        quotes, ids = bonds.quotes, self.market.ids
        panels = {"bid": quotes.bid, "ask": quotes.ask, "quote_date": quotes.quote_date, **columns}
        panels["exchange_factor"] = bonds.exchange_factor
        rows = panel_rows(bonds.days, "bond_id", self.market.id_array(bonds.securities), panels)
        exchanged_for = pa.nulls(len(rows), pa.string())
        if (is_new := bonds.marks.securities != bonds.securities).any():
            exchanged_for = ids.take(pa.array(bonds.marks.securities.ravel(), mask=~is_new.ravel()))
        return rows.append_column("exchanged_for", exchanged_for)

    def _position(self, state: Tables, first: np.datetime64) -> Position | None:
        if not state or "positions" in state:
            return Position.from_table(state["positions"], self.market, first) if state else None
        earlier = self.family.calculation_days(*as_days([first - 31 * ONE_DAY, first - ONE_DAY]).tolist())
        return self.position_without_table(state, max(earlier[-1], np.datetime64(self.rulebook.base_date)))

    def _buy(self, day: np.datetime64, members: pa.Table, before: Position | None) -> Position:
        self.family.warn_of_list(day, self.headline(members))
        securities, first = np.unique(self.market.securities(members["bond_id"]), return_index=True)
        self.valuer.warn_of_unused_terms(securities)
        xd = floats_of(members, "xd")[first] if "xd" in members.column_names else None
        return self.valuer.buy(day, securities, before, xd)


def _with_joiners(datasets: Tables, held: Position, bought: Position) -> Tables:
    """The day's level belongs to the old list, whose bonds have their rows. A new bond has no share in it."""
    joiners = datasets["bond_days"].filter(~np.isin(bought.securities, held.securities))
    for name in {"weight", "weight_percent"}.intersection(joiners.column_names):
        joiners = joiners.set_column(joiners.column_names.index(name), name, [np.zeros(len(joiners))])
    return datasets | {"bond_days": joiners}

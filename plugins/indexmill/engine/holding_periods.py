"""The walk from rebalance to rebalance that every bond family's calculator takes."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np
import pyarrow as pa

from indexmill.core.arrays import Bools, Days, Floats, Ints, days_of
from indexmill.core.errors import MissingData
from indexmill.engine.contract import Selection, Step, Tables
from indexmill.engine.market import Market
from indexmill.engine.prices import PriceHistory


class HoldingPeriodCalculator(ABC):
    def __init__(self, market: Market) -> None:
        self.market = market

    @abstractmethod
    def rebalance(self, day: np.datetime64, members: pa.Table, prices: PriceHistory, state: Tables) -> Step:
        """Buy a final list at the day's close, after `advance` has calculated that day.

        Give the `bond_days` of its bonds; those that were already held are dropped here, and the others
        weigh nothing. On the base date the state is empty, and the step gives that day's other datasets too.
        """

    @abstractmethod
    def advance(self, days: Days, prices: PriceHistory, state: Tables, next_members: pa.Table | None) -> Step:
        """Calculate some days of one month and one holding period.

        `next_members` is the final list, if the last of the days is a rebalance.
        """

    def calculate(self, days: Days, prices: PriceHistory, selection: Selection, state: Tables) -> Step:
        members = selection.tables["members"]
        list_dates = days_of(members, "date")
        months = days.astype("datetime64[M]")
        is_last = np.isin(days, selection.rebalance_dates)[:-1] | (months[1:] != months[:-1])
        parts: dict[str, list[pa.Table]] = {}
        for period in np.split(days, np.flatnonzero(is_last) + 1):
            day, final, steps = period[-1], None, []
            if day in selection.rebalance_dates:
                final = members[list_dates.searchsorted(day) : list_dates.searchsorted(day, "right")]
            if state:
                steps.append(self.advance(period, prices, state, final))
                state = steps[-1].state
            if final is not None:
                bought = self.rebalance(day, final, prices, state)
                steps.append(self._without_held(bought, steps[0], day) if steps else bought)
                state = bought.state
            for step in steps:
                for name, table in step.datasets.items():
                    parts.setdefault(name, []).append(table)
        return Step({name: pa.concat_tables(tables) for name, tables in parts.items()}, state)

    def _without_held(self, bought: Step, held: Step, day: np.datetime64) -> Step:
        before, after = held.datasets["bond_days"], bought.datasets["bond_days"]
        that_day = before[days_of(before, "date").searchsorted(day) :]
        is_new = ~np.isin(
            self.market.securities(after["bond_id"]), self.market.securities(that_day["bond_id"])
        )
        # The day's level belongs to the old list, in which a new bond has no share.
        joiners = after.set_column(after.column_names.index("weight"), "weight", [np.zeros(len(after))])
        return Step({**bought.datasets, "bond_days": joiners.filter(is_new)}, bought.state)

    def require_prices(self, bid: Floats, days: Days, securities: Ints, needed: Bools | bool = True) -> None:
        """Stop if a held bond has had no good quote. `bid` is a panel of days by securities."""

        def why(day: int, bond: int) -> str:
            return f"{self.market.ids[securities[bond]]} has no good price yet. Load one into `prices`."

        require_known(bid, days, why, needed)


def require_known(
    values: Floats, days: Days, why: Callable[[int, int], str], needed: Bools | bool = True
) -> None:
    """Stop at the first NaN in a panel of days by bonds. `why(day, bond)` says what to load."""
    missing = np.isnan(values) & needed
    if missing.any():
        day, bond = np.argwhere(missing)[0]
        raise MissingData(f"{days[day]} cannot be calculated: {why(int(day), int(bond))}")

"""What a comparison keeps of one rulebook's backtest."""

from dataclasses import dataclass
from datetime import date

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from indexmill.core.errors import InvalidInput
from indexmill.core.frames import as_frame
from indexmill.core.progress import Progress
from indexmill.pipeline.stages.trial import backtest
from indexmill.rulebooks.model import Rulebook
from indexmill.store.workspace import Workspace


@dataclass(frozen=True)
class Backtest:
    """The headline alone."""

    index_id: str
    levels: pd.Series
    """By date."""
    held: pd.DataFrame
    """date, bond_id, weight and needs_price, at each close and before any rebalance."""
    bought: pd.DataFrame
    """date, bond_id and weight, for each rebalance."""
    failed_rules: pd.DataFrame
    """date, bond_id and rules, for each bond that a rebalance found not eligible."""

    @property
    def has_holdings(self) -> bool:
        """A series that is derived from another index has none of its own."""
        return bool(self.held.weight.fillna(0).any())


def run_backtest(
    workspace: Workspace, rulebook: Rulebook, to: date, return_type: str, progress: Progress
) -> Backtest:
    with backtest(workspace, rulebook, to, progress) as results:
        levels = _headline(results.read("levels"), rulebook.id)
        held = results.read("bond_days", ["date", "bond_id", "weight", "needs_price"])
        members = results.read("members", ["date", "rebalance_date", "index_id", "bond_id", "weight"])
        candidates = results.read("candidates")
    if return_type not in (kinds := levels.return_type.unique()):
        raise InvalidInput(f"{rulebook.id} has no {return_type} return, only {', '.join(kinds)}.")
    series = levels[levels.return_type == return_type].set_index("date").level
    if series.min() <= 0:
        raise InvalidInput(f"The {return_type} level of {rulebook.id} touches zero, so it has no returns.")
    closes = as_frame(_NOTHING_HELD if held is None else held)
    bought = (
        closes[:0] if members is None else _headline(members, rulebook.id).query("date == rebalance_date")
    )
    return Backtest(rulebook.id, series, closes, bought, _failed_rules(candidates, bought))


_NOTHING_HELD = pa.schema(
    {"date": pa.date32(), "bond_id": pa.string(), "weight": pa.float64(), "needs_price": pa.bool_()}
).empty_table()


def _headline(rows: pa.Table, index_id: str) -> pd.DataFrame:
    return as_frame(rows.filter(pc.field("index_id") == index_id))


def _failed_rules(candidates: pa.Table | None, bought: pd.DataFrame) -> pd.DataFrame:
    if candidates is None:
        return bought[["date", "bond_id"]][:0].assign(rules="")
    tests = [name for name in candidates.column_names if name.startswith("passes_")]
    rows = as_frame(candidates.select(["date", "bond_id", *tests]))
    rows = rows[rows.date.isin(bought.date)].drop_duplicates(["date", "bond_id"])
    rules = pd.Series("", rows.index)
    for name in tests:
        rules = rules.mask(rows[name].eq(False), rules + ";" + name.removeprefix("passes_"))
    return rows[["date", "bond_id"]].assign(rules=rules.str.lstrip(";"))[rules != ""]

"""The impact of moving from one rulebook to another."""

from dataclasses import dataclass
from datetime import date
from typing import Any

import pandas as pd
import pyarrow as pa

from indexmill.core import statistics
from indexmill.core.arrays import as_days
from indexmill.core.errors import IndexmillError, MissingData
from indexmill.core.frames import as_table, numbers
from indexmill.core.progress import Progress, silent
from indexmill.results.comparison.backtests import Backtest, run_backtest
from indexmill.results.comparison.holdings import by_bond, differing_weights, total_turnover
from indexmill.results.reconciliation.terms import BPS, tracking_error_bps
from indexmill.rulebooks.model import Rulebook
from indexmill.store.input_tables import DATE, TEXT, WHOLE
from indexmill.store.inputs import stored_files
from indexmill.store.workspace import Workspace

_SUMMARY = pa.schema(
    {"side": TEXT, "index_id": TEXT, "first_day": DATE, "last_day": DATE}
    | numbers("return_percent annual_return_percent volatility_percent max_drawdown_percent")
    | numbers("turnover_percent annual_turnover_percent average_bonds tracking_error_bps")
)
_LEVELS = pa.schema({"date": DATE} | numbers("a_level b_level gap_bps"))
_WEIGHTS = pa.schema(
    {"date": DATE, "bond_id": TEXT, "held_by": TEXT}
    | numbers("a_weight b_weight difference_bps")
    | {"failed_rules": TEXT}
)
_BONDS = pa.schema(
    {"bond_id": TEXT, "first_date": DATE, "last_date": DATE, "lists_only_a": WHOLE, "lists_only_b": WHOLE}
    | numbers("largest_difference_bps")
    | {"failed_rules": TEXT}
)


@dataclass(frozen=True)
class Comparison:
    """Each difference is B less A."""

    summary: pa.Table
    levels: pa.Table
    weights: pa.Table
    bonds: pa.Table
    both_have_holdings: bool
    """If not, `weights` and `bonds` are empty."""


def compare(
    workspace: Workspace,
    a: Rulebook,
    b: Rulebook,
    *,
    first: date | None = None,
    last: date | None = None,
    return_type: str = "total",
    progress: Progress = silent,
) -> Comparison:
    """Backtest both from their base dates, and compare their headlines on the days that they share."""
    last = last or _last_loaded_day(workspace)
    if first and first > last:
        raise MissingData(f"There is nothing to compare from {first} on: the data ends on {last}.")
    one, other = (
        _side(workspace, name, rulebook, last, return_type, progress)
        for name, rulebook in (("A", a), ("B", b))
    )
    levels = pd.concat({"a_level": one.levels, "b_level": other.levels}, axis=1, join="inner").sort_index()
    levels = levels[levels.index >= pd.Timestamp(first or date.min)]
    if len(levels) < 2:
        raise MissingData(f"A and B have fewer than two days in common up to {last}: there is no return.")
    days, growth = levels.index, levels / levels.iloc[0]
    returns = levels.pct_change()[1:]
    tracking_error = tracking_error_bps(days, BPS * (returns.b_level - returns.a_level))
    summary = [
        {"side": "a", **_figures(one, days)},
        {"side": "b", **_figures(other, days), "tracking_error_bps": tracking_error},
    ]
    weights = differing_weights(one, other, days)
    return Comparison(
        as_table(pd.DataFrame(summary), _SUMMARY),
        as_table(levels.assign(gap_bps=BPS * (growth.b_level / growth.a_level - 1)).reset_index(), _LEVELS),
        as_table(weights, _WEIGHTS),
        as_table(by_bond(weights), _BONDS),
        one.has_holdings and other.has_holdings,
    )


def _last_loaded_day(workspace: Workspace) -> date:
    """A backtest stops by itself where its own prices end."""
    files = [file for table in ("prices", "series") for file in stored_files(workspace, table)]
    if not files:
        raise MissingData("No prices or series are loaded, so there is nothing to backtest.")
    return max(file.last_date for file in files)


def _side(
    workspace: Workspace, name: str, rulebook: Rulebook, to: date, return_type: str, progress: Progress
) -> Backtest:
    try:
        return run_backtest(
            workspace, rulebook, to, return_type, lambda step, *counts: progress(f"{name}: {step}", *counts)
        )
    except IndexmillError as error:
        # The two may have one id, which then does not say whose fault it is.
        error.args = (f"{name}: {error}",)
        raise


def _figures(side: Backtest, days: pd.Index) -> dict[str, Any]:
    own = side.levels.loc[days[0] : days[-1]]
    own_days, levels = as_days(own.index), own.to_numpy()
    annual_return, traded = statistics.annual_return(own_days, levels), total_turnover(side, days)
    years = (days[-1] - days[0]).days / statistics.DAYS_A_YEAR
    fractions = {
        "return": levels[-1] / levels[0] - 1,
        "annual_return": annual_return,
        "volatility": statistics.annual_volatility(own_days, levels),
        "max_drawdown": statistics.max_drawdown(levels),
        "turnover": traded,
        "annual_turnover": None if annual_return is None else traded / years,
    }
    held = side.held[side.held.date.isin(own.index) & side.held.needs_price & (side.held.weight > 0)]
    return {
        "index_id": side.index_id,
        "first_day": days[0],
        "last_day": days[-1],
        **{f"{name}_percent": 100 * value for name, value in fractions.items() if value is not None},
        "average_bonds": len(held) / len(own) if len(side.bought) else None,
    }

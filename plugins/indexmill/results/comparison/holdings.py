"""What two backtests hold, and how much they trade."""

import numpy as np
import pandas as pd

from indexmill.core.statistics import turnover
from indexmill.results.comparison.backtests import Backtest

_LEAST_DIFFERENCE_BPS = 1e-6


def total_turnover(side: Backtest, days: pd.Index) -> float:
    """The sum over the rebalances after the first of the days. NaN for an index that has no lists."""
    if side.bought.empty:
        return np.nan
    bought = side.bought[(side.bought.date > days[0]) & (side.bought.date <= days[-1])]
    # A bond that needs no price has become cash, and spending that counts.
    closes = side.held[side.held.date.isin(bought.date) & side.held.needs_price]
    before = {day: _weights(rows) for day, rows in closes.groupby("date")}
    return sum(turnover(before.get(day, {}), _weights(rows)) for day, rows in bought.groupby("date"))


def _weights(rows: pd.DataFrame) -> dict[str, float]:
    return dict(zip(rows.bond_id, rows.weight.fillna(0), strict=True))


def differing_weights(a: Backtest, b: Backtest, days: pd.Index) -> pd.DataFrame:
    """The bonds whose weights differ on the first day, or after a rebalance of either side.

    Two strategies have no rebalances, and are compared on every day.
    """
    if not (a.has_holdings and b.has_holdings):
        days = days[:0]
    rebalances = pd.Index(pd.concat([a.bought.date, b.bought.date]).unique())
    if len(rebalances) and len(days):
        days = rebalances[(rebalances >= days[0]) & (rebalances <= days[-1])].union(days[:1])
    rows = pd.merge(
        _weights_after(a, days).rename(columns={"weight": "a_weight"}),
        _weights_after(b, days).rename(columns={"weight": "b_weight"}),
        how="outer",
        sort=True,
    ).fillna(0)
    rows["difference_bps"] = 10_000 * (rows.b_weight - rows.a_weight)
    rows = rows[rows.difference_bps.abs() > _LEAST_DIFFERENCE_BPS]
    rows["held_by"] = np.select([rows.b_weight == 0, rows.a_weight == 0], ["a", "b"], "both")
    failed = pd.concat([b.failed_rules.assign(held_by="a"), a.failed_rules.assign(held_by="b")])
    return rows.merge(failed.rename(columns={"rules": "failed_rules"}), how="left")


def _weights_after(side: Backtest, days: pd.Index) -> pd.DataFrame:
    """On each day, or on the side's own last day before it: what it bought, or else what it held."""
    own_days = side.levels.index[side.levels.index.searchsorted(days, "right") - 1]
    closes = side.held[side.held.date.isin(own_days) & ~side.held.date.isin(side.bought.date)]
    rows = pd.concat([side.bought, closes[closes.needs_price]]).rename(columns={"date": "own_day"})
    rows = pd.DataFrame({"date": days, "own_day": own_days}).merge(rows[["own_day", "bond_id", "weight"]])
    return rows.drop(columns="own_day")


def by_bond(weights: pd.DataFrame) -> pd.DataFrame:
    """A row for each bond. Those that one side lacks come first, then the largest differences."""
    marked = weights.assign(only_a=weights.held_by == "a", only_b=weights.held_by == "b")
    rows = marked.groupby("bond_id").agg(
        first_date=("date", "min"),
        last_date=("date", "max"),
        lists_only_a=("only_a", "sum"),
        lists_only_b=("only_b", "sum"),
        failed_rules=("failed_rules", "last"),
    )
    by_size = weights.sort_values("difference_bps", key=abs, ascending=False, kind="stable")
    largest = by_size.drop_duplicates("bond_id")[["bond_id", "difference_bps"]]
    rows = largest.rename(columns={"difference_bps": "largest_difference_bps"}).join(rows, on="bond_id")
    return rows.iloc[np.argsort(rows.lists_only_a + rows.lists_only_b == 0, kind="stable")]

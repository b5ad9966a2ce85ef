"""The bonds behind each break: what their prices and their weights would have done to our return."""

import logging
from typing import Any

import numpy as np
import pandas as pd

from indexmill.results.reconciliation.terms import BPS
from indexmill.results.reconciliation.weights import REBALANCED

log = logging.getLogger(__name__)

EXPLAINED_TYPES = ("total", "price")
_LEAST_SHOWN_BPS = 0.001


def explainable(levels: pd.DataFrame, weights: pd.DataFrame, index_id: str) -> pd.DataFrame:
    """One index's breaks that their constituents reach."""
    breaks = levels[levels.is_break & levels.break_bps.notna() & (levels.index_id == index_id)]
    breaks = breaks[breaks.return_type.isin(EXPLAINED_TYPES)]
    days = weights.date.drop_duplicates()
    return breaks[days.searchsorted(breaks.since) < days.searchsorted(breaks.date, "right")]


def explain_breaks(
    breaks: pd.DataFrame, moves: pd.DataFrame, weights: pd.DataFrame, rebalances: pd.Series
) -> pd.DataFrame:
    """For each break, its bonds by size of effect, then a row for what they leave unexplained.

    `moves` has each bond's opening weight and `total` in index points, beside the index's two levels.
    """
    lists = _TheirLists(weights, rebalances)
    moves = moves.sort_values("date", kind="stable")
    parts = []
    for found in breaks.to_dict("records"):
        start, end = moves.date.searchsorted([found["since"], found["date"]], "right")
        window = moves.iloc[start:end]
        window = window[window.return_type == found["return_type"]]
        rows = _effects(found, window, lists) if len(window) else pd.DataFrame({"total_bps": []})
        rest = {"cause": ["unexplained"], "total_bps": [found["break_bps"] - rows.total_bps.sum()]}
        key = {name: found[name] for name in ("date", "return_type")}
        parts += [rows.assign(**key), pd.DataFrame(rest).assign(**key)]
    if not breaks.since.isin(weights.date).all() and weights.their_price.notna().any():
        log.info("Where their constituents lack the day before a break, its prices are taken to be ours.")
    return pd.concat(parts, ignore_index=True)


class _TheirLists:
    """Their constituents beside ours, by day."""

    def __init__(self, weights: pd.DataFrame, rebalances: pd.Series) -> None:
        self._none = weights[:0].set_index("bond_id")
        self._by_day = {day: rows.set_index("bond_id") for day, rows in weights.groupby("date")}
        self._rebalances = rebalances
        first_rows = weights.drop_duplicates("date")
        periods = rebalances.searchsorted(first_rows.date) + (first_rows.basis == REBALANCED).to_numpy()
        self._days, self._periods = first_rows.date, periods

    def on(self, day: pd.Timestamp) -> pd.DataFrame:
        return self._by_day.get(day, self._none)

    def held_during(self, day: pd.Timestamp) -> pd.DataFrame:
        """Of their lists between the same two rebalances, the last before the day, else the first."""
        days = self._days[self._periods == self._rebalances.searchsorted(day)]
        return self.on(days[days < day].max() if (days < day).any() else days.min())


def _effects(found: dict[Any, Any], window: pd.DataFrame, lists: _TheirLists) -> pd.DataFrame:
    start_level = window.previous_level.iloc[0]
    before, after, held = lists.on(found["since"]), lists.on(found["date"]), lists.held_during(found["date"])
    days = [_day(rows, lists.held_during(rows.date.iloc[0])) for _, rows in window.groupby("date")]
    weight_points = pd.concat([day.weight_points for day in days]).groupby(level=0).sum()

    with_accrued = found["return_type"] == "total"
    closing = days[-1].their_closing_points
    then, now = (
        _price_ratio(rows, with_accrued).reindex(closing.index).fillna(1) for rows in (before, after)
    )
    price_points = (closing * (1 - now / then)).where(after.their_price.reindex(closing.index).notna(), 0)

    # We have no return for a bond that only they hold, so its clean prices must give one.
    extra = held.their_weight[(held.our_weight == 0) & (held.their_weight != 0)]
    growth = (after.their_price / before.their_price).reindex(extra.index)
    extra_bps = BPS * extra * (found["our_level"] / start_level - growth)

    weight_bps = (BPS * weight_points / start_level).add(extra_bps, fill_value=0)
    rows = pd.DataFrame({"price_bps": BPS * price_points / start_level, "weight_bps": weight_bps})
    rows = rows.join(held[["our_weight", "their_weight"]]).join(after[["our_price", "their_price"]])
    rows["total_bps"] = rows[["price_bps", "weight_bps"]].sum(axis=1, min_count=1)
    is_one_sided = [rows.their_weight == 0, rows.our_weight == 0]
    is_price = rows.price_bps.abs() >= rows.weight_bps.abs()
    rows["cause"] = np.select([*is_one_sided, is_price], ["only_ours", "only_theirs", "price"], "weight")
    rows = rows[(rows.total_bps.abs() >= _LEAST_SHOWN_BPS) | rows.cause.str.startswith("only_")]
    return rows.rename_axis("bond_id").reset_index().sort_values("total_bps", key=abs, ascending=False)


def _day(moves: pd.DataFrame, held: pd.DataFrame) -> pd.DataFrame:
    """One day's effect of holding more or less of each bond than we do, and their holding at its close."""
    moves = moves.set_index("bond_id")
    share = (held.their_weight / held.our_weight.replace(0, np.nan)).reindex(moves.index).fillna(1)
    above_index = moves.total - moves.weight * (moves.level - moves.previous_level)
    closing = moves.weight * moves.previous_level + moves.total
    return pd.DataFrame({"weight_points": (1 - share) * above_index, "their_closing_points": share * closing})


def _price_ratio(rows: pd.DataFrame, with_accrued: bool) -> pd.Series:
    accrued = rows.accrued.fillna(0) * with_accrued
    return (rows.their_price + accrued) / (rows.our_price + accrued)

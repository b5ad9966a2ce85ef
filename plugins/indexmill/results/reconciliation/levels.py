"""Two sets of levels, day by day."""

import logging
from typing import Any

import numpy as np
import pandas as pd

from indexmill.core.errors import InvalidInput, MissingData
from indexmill.engine.return_types import counts_points
from indexmill.results.reconciliation.series_names import SERIES, series_named
from indexmill.results.reconciliation.terms import BPS, Terms, largest, tracking_error_bps

log = logging.getLogger(__name__)

_ANOTHER_BASE_BPS = 500


def compare_levels(
    ours: pd.DataFrame, theirs: pd.DataFrame, terms: Terms, base_value: float
) -> tuple[pd.DataFrame, list[dict[str, Any]]]:
    """A row for each series and day in common, and a summary of each series."""
    days, summaries = [], []
    our_series = ours.groupby(SERIES)
    # A series that neither side has on the days asked for has ended, or not begun, and fails no other.
    current = pd.concat([rows.loc[terms.covers(rows.date), SERIES] for rows in (ours, theirs)])
    if len(live := theirs.merge(current.drop_duplicates())):
        theirs = live
    for key, their_rows in theirs.groupby(SERIES):
        both = pd.merge(
            our_series.get_group(key)[["date", "level"]].rename(columns={"level": "our_level"}),
            their_rows[["date", "level"]].rename(columns={"level": "their_level"}),
            how="outer",
            sort=True,
        )
        name, series = series_named(their_rows), dict(zip(SERIES, map(str, key), strict=True))
        common = _common_days(both, terms, name)
        scale = _scale(common, name) if terms.rebase else 1.0
        if counts_points(series["return_type"]):
            rows = _judged(_differences_in_points(common, scale, base_value), terms)
        else:
            rows = _judged(_differences(common, scale), terms)
        if not terms.rebase and rows.gap_bps.abs().min() > _ANOTHER_BASE_BPS:
            log.warning(
                "%s: their levels are far from ours on every day. For another base, give --rebase.", name
            )
        days.append(rows.assign(**series))
        summaries.append(
            {**series, "scale": scale, **_summary(rows, common), **_unmatched(both, terms, name)}
        )
    return pd.concat(days).sort_values(["date", *SERIES], ignore_index=True), summaries


def _common_days(both: pd.DataFrame, terms: Terms, name: str) -> pd.DataFrame:
    """The days asked for, led by the last common day before them, from which the first return is taken."""
    common = both.dropna()
    inside = np.flatnonzero(terms.covers(common.date))
    if not len(inside):
        spans = [both.date[both[side].notna()] for side in ("our_level", "their_level")]
        ours, theirs = (f"{days.min():%Y-%m-%d} to {days.max():%Y-%m-%d}" for days in spans)
        asked = " among those asked for" if terms.first or terms.last else ""
        raise MissingData(
            f"Nothing was reconciled: {name} has no day in common{asked}. "
            f"Our levels run from {ours}, and theirs from {theirs}."
        )
    return common.iloc[max(inside[0] - 1, 0) : inside[-1] + 1]


def _scale(common: pd.DataFrame, name: str) -> float:
    if len(common) < 2:
        raise MissingData(
            f"Nothing was reconciled: {name} has one day in common, and --rebase makes it agree."
        )
    start = common.iloc[0]
    if not (start.our_level > 0 and start.their_level > 0):
        raise InvalidInput(f"{name} cannot be rebased on {start.date:%Y-%m-%d}: a level is not above zero.")
    scale = float(start.our_level / start.their_level)
    log.info("%s: their levels are multiplied by %.8g, to equal ours on %s.", name, scale, start.date.date())
    return scale


def _differences(common: pd.DataFrame, scale: float) -> pd.DataFrame:
    ours, theirs = common.our_level, common.their_level
    gap = (BPS * (ours / (theirs * scale) - 1)).where(ours != theirs * scale, 0.0)
    # There is no return from a level of 0.
    step = BPS * (ours / ours.shift().replace(0, np.nan) - theirs / theirs.shift().replace(0, np.nan))
    return common.assign(gap_bps=gap, break_bps=step)


def _differences_in_points(common: pd.DataFrame, scale: float, base_value: float) -> pd.DataFrame:
    """An income index is near 0 each January, where a ratio would make a break of their rounding."""
    gap = BPS * (common.our_level - common.their_level * scale) / base_value
    return common.assign(gap_bps=gap, break_bps=gap.diff())


def _judged(differences: pd.DataFrame, terms: Terms) -> pd.DataFrame:
    rows = differences.assign(since=differences.date.shift())[terms.covers(differences.date)]
    is_apart = terms.exceeded_by(rows.gap_bps)
    comes_apart = is_apart & ~is_apart.shift(fill_value=False)
    return rows.assign(is_break=terms.exceeded_by(rows.break_bps) | comes_apart)


def _summary(rows: pd.DataFrame, common: pd.DataFrame) -> dict[str, Any]:
    steps = rows.break_bps.dropna()
    return {
        "first_day": rows.date.iloc[0],
        "last_day": rows.date.iloc[-1],
        "days": len(rows),
        "breaks": int(rows.is_break.sum()),
        "first_divergence": rows.date[rows.is_break].min(),
        "largest_break_bps": largest(steps),
        "largest_gap_bps": largest(rows.gap_bps),
        "last_gap_bps": rows.gap_bps.iloc[-1],
        "tracking_error_bps": tracking_error_bps(common.date, steps),
    }


def _unmatched(both: pd.DataFrame, terms: Terms, name: str) -> dict[str, int]:
    asked = both[terms.covers(both.date)]
    only_ours, only_theirs = asked.date[asked.their_level.isna()], asked.date[asked.our_level.isna()]
    if len(only_theirs):
        log.warning(
            "%s: we have no level for %d of their days, the first %s.",
            *(name, len(only_theirs), only_theirs.min().date()),
        )
    their_end = asked.date[asked.their_level.notna()].max()
    if only_ours.max() > their_end:
        log.warning("%s: their levels end on %s, and ours go on.", name, their_end.date())
    return {"days_only_ours": len(only_ours), "days_only_theirs": len(only_theirs)}

"""How far each peer group has moved."""

import numpy as np
import pandas as pd

from indexmill.core.arrays import Days, Floats, Ints

# Peer levels are whole numbers of this, so that the move between two days is the same from any start.
UNIT_PERCENT = 1e-7


def peer_levels(days: Days, groups: Ints, moves: Floats, opening: Ints, min_peers: int) -> tuple[Ints, Ints]:
    """The running sum of each group's daily median move, at each quote and at the end.

    `moves` are in percent, and NaN for quotes that do not count. A group with too few quotes on a day
    follows the median of all groups.
    """
    if not len(days):
        return np.empty(0, np.int64), opening
    day = (days - days.min()).view(np.int64)
    day_count, group_count = day.max() + 1, len(opening)
    own = _medians(day * group_count + groups, moves, day_count * group_count, min_peers)
    own = own.reshape(day_count, group_count)
    at = np.flatnonzero(np.isnan(own).any(axis=1).take(day))
    overall = np.nan_to_num(_medians(day[at], moves[at], day_count, min_peers))
    steps = np.round(np.where(np.isnan(own), overall[:, None], own) / UNIT_PERCENT).astype(np.int64)
    levels = opening + steps.cumsum(axis=0)
    return levels[day, groups], levels[-1]


def _medians(cells: Ints, values: Floats, cell_count: int, at_least: int) -> Floats:
    # As categories, the cells need no hashing.
    labels = pd.Series(pd.Categorical.from_codes(cells, pd.RangeIndex(cell_count)))
    by_cell = pd.Series(values).groupby(labels, observed=False)
    counts = np.bincount(cells[~np.isnan(values)], minlength=cell_count)
    return np.where(counts >= at_least, by_cell.median().to_numpy(), np.nan)

"""Carrying a panel of days on from the last close, with the same bits wherever a run starts."""

from collections.abc import Callable

import numpy as np

from indexmill.core.arrays import Bools, Days, Floats
from indexmill.core.errors import MissingData


def running_total(last_close: Floats, changes: Floats) -> Floats:
    if not changes.any():
        return np.broadcast_to(last_close, changes.shape)
    return np.add.accumulate(np.vstack([last_close, changes]))[1:]


def day_before(last_close: Floats, panel: Floats | Bools) -> Floats:
    """The panel, moved down a day."""
    return np.vstack([last_close, panel[:-1]])


def last_day(panels: dict[str, Floats]) -> dict[str, Floats]:
    return {name: panel[-1] for name, panel in panels.items()}


def last_set(last_close: Floats, panel: Floats, is_set: Bools) -> Floats:
    """Each day's value is that of the latest day on which it was set."""
    latest = np.maximum.accumulate(is_set * np.arange(1, len(panel) + 1)[:, None])
    return np.take_along_axis(np.vstack([last_close, panel]), latest, axis=0)


def require_known(
    values: Floats, days: Days, why: Callable[[int, int], str], needed: Bools | bool = True
) -> None:
    """Stop at the first NaN in a panel of days by bonds. `why(day, bond)` says what to load."""
    missing = np.isnan(values) & needed
    if missing.any():
        day, bond = np.argwhere(missing)[0]
        raise MissingData(f"{days[day]} cannot be calculated: {why(int(day), int(bond))}")

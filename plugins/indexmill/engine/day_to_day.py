"""Carrying a panel of days on from the last close, with the same bits wherever a run starts."""

from collections.abc import Callable

import numpy as np

from indexmill.core.arrays import Bools, Days, Floats
from indexmill.core.errors import MissingData
from indexmill.engine.uniform import is_uniform


def running_total(last_close: Floats, changes: Floats) -> Floats:
    if is_uniform(changes, 0) and not last_close.any():
        return changes
    return np.add.accumulate(np.vstack([last_close, changes]))[1:]


def day_before(last_close: Floats, panel: Floats | Bools) -> Floats:
    """The panel, moved down a day."""
    return np.concatenate([last_close[None], panel[:-1]])


def last_day(panels: dict[str, Floats]) -> dict[str, Floats]:
    return {name: panel[-1] for name, panel in panels.items()}


def last_set(last_close: Floats, panel: Floats, is_set: Bools) -> Floats:
    """From the last close on, each day's value is that of the latest day on which it was set."""
    latest = np.zeros((len(panel) + 1, panel.shape[1]), np.int64)
    np.maximum.accumulate(is_set * np.arange(1, len(latest))[:, None], out=latest[1:])
    return np.vstack([last_close, panel])[latest, np.arange(panel.shape[1])]


def require_known(
    values: Floats, days: Days, why: Callable[[int, int], str], needed: Bools | bool = True
) -> None:
    """Stop at the first NaN in a panel of days by bonds. `why(day, bond)` says what to load."""
    if (missing := np.isnan(values)).any() and (missing := missing & needed).any():
        day, bond = np.argwhere(missing)[0]
        raise MissingData(f"{days[day]} cannot be calculated: {why(int(day), int(bond))}")

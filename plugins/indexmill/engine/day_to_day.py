"""Carrying a panel of days on from the last close, with the same bits wherever a run starts."""

import numpy as np

from indexmill.core.arrays import Bools, Floats


def running_total(last_close: Floats, changes: Floats) -> Floats:
    return np.add.accumulate(np.vstack([last_close, changes]))[1:]


def day_before(last_close: Floats, panel: Floats | Bools) -> Floats:
    """The panel, moved down a day."""
    return np.vstack([last_close, panel[:-1]])


def last_day(panels: dict[str, Floats]) -> dict[str, Floats]:
    return {name: panel[-1] for name, panel in panels.items()}

"""Arithmetic that skips the panels which say nothing: most bonds have a factor of 1, and pay 0 on most days.

Such a panel is one number seen through strides of 0. Skipping it gives the bits that using it would.
"""

from functools import reduce
from typing import Any

import numpy as np

from indexmill.core.arrays import Bools, Floats


def uniform(value: Any, shape: tuple[int, ...]) -> Any:
    one = np.array(value)
    one.flags.writeable = False
    return np.ndarray(shape, one.dtype, one, strides=(0,) * len(shape))


def is_uniform(panel: np.ndarray, value: object) -> bool:
    return panel.size > 0 and not any(panel.strides) and panel.item(0) == value


def product(first: Floats, *others: Floats) -> Floats:
    if is_uniform(first, 0):
        return first
    return reduce(np.multiply, [each for each in (first, *others) if not is_uniform(each, 1)] or [first])


def total(first: Floats, *others: Floats) -> Floats:
    return reduce(np.add, [each for each in (first, *others) if not is_uniform(each, 0)] or [first])


def zero_unless(kept: Bools, panel: Floats) -> Floats:
    return panel if is_uniform(panel, 0) or kept.all() else np.where(kept, panel, 0)

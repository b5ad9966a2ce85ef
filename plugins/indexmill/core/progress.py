"""How long work says where it is."""

import logging
import time
from collections.abc import Callable
from datetime import timedelta
from typing import TypeAlias

log = logging.getLogger(__name__)

Progress: TypeAlias = Callable[[str, int, int], None]
"""Called with a step's name, the units done and the units in all."""


def silent(step: str, done: int, total: int) -> None:
    """The `Progress` of a caller who does not watch."""


class ProgressLines:
    """Logs how far each step is and the time that it has left, every ten seconds at most."""

    _SECONDS_APART = 10

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock, self._last_said = clock, clock()
        self._starts: dict[str, tuple[float, int]] = {}

    def __call__(self, step: str, done: int, total: int) -> None:
        now = self._clock()
        started, done_before = self._starts.setdefault(step, (now, done))
        if done_before < done < total and now - self._last_said >= self._SECONDS_APART:
            left = timedelta(seconds=round((now - started) / (done - done_before) * (total - done)))
            if left:
                log.info("%s: %d%% done, %s left.", step, 100 * done // total, left)
                self._last_said = now

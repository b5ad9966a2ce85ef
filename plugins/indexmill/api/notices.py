"""What the command line prints after `warning:`, as Python's own warnings."""

import logging
import threading
import warnings
from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

from indexmill.core.errors import IndexmillError, IndexmillWarning

P = ParamSpec("P")
T = TypeVar("T")
_callers: set[int] = set()
"""The threads that are inside a call."""


class _Collector(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.caller, self.messages = threading.get_ident(), list[str]()

    def emit(self, record: logging.LogRecord) -> None:
        # A stage may log from a thread of its own, but another caller's thread speaks for that caller.
        if record.thread == self.caller or record.thread not in _callers:
            self.messages.append(record.getMessage())


def warns(call: Callable[P, T]) -> Callable[P, T]:
    """They are issued once the work is over, so that a filter that raises them interrupts nothing."""

    @wraps(call)
    def warning(*arguments: P.args, **keywords: P.kwargs) -> T:
        collector, log = _Collector(), logging.getLogger("indexmill")
        if collector.caller in _callers:
            return call(*arguments, **keywords)
        _callers.add(collector.caller)
        log.addHandler(collector)
        try:
            result = call(*arguments, **keywords)
        except IndexmillError as error:
            # As notes, so that no filter can put a warning in the error's place.
            for message in dict.fromkeys(collector.messages):
                error.add_note(f"warning: {message}")
            raise
        finally:
            log.removeHandler(collector)
            _callers.remove(collector.caller)
        for message in dict.fromkeys(collector.messages):
            warnings.warn(message, IndexmillWarning, stacklevel=2)
        return result

    return warning

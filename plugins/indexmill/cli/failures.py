"""How a command that does not finish ends: a message and an exit status. Only a bug gets a traceback."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NoReturn

from indexmill.core.errors import IndexmillError
from indexmill.core.files import is_full_disk

_FULL_DISK_CURE = "Make room in the workspace and the temporary folder, then run the same command again."
_INTERRUPTED = 128 + signal.SIGINT


@contextmanager
def failures_reported() -> Iterator[None]:
    with _noting_ctrl_c() as ctrl_c:
        try:
            yield
        except BaseException as error:
            # dbt and DuckDB turn Ctrl-C into errors of their own, and Typer into a silent exit.
            if ctrl_c.is_set():
                _end("Interrupted. The same command can be run again.", _INTERRUPTED)
            if is_full_disk(error):
                _end(f"error: A disk is full. {_FULL_DISK_CURE}\n{error}")
            if isinstance(error, FileExistsError) and error.filename:
                _end(f"error: {error.filename} is a file, where a folder is needed.")
            if isinstance(error, OSError) and error.filename and error.strerror:
                _end(f"error: {error.filename2 or error.filename}: {error.strerror}.")
            if isinstance(error, IndexmillError | OSError):
                _end(f"error: {error}")
            raise


def _end(message: str, status: int = 1) -> NoReturn:
    print(message, file=sys.stderr)
    sys.exit(status)


@contextmanager
def _noting_ctrl_c() -> Iterator[threading.Event]:
    pressed = threading.Event()

    def note(*_: object) -> None:
        pressed.set()
        raise KeyboardInterrupt

    # A background job ignores the signal, and only the main thread can handle it.
    is_ours = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if not is_ours or threading.current_thread() is not threading.main_thread():
        yield pressed
        return
    signal.signal(signal.SIGINT, note)
    try:
        yield pressed
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)

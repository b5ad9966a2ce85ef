"""Backfilling several rulebooks at once, each in a process of its own."""

import gc
import logging
import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from datetime import date
from logging.handlers import QueueHandler
from multiprocessing.queues import SimpleQueue
from typing import Any, TypeAlias

from indexmill.core.errors import Refused
from indexmill.core.progress import Progress, silent
from indexmill.engine.methodology import Methodology
from indexmill.pipeline.runs.calendars import current_calendars
from indexmill.rulebooks.model import Rulebook
from indexmill.store.runs import Run
from indexmill.store.workspace import Workspace

Outcome: TypeAlias = Run | BaseException | None
"""The run that was published, why there was none, or None if nothing was missing."""

_POLL_SECONDS = 0.1
_messages: "SimpleQueue[Any]"


def backfill_each(
    workspace: Workspace,
    rulebooks: Sequence[Rulebook],
    to: date,
    progress: Progress = silent,
    start: date | None = None,
    processes: int | None = None,
    reason: str | None = None,
) -> Iterator[tuple[str, Outcome]]:
    """Each rulebook's id and outcome, as it ends. A failure stops only what is derived from it."""
    calendars, waiting = current_calendars(workspace), {rulebook.id: rulebook for rulebook in rulebooks}
    upstreams = {
        name: set(Methodology(each, calendars).versions[0].upstreams) for name, each in waiting.items()
    }
    running: dict[str, Future[Run | None]] = {}
    failed: set[str] = set()
    # A fork would copy the locks of Arrow's and DuckDB's threads without the threads.
    context = multiprocessing.get_context("spawn")
    messages, count = context.SimpleQueue(), min(len(waiting), processes or _cores())
    others = set(multiprocessing.active_children())
    with ProcessPoolExecutor(count, context, _start_worker, (messages, gc.get_threshold())) as pool:
        try:
            while waiting or running:
                for name in [name for name in waiting if not upstreams[name] & {*waiting, *running}]:
                    if lost := upstreams[name] & failed:
                        running[name] = Future()
                        running[name].set_exception(Refused(f"It follows {min(lost)}, which failed."))
                    else:
                        running[name] = pool.submit(_backfill, workspace, waiting[name], to, start, reason)
                    del waiting[name]
                if not running:
                    raise Refused(f"{' and '.join(waiting)} cannot be calculated: they follow one another.")
                ended = wait(running.values(), _POLL_SECONDS, FIRST_COMPLETED).done
                _pass_on(messages, progress)
                for name in [name for name, future in running.items() if future in ended]:
                    future = running.pop(name)
                    failed |= {name} if future.exception() else set()
                    yield name, future.exception() or future.result()
        finally:
            if running:
                # What they have finished is kept, as after any interruption.
                for worker in set(multiprocessing.active_children()) - others:
                    worker.terminate()


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _pass_on(messages: "SimpleQueue[Any]", progress: Progress) -> None:
    while not messages.empty():
        if isinstance(message := messages.get(), logging.LogRecord):
            logging.getLogger(message.name).handle(message)
        else:
            progress(*message)


class _ToParent(QueueHandler):
    def enqueue(self, record: logging.LogRecord) -> None:
        _messages.put(record)


def _start_worker(messages: "SimpleQueue[Any]", gc_threshold: tuple[int, int, int]) -> None:
    global _messages
    _messages = messages
    gc.set_threshold(*gc_threshold)
    log = logging.getLogger("indexmill")
    log.setLevel(logging.INFO)
    log.addHandler(_ToParent(messages))  # type: ignore[arg-type]
    log.propagate = False
    # Ctrl-C reaches every process, and the parent alone decides what follows.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _backfill(
    workspace: Workspace, rulebook: Rulebook, to: date, start: date | None, reason: str | None
) -> Run | None:
    from indexmill.runner import execution

    return execution.backfill(workspace, rulebook, to, lambda *report: _messages.put(report), start, reason)

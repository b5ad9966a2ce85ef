"""Working on several indices at once, in processes of their own."""

import gc
import logging
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Collection, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, ProcessPoolExecutor, wait
from logging.handlers import QueueHandler
from multiprocessing.queues import SimpleQueue
from typing import Any, TypeVar

from indexmill.core.errors import Refused
from indexmill.core.progress import Progress

T = TypeVar("T")

_POLL_SECONDS = 0.1
_messages: "SimpleQueue[Any]"


def in_processes(
    tasks: Mapping[str, Callable[[Progress], T]],
    upstreams: Mapping[str, Collection[str]],
    processes: int,
    progress: Progress,
) -> Iterator[tuple[str, T | BaseException]]:
    """Each task's name and outcome, as it ends. One waits for its upstreams, and fails if one of them did."""
    waiting, running, failed = dict(tasks), dict[str, Future[T]](), set[str]()
    # A fork would copy the locks of Arrow's and DuckDB's threads without the threads.
    context = multiprocessing.get_context("spawn")
    messages, others = context.SimpleQueue(), set(multiprocessing.active_children())
    with ProcessPoolExecutor(processes, context, _start_worker, (messages, gc.get_threshold())) as pool:
        try:
            while waiting or running:
                for name in [name for name in waiting if {*waiting, *running}.isdisjoint(upstreams[name])]:
                    task = waiting.pop(name)
                    try:
                        if lost := failed.intersection(upstreams[name]):
                            raise Refused(f"It follows {min(lost)}, which failed.")
                        running[name] = pool.submit(_perform, task)
                    except (Refused, BrokenExecutor) as error:
                        running[name] = Future()
                        running[name].set_exception(error)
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


def cores() -> int:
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


def _perform(task: Callable[[Progress], T]) -> T:
    return task(lambda step, done, total: _messages.put((step, done, total)))

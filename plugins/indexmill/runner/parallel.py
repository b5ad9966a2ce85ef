"""Working on several indices at once, in processes of their own. A killed one loses only its task."""

import gc
import logging
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import AbstractContextManager, nullcontext, suppress
from logging.handlers import QueueHandler
from multiprocessing.connection import Connection, wait
from types import SimpleNamespace
from typing import Any, TypeAlias, TypeVar

from indexmill.core.errors import IndexmillError, Refused
from indexmill.core.progress import Progress

T = TypeVar("T")
Setting: TypeAlias = Callable[[], AbstractContextManager[object]]


def in_processes(
    tasks: Mapping[str, Callable[[Progress], T]],
    upstreams: Mapping[str, Collection[str]],
    processes: int,
    progress: Progress,
    within: Setting = nullcontext,
) -> Iterator[tuple[str, T | Exception]]:
    """Each task's name and outcome, as it ends. One waits for its upstreams, and fails as they did.

    Each process does all its tasks in one `with within()` block.
    """
    waiting, failures = dict(tasks), dict[str, Exception]()
    idle, busy = list[_Worker](), dict[str, _Worker]()
    try:
        while waiting or busy:
            ready = [name for name in waiting if {*waiting, *busy}.isdisjoint(upstreams[name])]
            if not (ready or busy):
                raise Refused(f"{' and '.join(waiting)} cannot be calculated: they follow one another.")
            for name in ready:
                if lost := failures.keys() & upstreams[name]:
                    del waiting[name]
                    yield name, failures.setdefault(name, failures[min(lost)])
                elif len(busy) < processes:
                    idle = [worker for worker in idle if worker.process.is_alive()]
                    busy[name] = idle.pop() if idle else _Worker(within)
                    busy[name].begin(waiting.pop(name))
            for name, outcome in _ended(busy, progress):
                idle.append(busy.pop(name))
                if isinstance(outcome, Exception):
                    failures[name] = outcome
                yield name, outcome
    finally:
        # What they have finished is kept, as after any interruption.
        for worker in busy.values():
            worker.process.terminate()
        for worker in (*idle, *busy.values()):
            worker.pipe.close()
        for worker in (*idle, *busy.values()):
            worker.process.join()


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _Worker:
    """A process with a pipe of its own, since one killed while writing to a common queue would block it."""

    def __init__(self, within: Setting) -> None:
        # A fork would copy the locks of Arrow's and DuckDB's threads without the threads.
        context = multiprocessing.get_context("spawn")
        self.pipe, far_end = context.Pipe()
        self.process = context.Process(target=_serve, args=(far_end, within, gc.get_threshold()))
        self.process.start()
        far_end.close()

    def begin(self, task: Callable[[Progress], object]) -> None:
        # If it has died, `receive` says so.
        with suppress(ConnectionError):
            self.pipe.send(task)

    def receive(self) -> tuple[str, Any]:
        try:
            kind, content = self.pipe.recv()
        except (EOFError, OSError):
            self.process.join()
            code = self.process.exitcode or 0
            how = f"was killed by signal {-code}" if code < 0 else f"ended with exit code {code}"
            cause = f"Its process {how}. If memory ran out, run it again with fewer --jobs."
            return "outcome", IndexmillError(cause)
        return kind, content


def _ended(busy: Mapping[str, _Worker], progress: Progress) -> list[tuple[str, Any]]:
    """Wait for news, pass on logs and progress, and give the outcomes among it."""
    with_news, outcomes = wait([worker.pipe for worker in busy.values()]) if busy else [], []
    for name in [name for name, worker in busy.items() if worker.pipe in with_news]:
        kind, content = busy[name].receive()
        if kind == "log":
            logging.getLogger(content.name).handle(content)
        elif kind == "progress":
            progress(*content)
        else:
            outcomes.append((name, content))
    return outcomes


def _serve(pipe: Connection, within: Setting, gc_threshold: tuple[int, int, int]) -> None:
    turn = threading.Lock()

    def send(kind: str, content: object) -> None:
        with turn:
            pipe.send((kind, content))

    gc.set_threshold(*gc_threshold)
    log = logging.getLogger("indexmill")
    log.setLevel(logging.INFO)
    log.addHandler(QueueHandler(SimpleNamespace(put_nowait=lambda record: send("log", record))))
    log.propagate = False
    # Ctrl-C reaches every process, and the parent alone decides what follows.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    with within(), suppress(EOFError):
        while True:
            task = pipe.recv()
            try:
                send("outcome", task(lambda step, done, total: send("progress", (step, done, total))))
            except Exception as error:
                # Not every library's errors can be pickled and unpickled.
                send("outcome", IndexmillError(str(error) or repr(error)))


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)

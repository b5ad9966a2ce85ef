"""The stages that calculate, in their order. None of them publishes."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from threading import Event, Lock

import pyarrow as pa

from indexmill.core.errors import Refused
from indexmill.pipeline.runs.context import RunContext
from indexmill.pipeline.runs.rewind import rewind
from indexmill.pipeline.stages.calculate import calculate
from indexmill.pipeline.stages.select import select
from indexmill.pipeline.stages.verify import verify
from indexmill.verification.gx import start_great_expectations

_MOST_BONDS_SIDE_BY_SIDE = 50_000
"""A chunk is at least a month. With more bonds the stages take turns, or their memory would add up."""


def _open_and_verify(context: RunContext) -> None:
    rewind(context, calculate_all)
    verify(context)


CALCULATING: dict[str, Callable[[RunContext], None]] = {
    "verify": _open_and_verify,
    "select": select,
    "calculate": calculate,
}


def calculate_all(context: RunContext) -> None:
    """On a failure, `context.stage` names the first stage that failed."""
    # Not at the top: it loads Numba, which Airflow's other tasks on a night do not need.
    from indexmill.bonds.compiled import thread_count

    context.stage = "verify"
    if len(context.chunks) > 1 and thread_count() > 1 and len(context.market.ids) <= _MOST_BONDS_SIDE_BY_SIDE:
        _side_by_side(context)
        return
    for name, stage in CALCULATING.items():
        context.stage = name
        stage(context)
        # Arrow keeps the memory that a stage has freed, and the next one's arrays cannot use it.
        pa.default_memory_pool().release_unused()


def _side_by_side(context: RunContext) -> None:
    """Each stage follows the one before through the chunks, on a thread of its own.

    They meet only in the staging folder, as they do when they take turns, so the results are the same.
    """
    started: dict[str, Future[None]] = {}
    is_abandoned, reporting = Event(), Lock()

    def is_coming(step: str) -> bool:
        return not started[step.partition("-")[0]].done()

    def progress(step: str, done: int, total: int) -> None:
        if is_abandoned.is_set():
            raise Refused("The run was stopped.")
        with reporting:
            context.progress(step, done, total)

    # Every stage opens from the rewound state.
    rewind(context, calculate_all)
    # Two threads must not import it at once.
    start_great_expectations()
    with ThreadPoolExecutor(len(CALCULATING)) as threads:
        try:
            for name, stage in CALCULATING.items():
                started[name] = threads.submit(stage, context.for_another_thread(is_coming, progress))
            for name, outcome in started.items():
                context.stage = name
                outcome.result()
        finally:
            is_abandoned.set()

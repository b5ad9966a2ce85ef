"""The workspace's status in the text format of Prometheus."""

from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime, time

from prometheus_client import CollectorRegistry, Gauge, generate_latest

from indexmill.core.errors import IndexmillError
from indexmill.governance.status.latest_day import held_figures, published_figures
from indexmill.governance.status.lines import QUIET, STATES, IndexStatus
from indexmill.governance.status.stage_times import stage_times
from indexmill.store.workspace import Workspace


def metrics_text(workspace: Workspace, indices: Iterable[IndexStatus], now: datetime) -> str:
    registry = CollectorRegistry()

    def gauge(name: str, meaning: str, *labels: str) -> Gauge:
        return Gauge(f"indexmill_{name}", meaning, labels, registry=registry)

    state = gauge(
        "index_state", "1 for the state that the index is in, and 0 for the others.", "index", "state"
    )
    waiting = gauge("attention_items", "Rows of `status` that need a person.", "index", "status")
    late = gauge("late_seconds", "Time since the deadline of the first day that is missing, or 0.", "index")
    last_day = gauge(
        "last_published_day_timestamp_seconds", "Midnight UTC of the last published day.", "index"
    )
    fallback = gauge("fallback_weight_ratio", "Weight on last good prices, on the held or last day.", "index")
    stages = gauge("stage_duration_seconds", "How long each task of the latest night took.", "index", "stage")
    for index in indices:
        for line in index.lines:
            if line.status not in QUIET:
                waiting.labels(index.index_id or "", line.status).inc()
        if not (name := index.index_id):
            continue
        for each in STATES:
            state.labels(name, each).set(each == index.state)
        overdue = [
            (now - line.since).total_seconds() for line in index.lines if line.status == "late" and line.since
        ]
        late.labels(name).set(max(overdue, default=0))
        if index.last_published:
            last_day.labels(name).set(datetime.combine(index.last_published, time.min, UTC).timestamp())
        # One index's damaged file must not blind the monitor to the others.
        with suppress(IndexmillError, OSError, ValueError):
            if figures := held_figures(workspace, index) or published_figures(workspace, index):
                fallback.labels(name).set(figures.fallback_weight)
        for stage, seconds in stage_times(workspace, name).items():
            stages.labels(name, stage).set(seconds)
    return generate_latest(registry).decode()

"""Starting Great Expectations, and taking its verdict on a frame."""

import logging
import os
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, partial
from importlib import import_module
from threading import Lock
from types import ModuleType
from typing import Any

import pandas as pd

from indexmill.core.errors import IndexmillError

# Naming the index columns instead of taking row numbers is 15 times slower.
_RESULT_FORMAT = {
    "result_format": "COMPLETE",
    "partial_unexpected_count": 0,
    "return_unexpected_index_query": False,
}
_ONE_AT_A_TIME = Lock()
"""Great Expectations validates its engine's active batch, which another thread would replace."""


@dataclass(frozen=True)
class Verdict:
    expectation: str
    """Great Expectations' name for its kind."""
    arguments: Mapping[str, Any]
    success: bool
    result: Mapping[str, Any]


def validate(suite: str, frame: pd.DataFrame, expectation: Any) -> Verdict:
    """For an expectation of any kind."""
    gx, batches = start_great_expectations()
    with _ONE_AT_A_TIME:
        batch = batches.get_batch({"dataframe": frame})
        (outcome,) = batch.validate(
            gx.ExpectationSuite(suite, [expectation]), result_format=_RESULT_FORMAT
        ).results
    config = outcome.expectation_config
    if not outcome.result and not outcome.success:
        # It keeps one exception for the expectation, or one for each metric that failed.
        info = outcome.exception_info
        cause = (info if "exception_message" in info else next(iter(info.values())))["exception_message"]
        raise _no_verdict(config.type, suite, cause)
    arguments = {name: value for name, value in config.kwargs.items() if name != "batch_id"}
    return Verdict(config.type, arguments, bool(outcome.success), outcome.result)


class PreparedExpectation:
    """A row-by-row expectation that is asked of many frames.

    `validate` spends nearly all of a small frame's time in working out which metrics an expectation needs.
    This takes the same steps, and that one only once.
    """

    def __init__(self, expectation: Any) -> None:
        from great_expectations.validator.metrics_calculator import MetricsCalculator

        self._expectation, self._config, engine = expectation, expectation.configuration, _engine()
        needs = expectation.get_validation_dependencies(engine, {"result_format": dict(_RESULT_FORMAT)})
        self._settings = {"result_format": needs.result_format}
        self._metric_ids = {name: metric.id for name, metric in needs.metric_configurations.items()}
        self._graph = MetricsCalculator(engine).build_metric_dependency_graph(
            needs.get_metric_configurations(), self._settings
        )

    def validate(self, suite: str, frame: pd.DataFrame) -> Verdict:
        from great_expectations.execution_engine.pandas_batch_data import PandasBatchData

        engine = _engine()
        with _ONE_AT_A_TIME:
            engine.load_batch_data("rows", PandasBatchData(engine, frame))
            resolved, aborted = self._graph.resolve(self._settings, show_progress_bars=False)
            engine.load_batch_data("rows", PandasBatchData(engine, frame[:0].copy()))
        if not resolved.keys() >= set(self._metric_ids.values()):
            causes = (failure["exception_info"]["exception_message"] for failure in aborted.values())
            raise _no_verdict(self._config.type, suite, next(causes, "a metric could not be computed"))
        metrics = {name: resolved[metric_id] for name, metric_id in self._metric_ids.items()}
        outcome = self._expectation._validate(metrics, self._settings, engine)
        return Verdict(self._config.type, self._config.kwargs, bool(outcome["success"]), outcome["result"])


def _no_verdict(kind: str, suite: str, cause: str) -> IndexmillError:
    return IndexmillError(f"Great Expectations gave no verdict on {kind} in {suite}: {cause}")


@cache
def _engine() -> Any:
    from great_expectations.execution_engine import PandasExecutionEngine

    # Its cache is never read, and would keep every metric's rows.
    return PandasExecutionEngine(caching=False)


def _from_module(module: str, name: str) -> Any:
    if name.startswith("__"):
        raise AttributeError(name)
    return getattr(import_module(module), name)


@cache
def start_great_expectations() -> tuple[Any, Any]:
    os.environ["GX_ANALYTICS_ENABLED"] = "false"
    # These draw charts and test distributions, and are a third of its start-up. They load when first used.
    unneeded = [name for name in ("scipy.stats", "altair") if name not in sys.modules]
    for name in unneeded:
        sys.modules[name] = ModuleType(name)
        vars(sys.modules[name])["__getattr__"] = partial(_from_module, name)
    try:
        import great_expectations as gx
    finally:
        for name in unneeded:
            del sys.modules[name]
    from great_expectations.data_context.types.base import ProgressBarsConfig
    from great_expectations.execution_engine import pandas_execution_engine

    # Fingerprinting each batch takes longer than validating it, and nothing reads the fingerprint.
    pandas_execution_engine.HASH_THRESHOLD = 0
    # That module turns its own notes on, and they would show if a library gave the root logger a handler.
    logging.getLogger(ProgressBarsConfig.__module__).setLevel(logging.WARNING)
    context = gx.get_context(mode="ephemeral")
    context.variables.progress_bars = ProgressBarsConfig(globally=False)
    asset = context.data_sources.add_pandas("indexmill").add_dataframe_asset("rows")
    return gx, asset.add_batch_definition_whole_dataframe("all")

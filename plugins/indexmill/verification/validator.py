"""Asking Great Expectations which rows fail."""

import logging
import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from threading import Lock
from typing import Any

import numpy as np
import pandas as pd

from indexmill.core.arrays import Floats, Ints
from indexmill.core.errors import IndexmillError
from indexmill.verification.deferred import deferring

# Naming the index columns instead of taking row numbers is 15 times slower.
_RESULT_FORMAT = {
    "result_format": "COMPLETE",
    "partial_unexpected_count": 0,
    "return_unexpected_index_query": False,
}
_ONE_AT_A_TIME = Lock()
"""Great Expectations validates its engine's active batch, which another thread would replace."""


@dataclass(frozen=True)
class Check:
    """Each row's value must be at most its limit."""

    name: str
    value: Floats
    limit: float | Floats

    def limits(self, rows: Ints) -> Floats:
        return np.broadcast_to(np.asarray(self.limit, dtype=np.float64), self.value.shape)[rows]


class Validator:
    def __init__(self) -> None:
        self.results: list[dict[str, Any]] = []
        """One entry for each expectation validated, to be stored with the run."""

    def failures(self, suite: str, checks: Sequence[Check]) -> dict[str, Ints]:
        """The rows that fail each check."""
        if not len(checks[0].value):
            return {check.name: np.empty(0, np.int64) for check in checks}
        gx, batches = start_great_expectations()
        excess = {check.name: check.value - check.limit for check in checks}
        for values in excess.values():
            # A range check lets NaN through, so a value that is not a number counts as infinitely far out.
            values[np.isnan(values)] = np.inf
        expectations = [gx.expectations.ExpectColumnValuesToBeBetween(column=n, max_value=0) for n in excess]
        frame, wanted = pd.DataFrame(excess, copy=False), gx.ExpectationSuite(suite, expectations)
        with _ONE_AT_A_TIME:
            batch = batches.get_batch({"dataframe": frame})
            validation = batch.validate(wanted, result_format=_RESULT_FORMAT)
        failed = {}
        for outcome in validation.results:
            name = outcome.expectation_config.kwargs["column"]
            if "unexpected_index_list" not in outcome.result:
                raise IndexmillError(
                    f"Great Expectations gave no verdict on {name}: {outcome.exception_info}"
                )
            failed[name] = np.array(outcome.result["unexpected_index_list"], dtype=np.int64)
            self.results.append(
                {
                    "suite": suite,
                    "check": name,
                    "expectation": outcome.expectation_config.type,
                    "success": bool(outcome.success),
                    "element_count": outcome.result["element_count"],
                    "unexpected_count": outcome.result["unexpected_count"],
                }
            )
        return failed


@cache
def start_great_expectations() -> tuple[Any, Any]:
    os.environ["GX_ANALYTICS_ENABLED"] = "false"
    # These serve statistical tests and charts that are not used here, and are a third of its start-up.
    with deferring("scipy.stats", "altair"):
        import great_expectations as gx
    from great_expectations.data_context.types.base import ProgressBarsConfig
    from great_expectations.execution_engine import pandas_execution_engine

    # Fingerprinting each batch takes longer than validating it, and nothing reads the fingerprint.
    pandas_execution_engine.HASH_THRESHOLD = 0
    # That module turns its own notes on, and they would show if a library gave the root logger a handler.
    logging.getLogger(ProgressBarsConfig.__module__).setLevel(logging.WARNING)
    context = gx.get_context(mode="ephemeral")
    context.variables.progress_bars = ProgressBarsConfig(globally=False)
    asset = context.data_sources.add_pandas("indexmill").add_dataframe_asset("quotes")
    return gx, asset.add_batch_definition_whole_dataframe("all")

"""Asking Great Expectations which rows fail."""

import json
import logging
import os
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, partial
from importlib import import_module
from threading import Lock
from types import ModuleType
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa

from indexmill.core.arrays import Floats, Ints
from indexmill.core.errors import IndexmillError

Rows: TypeAlias = dict[str, np.ndarray]
"""Columns of equal length, by name."""

RESULTS = pa.schema(
    {
        **dict.fromkeys(("suite", "check", "expectation"), pa.string()),
        "success": pa.bool_(),
        **dict.fromkeys(("element_count", "unexpected_count"), pa.int64()),
        **dict.fromkeys(("description", "arguments", "worst_rows"), pa.string()),
    }
)
WORST_ROWS = 5

# Naming the index columns instead of taking row numbers is 15 times slower.
_RESULT_FORMAT = {
    "result_format": "COMPLETE",
    "partial_unexpected_count": 0,
    "return_unexpected_index_query": False,
}
_ONE_AT_A_TIME = Lock()
"""Great Expectations validates its engine's active batch, which another thread would replace."""


@dataclass(frozen=True)
class Expectation:
    """A column lies within bounds. A bound that is text names the column that has it for each row."""

    check: str
    description: str
    column: str
    at_least: float | str | None = None
    at_most: float | str | None = None

    def configured(self, gx: Any) -> Any:
        if isinstance(self.at_least, str) or isinstance(self.at_most, str):
            larger, smaller = (self.column, self.at_least) if self.at_least else (self.at_most, self.column)
            return gx.expectations.ExpectColumnPairValuesAToBeGreaterThanB(
                column_A=larger, column_B=smaller, or_equal=True, ignore_row_if="neither"
            )
        return gx.expectations.ExpectColumnValuesToBeBetween(
            column=self.column, min_value=self.at_least, max_value=self.at_most
        )

    @property
    def columns(self) -> list[str]:
        return [name for name in (self.column, self.at_least, self.at_most) if isinstance(name, str)]

    def excess(self, rows: Mapping[str, np.ndarray], at: Ints) -> tuple[Floats, Floats]:
        """How far each of these rows is beyond the nearer bound, and that bound."""
        value = rows[self.column][at].astype(np.float64)
        low, high = (
            rows[bound][at] if isinstance(bound, str) else np.full(len(at), none if bound is None else bound)
            for bound, none in ((self.at_least, -np.inf), (self.at_most, np.inf))
        )
        limit = np.where(value < low, low, high).astype(np.float64)
        return np.abs(value - limit), limit


class Validator:
    def __init__(self) -> None:
        self.results: list[dict[str, Any]] = []
        """A row of `RESULTS` for each expectation validated, to be stored with the run."""

    def failures(
        self,
        suite: str,
        rows: Mapping[str, np.ndarray],
        expectations: Sequence[Expectation],
        name_of: Callable[[int], str] = str,
    ) -> list[Ints]:
        """The rows that fail each expectation. `name_of` a row says, for the record, whose it is."""
        if not len(rows[expectations[0].column]):
            return [np.empty(0, np.int64) for _ in expectations]
        gx, _ = start_great_expectations()
        needed = {name: _judgeable(rows[name]) for each in expectations for name in each.columns}
        outcomes = validate(suite, pd.DataFrame(needed, copy=False), [e.configured(gx) for e in expectations])
        found = []
        for expectation, outcome in zip(expectations, outcomes, strict=True):
            at = np.array(outcome.result["unexpected_index_list"], dtype=np.int64)
            worst = at[np.argsort(-expectation.excess(needed, at)[0], kind="stable")[:WORST_ROWS]]
            figures = (
                ", ".join(f"{name} {needed[name][row]:g}" for name in expectation.columns) for row in worst
            )
            words = [f"{name_of(row)}: {each}" for row, each in zip(worst.tolist(), figures, strict=True)]
            self.record(suite, expectation.check, expectation.description, outcome, words)
            found.append(at)
        return found

    def record(self, suite: str, check: str, description: str, outcome: Any, worst: Sequence[str]) -> None:
        config = outcome.expectation_config
        arguments = {name: value for name, value in config.kwargs.items() if name != "batch_id"}
        self.results.append(
            {
                "suite": suite,
                "check": check,
                "expectation": config.type,
                "success": bool(outcome.success),
                "element_count": outcome.result.get("element_count"),
                "unexpected_count": outcome.result.get("unexpected_count"),
                "description": description,
                "arguments": json.dumps(arguments, sort_keys=True, default=str),
                "worst_rows": "; ".join(worst),
            }
        )


def validate(suite: str, frame: pd.DataFrame, expectations: Sequence[Any]) -> list[Any]:
    """Great Expectations' own result for each of its expectations, in their order."""
    gx, batches = start_great_expectations()
    for position, expectation in enumerate(expectations):
        expectation.meta = {"position": position}
    wanted = gx.ExpectationSuite(suite, list(expectations))
    with _ONE_AT_A_TIME:
        results = (
            batches.get_batch({"dataframe": frame}).validate(wanted, result_format=_RESULT_FORMAT).results
        )
    for outcome in results:
        if not outcome.result and not outcome.success:
            kind = outcome.expectation_config.type
            raise IndexmillError(
                f"Great Expectations gave no verdict on {kind} in {suite}: {_cause(outcome)}"
            )
    return sorted(results, key=lambda outcome: outcome.expectation_config.meta["position"])


def _cause(outcome: Any) -> str:
    """It keeps one exception for the expectation, or one for each metric that failed."""
    info = outcome.exception_info
    return str((info if "exception_message" in info else next(iter(info.values())))["exception_message"])


def _judgeable(values: np.ndarray) -> np.ndarray:
    """A range check lets NaN through, so a value that is not a number counts as infinitely large."""
    is_nan = np.isnan(values)
    return np.where(is_nan, np.inf, values) if is_nan.any() else values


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

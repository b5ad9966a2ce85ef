"""Asking Great Expectations which rows fail."""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa

from indexmill.core.arrays import Floats, Ints
from indexmill.verification.gx import PreparedExpectation, Verdict, start_great_expectations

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


@dataclass(frozen=True)
class Expectation:
    """A column lies within bounds. A bound that is text names the column that has it for each row."""

    check: str
    description: str
    column: str
    at_least: float | str | None = None
    at_most: float | str | None = None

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
        needed = {name: _judgeable(rows[name]) for each in expectations for name in each.columns}
        frame, found = pd.DataFrame(needed, copy=False), []
        # Looking a name up among Arrow's strings is slow, and each metric does it several times.
        frame.columns = frame.columns.astype(object)
        for expectation in expectations:
            outcome = _prepared(expectation.column, expectation.at_least, expectation.at_most).validate(
                suite, frame
            )
            at = np.array(outcome.result["unexpected_index_list"], dtype=np.int64)
            worst = at[np.argsort(-expectation.excess(needed, at)[0], kind="stable")[:WORST_ROWS]]
            figures = (
                ", ".join(f"{name} {needed[name][row]:g}" for name in expectation.columns) for row in worst
            )
            words = [f"{name_of(row)}: {each}" for row, each in zip(worst.tolist(), figures, strict=True)]
            self.record(suite, expectation.check, expectation.description, outcome, words)
            found.append(at)
        return found

    def record(
        self, suite: str, check: str, description: str, outcome: Verdict, worst: Sequence[str]
    ) -> None:
        self.results.append(
            {
                "suite": suite,
                "check": check,
                "expectation": outcome.expectation,
                "success": outcome.success,
                "element_count": outcome.result.get("element_count"),
                "unexpected_count": outcome.result.get("unexpected_count"),
                "description": description,
                "arguments": json.dumps(outcome.arguments, sort_keys=True, default=str),
                "worst_rows": "; ".join(worst),
            }
        )


def within_bounds(column: str, at_least: float | str | None, at_most: float | str | None) -> Any:
    """Great Expectations' own form of an `Expectation`."""
    kinds = start_great_expectations()[0].expectations
    if isinstance(at_least, str) or isinstance(at_most, str):
        larger, smaller = (column, at_least) if at_least else (at_most, column)
        return kinds.ExpectColumnPairValuesAToBeGreaterThanB(
            column_A=larger, column_B=smaller, or_equal=True, ignore_row_if="neither"
        )
    return kinds.ExpectColumnValuesToBeBetween(column=column, min_value=at_least, max_value=at_most)


@lru_cache(maxsize=1024, typed=True)
def _prepared(column: str, at_least: float | str | None, at_most: float | str | None) -> PreparedExpectation:
    return PreparedExpectation(within_bounds(column, at_least, at_most))


def _judgeable(values: np.ndarray) -> np.ndarray:
    """A range check lets NaN through, so a value that is not a number counts as infinitely large."""
    is_nan = np.isnan(values)
    return np.where(is_nan, np.inf, values) if is_nan.any() else values

"""An expectation that a workspace's suites can name. Defining it registers it with Great Expectations."""

from typing import Any, ClassVar

import pandas as pd
from great_expectations.execution_engine import PandasExecutionEngine
from great_expectations.expectations.expectation import ColumnMapExpectation
from great_expectations.expectations.metrics import ColumnMapMetricProvider, column_condition_partial


class OnTicks(ColumnMapMetricProvider):
    condition_metric_name = "column_values.on_ticks"
    condition_value_keys = ("tick",)

    @column_condition_partial(engine=PandasExecutionEngine)
    def _pandas(cls, column: pd.Series, tick: float, **_: Any) -> pd.Series:
        return (column / tick - (column / tick).round()).abs() < 1e-6


class ExpectColumnValuesToBeOnTicks(ColumnMapExpectation):
    """Each value is a whole number of ticks."""

    tick: float
    map_metric: ClassVar[str] = "column_values.on_ticks"
    success_keys: ClassVar[tuple[str, ...]] = ("tick", "mostly")

"""The `breaches` dataset: each tolerance breach that a person must look at before its day is published."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa

from indexmill.verification.validator import Expectation, Rows, Validator

SCHEMA = pa.schema(
    {
        "date": pa.date32(),
        **dict.fromkeys(("check", "table", "subject"), pa.string()),
        **dict.fromkeys(("value", "limit"), pa.float64()),
        **dict.fromkeys(("is_grave", "lasts"), pa.bool_()),
        "detail": pa.string(),
    }
)
Row: TypeAlias = dict[str, Any]


@dataclass(frozen=True)
class Breach:
    """What a check makes of a row that failed."""

    detail: str
    """The row, the cause and any way out of its own."""
    is_grave: bool = False
    """The level is almost surely wrong, so a backfill stops too."""
    days: Iterable[date] | None = None
    """For a breach that lasts until a person accepts it, the days that use the row."""


class Breaches:
    """Gathers the breaches of some days. Great Expectations gives each verdict."""

    def __init__(self, validator: Validator, file_names: Mapping[int, str]) -> None:
        self._validator, self._file_names = validator, file_names
        self._found: list[Row] = []

    def expect(
        self, table: str, expectation: Expectation, rows: Rows, describe: Callable[[Row], Breach]
    ) -> np.ndarray:
        """Give the rows that fail. They have a `date`, and may have a `subject`: a bond or a series.

        `describe` is given each of them, with its `value` and the `limit` that it broke.
        """

        def name_of(row: int) -> str:
            return " on ".join(str(rows[name][row]) for name in ("subject", "date") if name in rows)

        (failed,) = self._validator.failures(table, rows, [expectation], name_of)
        for at, limit in zip(failed.tolist(), expectation.excess(rows, failed)[1].tolist(), strict=True):
            row = {name: values[at : at + 1].tolist()[0] for name, values in rows.items()}
            row |= {"value": float(row[expectation.column]), "limit": limit}
            self.add(expectation.check, table, row, describe(row))
        return failed

    def add(self, check: str, table: str, row: Row, breach: Breach) -> None:
        """For a row on which the verdict has been given."""
        facts = {name: row.get(name) for name in ("subject", "value", "limit")}
        facts |= {"check": check, "table": table, "is_grave": breach.is_grave, "detail": breach.detail}
        days = [row["date"]] if breach.days is None else breach.days
        self._found += [facts | {"date": day, "lasts": breach.days is not None} for day in days]

    def place(self, row: Row) -> str:
        """Where a loaded row came from, in the terms that `withdraw` takes."""
        return f"{self._file_names[row['load_id']]}, line {row['line']} (load {row['load_id']})"

    def table(self) -> pa.Table:
        distinct = {(row["date"], row["check"], row["detail"]): row for row in self._found}
        return pa.Table.from_pylist([distinct[key] for key in sorted(distinct)], SCHEMA)


def rows_where(rows: Rows, wanted: np.ndarray) -> Rows:
    return {name: values[wanted] for name, values in rows.items()}


def factor_between(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """How many times larger the larger of two positive numbers is."""
    return np.maximum(one / other, other / one)


def listed(names: Iterable[object], most: int = 5) -> str:
    texts = list(map(str, names))
    return ", ".join(texts[:most]) + (f" and {len(texts) - most} more" if len(texts) > most else "")

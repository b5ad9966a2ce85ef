"""Users' own Great Expectations suites: reading them, and finding the rows that fail."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import PurePosixPath
from typing import Any

import numpy as np
import pyarrow as pa

from indexmill.core.arrays import Days, Ints, Texts
from indexmill.core.errors import IndexmillError, InvalidInput
from indexmill.core.extensions import EXPECTATIONS, extension_names, load_extension
from indexmill.rulebooks.yaml_file import parse_yaml
from indexmill.verification.gx import start_great_expectations, validate
from indexmill.verification.validator import WORST_ROWS, Validator

ACTIONS = ("warn", "reject", "hold")
_SUITE_KEYS = ("name", "id", "expectations", "meta", "notes")
_EXPECTATION_KEYS = ("type", "kwargs", "meta", "id", "notes", "description", "severity")
_COLUMN_ARGUMENTS = ("column", "column_A", "column_B")
_COMPARE_ROWS = ("unique", "increasing", "decreasing", "z_scores")
"""Expectations with these words in their names judge a row by the others."""


@dataclass(frozen=True)
class UserExpectation:
    file: str
    suite: str
    table: str
    action: str
    kind: str
    arguments: Mapping[str, Any]
    description: str

    def configured(self) -> Any:
        from great_expectations.expectations.registry import get_expectation_impl

        return get_expectation_impl(self.kind)(**self.arguments)

    @property
    def judges_rows_alone(self) -> bool:
        """If not, its verdict depends on which rows are validated together."""
        is_by_row = (
            bool(getattr(self.configured(), "map_metric", None)) and self.arguments.get("mostly", 1) == 1
        )
        return is_by_row and not any(word in self.kind for word in _COMPARE_ROWS)


@dataclass(frozen=True)
class Failure:
    expectation: UserExpectation
    rows: Ints
    observed: str | None
    """For an expectation on a batch as a whole, what it found there. All the batch's rows fail with it."""


def read_suites(
    files: Mapping[str, str], rulebook_id: str, columns: Mapping[str, Sequence[str]]
) -> list[UserExpectation]:
    """The expectations that bear on a rulebook. `files` has each suite's text, and `columns` each table's."""
    if files:
        start_great_expectations()
        for name in extension_names(EXPECTATIONS):
            load_extension(EXPECTATIONS, name)
    return [each for file, text in files.items() for each in _read_suite(file, text, rulebook_id, columns)]


def _read_suite(
    file: str, text: str, rulebook_id: str, columns: Mapping[str, Sequence[str]]
) -> Iterator[UserExpectation]:
    path = PurePosixPath(file)
    try:
        suite = json.loads(text) if path.suffix.lower() == ".json" else parse_yaml(text.encode(), file)
    except json.JSONDecodeError as error:
        raise InvalidInput(f"{file}, line {error.lineno}: {error.msg}.") from None
    suite_meta = _checked_block(file, suite, _SUITE_KEYS)
    if not isinstance(suite.get("expectations"), list):
        raise InvalidInput(f"{file}: a suite needs a list of `expectations`.")
    for number, given in enumerate(suite["expectations"], 1):
        where = f"{file}, expectation {number}"
        meta = suite_meta | _checked_block(where, given, _EXPECTATION_KEYS)
        table, action, only = meta.get("table", path.stem), meta.get("action"), meta.get("rulebooks")
        if not isinstance(only, list | None):
            raise InvalidInput(f"{where}: `meta.rulebooks` must be a list of ids, such as [a, b].")
        if only is not None and rulebook_id not in only:
            continue
        if str(table) not in columns:
            raise InvalidInput(f"{where}: set `meta.table` to one of: {', '.join(columns)}.")
        if action not in ACTIONS:
            raise InvalidInput(f"{where}: set `meta.action` to one of: {', '.join(ACTIONS)}.")
        kind, arguments = str(given.get("type")), given.get("kwargs") or {}
        words = given.get("description") or f"{kind} {json.dumps(arguments, default=str)}"
        expectation = UserExpectation(
            file, str(suite.get("name") or path.stem), table, action, kind, arguments, str(words)
        )
        try:
            expectation.configured()
        except Exception as error:
            raise InvalidInput(
                f"{where}: Great Expectations refuses it: {' '.join(str(error).split())}"
            ) from None
        named = [*(arguments.get(key) for key in _COLUMN_ARGUMENTS), *arguments.get("column_list", ())]
        if unknown := [name for name in named if name and name not in columns[table]]:
            raise InvalidInput(
                f"{where}: {table} has no column {unknown[0]}. It has {', '.join(columns[table])}."
            )
        yield expectation


def _checked_block(where: str, block: Any, keys: Sequence[str]) -> dict[str, Any]:
    """Give its `meta`."""
    if not isinstance(block, dict) or not isinstance(block.get("meta") or {}, dict):
        raise InvalidInput(f"{where}: it, and any `meta` in it, must be a block of keys and values.")
    if unknown := [key for key in block if key not in keys]:
        raise InvalidInput(f"{where}: {unknown[0]} is not one of its keys, which are: {', '.join(keys)}.")
    return block.get("meta") or {}


def failures_in(
    validator: Validator,
    expectations: Sequence[UserExpectation],
    rows: pa.Table,
    batches: np.ndarray,
    subjects: Texts,
    days: Days,
) -> Iterator[Failure]:
    """Rows with one value in `batches` are validated together. `subjects` and `days` name each row."""
    frame, every = rows.to_pandas(), np.arange(len(rows))
    for expectation in expectations if len(rows) else ():
        by_batch = (np.flatnonzero(batches == batch) for batch in np.unique(batches))
        for at in [every] if expectation.judges_rows_alone else by_batch:
            try:
                outcome = validate(
                    expectation.suite, frame.take(at).reset_index(drop=True), expectation.configured()
                )
            except IndexmillError as error:
                raise InvalidInput(f"{expectation.file}: {error}") from None
            listed = outcome.result.get("unexpected_index_list")
            failed = at[:0] if outcome.success else at if listed is None else at[listed]
            observed = f"it found {outcome.result.get('observed_value')}"[:200] if listed is None else None
            worst = (
                [observed]
                if observed and len(failed)
                else [f"{subjects[row]} on {days[row]}" for row in failed[:WORST_ROWS]]
            )
            validator.record(expectation.suite, expectation.action, expectation.description, outcome, worst)
            if len(failed):
                yield Failure(expectation, failed, observed)

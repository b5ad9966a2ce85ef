"""Input rows put to the expectations in the workspace's `expectations/` folder, as a run pinned them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from indexmill.core.arrays import as_days, days_of, ints_of, texts_of
from indexmill.engine.market import Market
from indexmill.pipeline.runs.workspace_files import files_to_pin
from indexmill.store.input_tables import INPUT_TABLES
from indexmill.store.inputs import load_names
from indexmill.store.runs import Run, stored_run
from indexmill.store.workspace import Workspace

if TYPE_CHECKING:
    from indexmill.verification.user_suites import UserExpectation

FOLDER = "expectations"
FAILURES = pa.schema(
    {
        "date": pa.date32(),
        **dict.fromkeys(("table", "suite", "expectation", "action", "subject", "detail"), pa.string()),
    }
)
_SUBJECTS = ("bond_id", "entity", "series", "root", "curve")
_DAILY = ("prices", "series", "futures", "curves")
"""A day of one of these is validated together, and a load of any other table."""


@dataclass
class Screened:
    failures: list[dict[str, Any]] = field(default_factory=list)
    """Rows of `FAILURES`, each dated the day from which the loaded row counts, with that row's `bid`."""
    results: list[dict[str, Any]] = field(default_factory=list)
    """Great Expectations' own, for `validations`."""


def suites_to_pin(workspace: Workspace, rulebook_id: str) -> dict[str, str]:
    """They are read here too, so that a fault in one stops a run before it starts."""
    files = files_to_pin(workspace, FOLDER, (".json", ".yml", ".yaml"))
    _expectations(files, rulebook_id)
    return files


def _expectations(pinned: Mapping[str, str], rulebook_id: str) -> "list[UserExpectation]":
    files = {path: text for path, text in pinned.items() if path.startswith(f"{FOLDER}/")}
    if not files:
        return []
    from indexmill.verification.user_suites import read_suites

    return read_suites(
        files, rulebook_id, {name: list(table.columns) for name, table in INPUT_TABLES.items()}
    )


class Screen:
    def __init__(self, workspace: Workspace, run: Run) -> None:
        self._run, self.expectations = run, _expectations(run.workspace_files, run.rulebook_id)
        if self.expectations:
            self._file_names = load_names(workspace, run.through_load)
            self._seen_load = stored_run(workspace, run.parent_id).through_load if run.parent_id else 0

    def market(self, market: Market, quote_table: str) -> tuple[dict[str, pa.Table], Screened]:
        """The market's tables less their rejected rows. The quotes' failures are left to the verify stage."""
        screened, tables = Screened(), dict(market.unfiltered)
        for name in [name for name in tables if name in INPUT_TABLES]:
            tables[name] = self.rows(
                name, tables[name], market, Screened() if name == quote_table else screened
            )
        return tables, screened

    def rows(self, name: str, loaded: pa.Table, market: Market, screened: Screened) -> pa.Table:
        """`loaded` without any version of a rejected row. Only the universe's current rows are validated."""
        expectations = [each for each in self.expectations if each.table == name]
        if not expectations or not len(loaded):
            return loaded
        from indexmill.verification.user_suites import failures_in
        from indexmill.verification.validator import Validator

        table, subject = (
            INPUT_TABLES[name],
            next(column for column in _SUBJECTS if column in loaded.column_names),
        )
        keys = (
            loaded.select(table.key).to_pandas().groupby(list(table.key), dropna=False, sort=False).ngroup()
        )
        is_ours = market.securities(loaded[subject]) >= 0 if subject == "bond_id" else True
        current = np.flatnonzero(~keys.duplicated(keep="last").to_numpy() & is_ours)
        rows, validator, rejected = loaded.take(current), Validator(), []
        dated, subjects = days_of(rows, table.date_column), texts_of(rows, subject)
        batches = dated if name in _DAILY else ints_of(rows, "load_id")
        due = self._due(name, rows, dated)
        for failure in failures_in(
            validator, expectations, rows.select(list(table.columns)), batches, subjects, dated
        ):
            expectation = failure.expectation
            rejected += [current[failure.rows]] * (expectation.action == "reject")
            # A batch fails as one, unless each of its rows is rejected.
            is_one = failure.observed and expectation.action != "reject"
            for at in failure.rows[
                np.argsort(due[failure.rows], kind="stable")[: 1 if is_one else None]
            ].tolist():
                row = rows.slice(at, 1).to_pylist()[0]
                file, rule = self._file_names[row["load_id"]], expectation.description.rstrip(".")
                place = f"{file}, line {row['line']} (load {row['load_id']}): {subjects[at]}"
                if failure.observed:
                    place, rule = f"{file} (load {row['load_id']})", f"{rule}; {failure.observed}"
                screened.failures.append(
                    {
                        "date": due[at].item(),
                        "table": name,
                        "suite": expectation.suite,
                        "expectation": expectation.kind,
                        "action": expectation.action,
                        "subject": None if is_one else subjects[at],
                        "bid": row.get("bid"),
                        "detail": f"{place} fails {expectation.file}: {rule}",
                    }
                )
        screened.results += validator.results
        return (
            loaded.filter(~keys.isin(keys.take(np.concatenate(rejected))).to_numpy()) if rejected else loaded
        )

    def _due(self, name: str, rows: pa.Table, dated: np.ndarray) -> np.ndarray:
        """A row that came late counts from the run's first day."""
        if "visible_on" in rows.column_names:
            return days_of(rows, "visible_on")
        is_late = (ints_of(rows, "load_id") > self._seen_load) & (name != "prices")
        return np.where(is_late, np.maximum(dated, as_days(self._run.first_day)), dated)

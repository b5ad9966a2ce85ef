"""The Python API. Its names and signatures are kept from release to release."""

import os
import tempfile
from collections.abc import Iterable
from collections.abc import Mapping as Settings
from datetime import date, datetime
from pathlib import Path
from typing import Any

import duckdb
import pandas as pd

from indexmill.core.errors import InvalidInput, MissingData
from indexmill.core.frames import as_frame
from indexmill.inputs.data_frames import write_frame
from indexmill.inputs.loading import SUMMARY_COLUMNS, load_files
from indexmill.inputs.mapping import make_mapping
from indexmill.pipeline.runs.rulebooks import find_rulebook
from indexmill.store import views, workspace
from indexmill.store.results import published_datasets, read_published
from indexmill.store.runs import timeline


class Workspace:
    """A folder of inputs and results, shared with the command line and Airflow.

    A `rulebook` is an id or the path of a YAML file. A day is a date, or text such as "2025-06-02".
    """

    def __init__(self, home: str | Path | None = None) -> None:
        """Open `home`, else INDEXMILL_HOME, else ./indexmill-home. It is made on first use."""
        self._workspace = workspace.Workspace(home)

    def __repr__(self) -> str:
        return f"Workspace({str(self.home)!r})"

    @property
    def home(self) -> Path:
        return self._workspace.home

    def load(
        self,
        *sources: str | Path | pd.DataFrame,
        table: str | None = None,
        mapping: str | Path | Settings[str, Any] | None = None,
        again: bool = False,
    ) -> pd.DataFrame:
        """Load files, folders and DataFrames, all or nothing, and give a row for each.

        `mapping` is a mapping file, the name of a saved one, or a mapping's keys as a dict.
        """
        if not sources:
            raise InvalidInput("Give a file, a folder or a DataFrame to load.")
        if not isinstance(mapping, str | os.PathLike | Settings | None):
            raise InvalidInput(f"mapping must be a file, a saved mapping's name or a dict, not {mapping!r}.")
        settings, named = (dict(mapping), None) if isinstance(mapping, Settings) else ({}, mapping)
        options = make_mapping(settings | ({"table": table} if table else {}), "The mapping")
        with tempfile.TemporaryDirectory() as folder:
            paths = list(_as_paths(sources, Path(folder)))
            reports = load_files(self._workspace, paths, mapping=named, options=options, again=again)
        return pd.DataFrame({name: [getattr(report, name) for report in reports] for name in SUMMARY_COLUMNS})

    def backfill(self, rulebook: str | Path, to: date | str) -> date:
        """Calculate and publish every missing day up to `to`. Gives the last day that is now published."""
        from indexmill.runner import execution

        rules = find_rulebook(self._workspace, rulebook)
        execution.backfill(self._workspace, rules, _day(to))
        return timeline(self._workspace, rules.id)[-1].last_day

    def run(self, rulebook: str | Path, day: date | str) -> None:
        """Calculate and publish one production day. The day before must be published."""
        from indexmill.runner import execution

        execution.run_day(self._workspace, find_rulebook(self._workspace, rulebook), _day(day))

    def levels(
        self,
        rulebook: str | Path,
        *,
        first: date | str | None = None,
        last: date | str | None = None,
        as_of: datetime | None = None,
    ) -> pd.DataFrame:
        """date, index_id, return_type and level, for the index and its sub-indices."""
        rows = self.dataset(rulebook, "levels", first=first, last=last, as_of=as_of)
        return rows[["date", "index_id", "return_type", "level"]]

    def members(
        self,
        rulebook: str | Path,
        *,
        first: date | str | None = None,
        last: date | str | None = None,
        as_of: datetime | None = None,
    ) -> pd.DataFrame:
        """rebalance_date, index_id, bond_id, amount and starting weight, for what each rebalance bought."""
        rows = self.dataset(rulebook, "members", first=first, last=last, as_of=as_of)
        bought = rows[rows["date"] == rows["rebalance_date"]].reset_index(drop=True)
        return bought[["rebalance_date", "index_id", "bond_id", "amount", "weight"]]

    def dataset(
        self,
        rulebook: str | Path,
        name: str,
        *,
        first: date | str | None = None,
        last: date | str | None = None,
        as_of: datetime | None = None,
    ) -> pd.DataFrame:
        """Any published dataset. With `as_of`, a time with a zone, it is given as it stood then."""
        if as_of is not None and not (isinstance(as_of, datetime) and as_of.tzinfo):
            raise InvalidInput(f"as_of must be a datetime with a time zone, not {as_of!r}.")
        start, end = _day(first or date.min), _day(last or date.max)
        if start > end:
            raise InvalidInput(f"first, {start}, is after last, {end}.")
        rulebook_id = find_rulebook(self._workspace, rulebook).id
        rows = read_published(self._workspace, rulebook_id, str(name), start, end, as_of=as_of)
        if rows is None:
            others = ", ".join(published_datasets(self._workspace, rulebook_id)) or "nothing"
            when = f" as of {as_of}" if as_of else ""
            raise MissingData(f"{rulebook_id} has no {name}{when}. It has published {others} in {self.home}.")
        return as_frame(rows)

    def connect(self) -> duckdb.DuckDBPyConnection:
        """A DuckDB database in memory, with views of what is published and loaded now. It takes no lock."""
        return views.connect(self._workspace)


def _as_paths(sources: Iterable[object], folder: Path) -> Iterable[Path]:
    for number, source in enumerate(sources, 1):
        if isinstance(source, pd.DataFrame):
            path = folder / f"dataframe-{number}.parquet"
            write_frame(source, path)
            yield path
        elif isinstance(source, str) and not source:
            raise InvalidInput("A path to load is empty.")
        elif isinstance(source, str | os.PathLike):
            yield Path(source)
        else:
            raise InvalidInput(
                f"A {type(source).__name__} cannot be loaded: give paths or DataFrames, one by one."
            )


def _day(day: date | str) -> date:
    if isinstance(day, date) and day is not pd.NaT:
        return day.date() if isinstance(day, datetime) else day
    try:
        return date.fromisoformat(str(day))
    except ValueError:
        raise InvalidInput(f"{day!r} is not a date written as YYYY-MM-DD.") from None

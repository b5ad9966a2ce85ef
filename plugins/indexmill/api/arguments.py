"""What a caller may give for a day, a rulebook or a file, and what each becomes."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import date, datetime
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from indexmill.core.errors import InvalidInput
from indexmill.core.files import scratch_folder
from indexmill.inputs.data_frames import write_frame
from indexmill.inputs.mapping import Mapping as ReadingOptions
from indexmill.inputs.mapping import make_mapping

Day: TypeAlias = date | str
Source: TypeAlias = str | Path | pd.DataFrame
Settings: TypeAlias = Mapping[str, Any]
Named: TypeAlias = str | Path | Settings
"""A rulebook or a mapping: its name, its file, or its keys."""


def as_day(day: Day) -> date:
    if isinstance(day, date) and day is not pd.NaT:
        return day.date() if isinstance(day, datetime) else day
    try:
        return date.fromisoformat(str(day))
    except ValueError:
        raise InvalidInput(f"{day!r} is not a date written as YYYY-MM-DD.") from None


def as_period(first: Day | None, last: Day | None) -> tuple[date | None, date | None]:
    start, end = (as_day(day) if day else None for day in (first, last))
    if start and end and start > end:
        raise InvalidInput(f"first, {start}, is after last, {end}.")
    return start, end


def as_moment(as_of: datetime | None, held: bool = False) -> datetime | None:
    if as_of is not None and not (isinstance(as_of, datetime) and as_of.tzinfo):
        raise InvalidInput(f"as_of must be a datetime with a time zone, not {as_of!r}.")
    if as_of and held:
        raise InvalidInput("A held day was never published, so held and as_of cannot go together.")
    return as_of


def as_named(given: Named, what: str) -> str | Path | dict[str, Any]:
    if isinstance(given, Mapping):
        return dict(given)
    if not isinstance(given, str | os.PathLike):
        raise InvalidInput(f"{what} must be a file, a name or a dict, not {given!r}.")
    return given


def as_reading(mapping: Named | None, table: str | None = None) -> tuple[str | Path | None, ReadingOptions]:
    """A saved mapping, and the options that go over it."""
    given = {} if mapping is None else as_named(mapping, "mapping")
    settings, named = (given, None) if isinstance(given, dict) else ({}, given)
    return named, make_mapping(settings | ({"table": table} if table else {}), "The mapping")


def one_of(choice: str, choices: Sequence[str], what: str) -> str:
    if choice not in choices:
        raise InvalidInput(f"{what} must be one of {', '.join(choices)}, not {choice!r}.")
    return choice


@contextmanager
def as_paths(*sources: Source) -> Iterator[list[Path]]:
    """A DataFrame is a Parquet file for as long as the block lasts."""
    with scratch_folder() as folder:
        yield [_as_path(each, folder / f"dataframe-{n}.parquet") for n, each in enumerate(sources, 1)]


def _as_path(source: object, spare: Path) -> Path:
    if isinstance(source, pd.DataFrame):
        write_frame(source, spare)
        return spare
    if not isinstance(source, str | os.PathLike):
        raise InvalidInput(
            f"A {type(source).__name__} cannot be loaded: give paths or DataFrames, one by one."
        )
    if source == "":
        raise InvalidInput("A path to load is empty.")
    return Path(source)

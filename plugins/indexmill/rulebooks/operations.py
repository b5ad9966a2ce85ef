"""When an index is run, and on which files. Nothing here decides a level, so it can always be changed."""

import re
from datetime import UTC, date, datetime, time, timedelta
from pathlib import PurePath
from typing import Annotated, Self
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    StringConstraints,
    field_validator,
    model_validator,
)

from indexmill.rulebooks.settings import ID_PATTERN, NonNegative, Settings

_DATE_CODES = re.compile("%[Yymdbj]")


def _clock_time(given: object) -> object:
    if isinstance(given, time) or re.fullmatch(r"\d\d:\d\d(:00)?", str(given)):
        return given
    raise ValueError("must be a time of day, such as 17:30 or 06:00")


def _file_pattern(pattern: str) -> str:
    if not pattern or "/" in pattern or "%" in _DATE_CODES.sub("", pattern):
        raise ValueError(
            "must be a file's name, in which *, ? and the date codes %Y %y %m %b %d %j can stand"
        )
    return pattern


def _dated(pattern: str) -> str:
    if "%d" not in pattern and "%j" not in pattern:
        raise ValueError("must name the day, as prices_%Y%m%d.csv does, or one file would do for every day")
    return pattern


ClockTime = Annotated[time, BeforeValidator(_clock_time)]
FilePattern = Annotated[str, AfterValidator(_file_pattern)]


class Reconcile(Settings):
    """Another source's figures, against which each published day is checked."""

    levels: str | None = None
    """A file of its levels, or a folder of them, relative to the workspace."""
    constituents: str | None = None
    """The same for its constituents."""
    tolerance_bps: NonNegative = 1
    """The largest difference that is not a break."""
    rebase: bool = False
    """Compare returns alone, as for a fund."""

    @model_validator(mode="after")
    def _has_files(self) -> Self:
        paths = [path for path in (self.levels, self.constituents) if path]
        if not paths:
            raise ValueError("give levels, constituents or both")
        if any(PurePath(path).parts[:1] == ("inbox",) for path in paths):
            raise ValueError("keep these files out of the inbox, where they would be loaded as inputs")
        return self


class Operations(Settings):
    timezone: str = "UTC"
    """The index's own time zone, such as `Europe/London`."""
    run_at: ClockTime = time(18)
    """When a day's run starts to look for its files."""
    deadline: ClockTime = time(23)
    """When the day must be published. A time before `run_at` is on the next morning."""
    has_deadline: bool = True
    """False for an index that is never late, such as a trial or a replay of past days."""
    group: Annotated[str, StringConstraints(pattern=ID_PATTERN)] | None = None
    """Airflow runs all indices of one group in one task, as `indexmill run --group` does."""
    wait_for: tuple[Annotated[FilePattern, AfterValidator(_dated)], ...] = ()
    """Files without which a business day is not calculated, such as `prices_%Y%m%d.csv`."""
    optional_files: tuple[FilePattern, ...] = ()
    """Its other files, such as `ratings*.csv`. None need come, but a rejected one stops the day."""
    wait_for_prices_minutes: Annotated[NonNegative, Field(le=1440)] = 15
    """Without `wait_for`: how long after the last load an end of day still waits for missing prices."""
    approvers: tuple[Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)], ...] = ()
    """Who may approve a held day, an override or a restatement. If none is named, anyone may."""
    remind_after_minutes: Annotated[NonNegative, Field(le=1_000_000)] = 60
    """How often a reminder is sent while a day stays held or late. 0 sends none."""
    retired_after: date | None = None
    """The index's last day. It is not calculated after it, and is never late again."""
    reconcile: Reconcile | None = None
    """If given, each published day is reconciled with these files."""

    @field_validator("timezone")
    @classmethod
    def _is_known(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise ValueError("must be a time zone's name, such as Europe/London") from None
        return name

    @model_validator(mode="after")
    def _leaves_time(self) -> Self:
        if self.deadline == self.run_at:
            raise ValueError("the deadline must differ from run_at")
        return self

    @property
    def time_allowed(self) -> timedelta:
        """From the start of a run to its deadline."""
        start, end = (datetime.combine(date.min, clock) for clock in (self.run_at, self.deadline))
        return (end - start) % timedelta(days=1)

    @property
    def hours(self) -> str:
        return f"{self.run_at:%H:%M} to {self.deadline:%H:%M} in {self.timezone}"

    def is_retired_on(self, day: date) -> bool:
        return self.retired_after is not None and day > self.retired_after

    def day_at(self, instant: datetime) -> date:
        return instant.astimezone(ZoneInfo(self.timezone)).date()

    def run_time(self, day: date) -> datetime:
        """In UTC. A time that a clock change repeats is taken once; a skipped one moves with the clocks."""
        local = datetime.combine(day, self.run_at, ZoneInfo(self.timezone))
        instant = local.astimezone(UTC)
        # Where the clocks jump to midnight, moving with them would leave the day.
        return instant if self.day_at(instant) == day else local.replace(fold=1).astimezone(UTC)

    def deadline_time(self, day: date) -> datetime:
        return self.run_time(day) + self.time_allowed

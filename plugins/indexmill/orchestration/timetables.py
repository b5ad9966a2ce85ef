"""Schedules that follow an index's own calendar, in its own time zone."""

from collections.abc import Iterator
from datetime import UTC, date, datetime, timedelta
from functools import cached_property
from typing import Any, Self
from zoneinfo import ZoneInfo

import pendulum
from airflow.timetables.base import DagRunInfo, DataInterval, TimeRestriction, Timetable

from indexmill.calendars import Calendars
from indexmill.engine.methodology import Methodology
from indexmill.rulebooks.loading import validated
from indexmill.rulebooks.operations import Operations

_DAY = timedelta(days=1)
_SEARCH_STEP = timedelta(days=62)
_LAST_DAY = date(2099, 12, 31)


class IndexTimetable(Timetable):
    """One run on each day of calculation, or on each day of one review event.

    It carries the rulebook and the calendar edits with it, so the scheduler reads nothing of the workspace,
    and an edit to either moves the next run as soon as the DAGs are parsed again.
    """

    def __init__(
        self,
        rulebook: dict[str, Any],
        calendar_edits: dict[str, Any] | None = None,
        event: str | None = None,
        done_through: str | None = None,
        others: list[dict[str, Any]] | None = None,
    ) -> None:
        """Days up to `done_through` get no run. Without it nothing is published yet, and runs start today.

        A group also runs on the days of its `others`, at the times of its first rulebook.
        """
        self.rulebook, self.calendar_edits, self.others = rulebook, calendar_edits, others
        self.event, self.done_through = event, done_through
        self._times = Operations.model_validate(rulebook["operations"])
        whose = rulebook["id"] if others is None else f"the group {self._times.group}"
        self.description = (
            f"At {self._times.run_at:%H:%M} in {self._times.timezone}, "
            f"on each {event or 'calculation'} day of {whose}"
        )

    @property
    def summary(self) -> str:
        return f"{self.event or 'index'} days, {self._times.run_at:%H:%M} {self._times.timezone}"

    def serialize(self) -> dict[str, Any]:
        names = "rulebook", "calendar_edits", "event", "done_through", "others"
        return {name: getattr(self, name) for name in names}

    @classmethod
    def deserialize(cls, data: dict[str, Any]) -> Self:
        return cls(**data)

    def infer_manual_data_interval(self, *, run_after: pendulum.DateTime) -> DataInterval:
        return DataInterval.exact(run_after)

    def generate_run_id(self, *, run_type: Any, run_after: datetime, **_: Any) -> str:
        """In local time, so that the id shows the index day."""
        return run_type.generate_run_id(
            suffix=run_after.astimezone(ZoneInfo(self._times.timezone)).isoformat()
        )

    def next_dagrun_info(
        self, *, last_automated_data_interval: DataInterval | None, restriction: TimeRestriction
    ) -> DagRunInfo | None:
        # Days are counted, not instants, so neither a clock change nor a new `run_at` repeats or drops one.
        bounds = [date.fromisoformat(self.rulebook["base_date"])]
        if self.done_through:
            bounds.append(date.fromisoformat(self.done_through) + _DAY)
        if last_automated_data_interval:
            bounds.append(self._times.day_at(last_automated_data_interval.start) + _DAY)
        if len(bounds) == 1 or not restriction.catchup:
            bounds.append(self._times.day_at(datetime.now(UTC)))
        if restriction.earliest:
            bounds.append(self._times.day_at(restriction.earliest))
        for day in self._days_from(max(bounds)):
            start = self._times.run_time(day)
            if restriction.latest and start > restriction.latest:
                break
            if not restriction.earliest or start >= restriction.earliest:
                return DagRunInfo.exact(pendulum.instance(start))
        return None

    @cached_property
    def _rules(self) -> list[Methodology]:
        calendars = Calendars(self.calendar_edits)
        return [Methodology(validated(each), calendars) for each in (self.rulebook, *(self.others or ()))]

    def _days_from(self, first: date) -> Iterator[date]:
        ends = [min(rules.rulebook.operations.retired_after or _LAST_DAY, _LAST_DAY) for rules in self._rules]
        while first <= max(ends):
            last, days = first + _SEARCH_STEP, set[date]()
            for rules, end in zip(self._rules, ends, strict=True):
                if first <= end:
                    days.update(self._days_of(rules, first, min(last, end)))
            yield from sorted(days)
            first = last + _DAY

    def _days_of(self, rules: Methodology, first: date, last: date) -> list[date]:
        if self.event:
            return [day for day, event in rules.events(first, last) if event == self.event]
        return list(rules.on(first).calculation_days(first, last).tolist())

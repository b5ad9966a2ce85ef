"""A rulebook through time: the rules of each day, and the lists that they and the overrides call for."""

import datetime as dt
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import groupby
from typing import Any

from indexmill.calendars import Calendars
from indexmill.engine.contract import Family, Review
from indexmill.engine.overrides import Override
from indexmill.rulebooks.model import Rulebook
from indexmill.rulebooks.registry import family_type

_DAY = dt.timedelta(days=1)
EVENT_REBALANCE = "event_rebalance"


class Methodology:
    def __init__(self, rulebook: Rulebook, calendars: Calendars, overrides: Sequence[Override] = ()) -> None:
        self.rulebook, self.overrides = rulebook, overrides
        self.change_days = [change.effective for change in rulebook.changes]
        self.versions: list[Family[Any]] = [
            family_type(rulebook.family)(rulebook.as_of(day), calendars, overrides)
            for day in (dt.date.min, *self.change_days)
        ]

    def on(self, day: dt.date) -> Family[Any]:
        return self.versions[bisect_right(self.change_days, day)]

    def why_not_calculated(self, day: dt.date) -> str | None:
        """None if the index has a level on this day."""
        rulebook = self.rulebook
        if rulebook.operations.is_retired_on(day):
            return f"It is retired after {rulebook.operations.retired_after}."
        if day < rulebook.base_date:
            return f"Its base date is {rulebook.base_date}."
        return None if len(self.on(day).calculation_days(day, day)) else f"It is not calculated on {day}."

    def events(self, first: dt.date, last: dt.date) -> list[tuple[dt.date, str]]:
        """The review calendar, whatever the base date."""
        return [event for family, *days in self._periods(first, last) for event in family.events(*days)]

    def reviews(self, first: dt.date, last: dt.date) -> list[Review]:
        """The lists made on these days, from the base date on."""
        base_date = self.rulebook.base_date
        periods = self._periods(max(first, base_date + _DAY), last)
        by_day = {review.date: review for family, *days in periods for review in family.reviews(*days)}
        if first <= base_date <= last:
            by_day[base_date] = self.on(base_date).base_review()
        for day in {override.first for override in self.overrides if override.needs_a_list}:
            if first <= day <= last and not (day in by_day and by_day[day].is_final):
                by_day[day] = self.on(day).review_of(day, EVENT_REBALANCE)
        return [by_day[day] for day in sorted(by_day)]

    def coming_reviews(self, after: dt.date) -> list[Review]:
        """Later lists, which may look back at prices up to this day. A year ahead covers every family."""
        return self.reviews(after + _DAY, after + dt.timedelta(days=400))

    def keeps_list(self, review: Review) -> bool:
        """A rebalance that is made only to add or remove bonds leaves the other members in place."""
        is_asked_for = any(o.action == "rebalance" and o.first == review.date for o in self.overrides)
        return review.event == EVENT_REBALANCE and not is_asked_for

    def by_rules(self, reviews: Sequence[Review]) -> Iterator[tuple[Family[Any], list[Review]]]:
        """A list follows the rules of its rebalance day, so that what is announced is what is bought."""
        for family, group in groupby(reviews, lambda review: self.on(review.rebalance_date)):
            yield family, list(group)

    def price_dates(self, reviews: Sequence[Review]) -> list[dt.date]:
        groups = self.by_rules(reviews)
        return sorted({day for family, group in groups for day in family.price_dates(group).tolist()})

    def event_day(self, day: dt.date) -> dt.date:
        """The close at which a change of members acts, if it is asked for on this day."""
        day = max(day, self.rulebook.base_date)
        while True:
            listed = self.reviews(day, day)
            if listed and listed[0].is_final:
                return day
            # A day has one list, and only a preview gives way.
            if self.on(day).calendar.is_open(day) and (not listed or listed[0].event == "preview"):
                return day
            day += _DAY

    def _periods(self, first: dt.date, last: dt.date) -> Iterator[tuple[Family[Any], dt.date, dt.date]]:
        starts = [first, *(day for day in self.change_days if first < day <= last)]
        for start, end in zip(starts, [*(day - _DAY for day in starts[1:]), last], strict=True):
            if start <= end:
                yield self.on(start), start, end


def parents_first(upstreams: Mapping[str, Iterable[str]]) -> list[str]:
    """The ids, each after those that it follows. Any that follow one another come last."""
    order: list[str] = []
    waiting = dict(upstreams)
    while ready := [name for name, followed in waiting.items() if not waiting.keys() & set(followed)]:
        order += ready
        waiting = {name: followed for name, followed in waiting.items() if name not in ready}
    return [*order, *waiting]

"""The dated values that a derived series reads, and what to say when one is missing."""

from dataclasses import dataclass

import numpy as np

from indexmill.calendars import Calendar
from indexmill.core.arrays import NO_DAY, ONE_DAY, Bools, Days, Floats, days_of, floats_of, texts_of
from indexmill.core.errors import MissingData
from indexmill.engine.market import Market
from indexmill.families.derived.rulebook import DerivedRulebook, Underlying


@dataclass(frozen=True)
class Feed:
    table: str
    name: str
    dates: Days
    """Ascending, and among equals in the order of loading."""
    values: Floats
    max_age_days: int
    remedy: str

    @property
    def last_day(self) -> np.datetime64:
        return self.dates[-1] if len(self.dates) else NO_DAY

    def at(self, days: Days) -> tuple[Floats, Days]:
        """The last value on or before each day, and its date."""
        found = self.dates.searchsorted(days, "right") - 1
        return np.append(self.values, np.nan)[found], np.append(self.dates, NO_DAY)[found]

    def is_too_old(self, days: Days, dated: Days) -> Bools:
        return ~(days - dated <= self.max_age_days * ONE_DAY)

    def why_missing(self, day: np.datetime64) -> str:
        when = f"on {day} or in the {self.max_age_days} days before"
        return f"{self.name} has no usable value {when}. {self.remedy}"

    def require(self, needed_for: Days, days: Days, dated: Days) -> None:
        for at in np.flatnonzero(self.is_too_old(days, dated))[:1]:
            raise MissingData(f"{needed_for[at]} cannot be calculated: {self.why_missing(days[at])}")


def daily_feeds(rulebook: DerivedRulebook, market: Market) -> dict[str, Feed]:
    """The underlyings, then `spot` and `forward` if they are used."""
    feeds = {role: series_feed(rulebook, market, name) for role, name in rulebook.quoted_series.items()}
    underlyings = rulebook.underlyings.items()
    return {
        role: feeds.get(role) or _upstream_feed(rulebook, market, each) for role, each in underlyings
    } | feeds


def series_feed(rulebook: DerivedRulebook, market: Market, name: str) -> Feed:
    series = market.tables["series"]
    rows = series.filter(texts_of(series, "series") == name).sort_by("date")
    dates, values = days_of(rows, "date"), floats_of(rows, "value")
    is_usable = np.append(dates[1:] != dates[:-1], True)[: len(dates)]
    if name in rulebook.quoted_series.values():
        is_usable &= values > 0
    return Feed(
        "series", name, dates[is_usable], values[is_usable], rulebook.max_age_days, "Load it into `series`."
    )


def _upstream_feed(rulebook: DerivedRulebook, market: Market, underlying: Underlying) -> Feed:
    levels, upstream = market.tables["upstream_levels"], underlying.rulebook_id
    ids = texts_of(levels, "index_id")
    levels = levels.filter(np.isin(ids, [name for name in set(ids) if name.partition(".")[0] == upstream]))
    ids, types = texts_of(levels, "index_id"), texts_of(levels, "return_type")
    remedy = f"Calculate {upstream} first, or set a later base_date."
    if len(ids) and underlying.index not in ids:
        remedy = f"{upstream} publishes: {', '.join(sorted(set(ids)))}."
    elif len(ids) and underlying.return_type not in (own := set(types[ids == underlying.index])):
        remedy = f"Its return types are: {', '.join(sorted(own))}."
    rows = levels.filter((ids == underlying.index) & (types == underlying.return_type)).sort_by("date")
    return Feed(
        "levels",
        underlying.name,
        days_of(rows, "date"),
        floats_of(rows, "level"),
        rulebook.max_age_days,
        remedy,
    )


def history_days(rulebook: DerivedRulebook, calendar: Calendar) -> Days:
    """The closes before the base date that the first volatility needs."""
    control = rulebook.risk_control
    count = control.initial_days + control.lag_days if control else 0
    return calendar.shift(rulebook.base_date, np.arange(-count, 0))

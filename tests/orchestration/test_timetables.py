"""The instants here are worked by hand, from the markets' holidays and the dates of the clock changes."""

import json
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import pendulum
import pytest
from airflow.timetables.base import DataInterval, TimeRestriction
from hypothesis import given
from hypothesis import strategies as st

from indexmill.orchestration.days import day_of
from indexmill.orchestration.timetables import IndexTimetable
from indexmill.rulebooks.loading import load_rulebook
from indexmill.rulebooks.operations import Operations

FREE = TimeRestriction(None, None, True)


def timetable(name, done, event=None, edits=None, **operations):
    settings = load_rulebook(name).model_dump(mode="json")
    settings["operations"] |= operations
    made = IndexTimetable(settings, edits, event, done)
    return IndexTimetable.deserialize(json.loads(json.dumps(made.serialize())))


def runs(table, count, restriction=FREE, last=None):
    found, last = [], last and DataInterval.exact(pendulum.parse(last))
    while len(found) < count:
        info = table.next_dagrun_info(last_automated_data_interval=last, restriction=restriction)
        if info is None:
            break
        assert info.run_after == info.logical_date
        found.append(f"{info.run_after.astimezone(UTC):%Y-%m-%d %H:%M}")
        last = info.data_interval
    return found


@pytest.mark.parametrize(
    ("name", "done", "expected"),
    [
        # New York's clocks go forward on 9 March 2025, and Europe's on the 30th.
        ("veqtor", "2025-03-06", ["2025-03-07 21:15", "2025-03-10 20:15"]),
        ("eur_inflation_linked", "2025-03-27", ["2025-03-28 16:15", "2025-03-31 15:15"]),
        ("us_non_agency_rmbs", "2025-10-31", ["2025-11-01 20:00", "2025-11-02 21:00", "2025-11-03 21:00"]),
        # Easter closes TARGET for two days and New York for one. Covered bonds are calculated on both.
        ("eur_inflation_linked", "2025-04-16", ["2025-04-17 15:15", "2025-04-22 15:15"]),
        ("us_ig_floating_rate", "2025-04-16", ["2025-04-17 20:00", "2025-04-21 20:00"]),
        ("eur_liquid_covered", "2025-04-17", ["2025-04-18 16:00", "2025-04-21 16:00"]),
        # A month that ends on a Saturday.
        ("eur_liquid_covered", "2025-05-29", ["2025-05-30 16:00", "2025-05-31 16:00", "2025-06-02 16:00"]),
        # The day of mourning shut the stock exchange, but not the bond market.
        ("veqtor", "2025-01-08", ["2025-01-10 21:15"]),
        ("us_ig_floating_rate", "2025-01-08", ["2025-01-09 21:00"]),
    ],
)
def test_nights(name, done, expected):
    assert runs(timetable(name, done), len(expected)) == expected


@pytest.mark.parametrize(
    ("name", "event", "expected"),
    [
        # June 2025 ends on Monday the 30th, and July on Thursday the 31st.
        ("eur_liquid_covered", "preview", ["2025-06-06 16:00", "2025-06-13 16:00"]),
        ("eur_liquid_covered", "membership", ["2025-06-25 16:00", "2025-07-28 16:00"]),
        ("eur_liquid_covered", "rating_update", ["2025-06-26 16:00", "2025-07-29 16:00"]),
        ("eur_liquid_covered", "rebalance", ["2025-06-30 16:00", "2025-07-31 16:00"]),
        ("eur_inflation_linked", "selection", ["2025-06-16 15:15", "2025-07-16 15:15", "2025-08-18 15:15"]),
        ("eur_inflation_linked", "rebalance", ["2025-06-30 15:15", "2025-07-31 15:15", "2025-08-29 15:15"]),
        ("us_non_agency_rmbs", "cutoff", ["2026-02-25 21:00", "2027-02-24 21:00"]),
        ("us_non_agency_rmbs", "announcement", ["2026-02-26 21:00"]),
        ("us_non_agency_rmbs", "membership", ["2026-02-27 21:00"]),
        ("us_non_agency_rmbs", "rebalance", ["2026-02-28 21:00"]),
        ("us_ig_floating_rate", "cutoff", ["2025-06-24 20:00", "2025-07-25 20:00"]),
        ("us_ig_floating_rate", "announcement", ["2025-06-25 20:00", "2025-07-28 20:00"]),
        ("us_ig_floating_rate", "rebalance", ["2025-06-30 20:00"]),
    ],
)
def test_review_events(name, event, expected):
    assert runs(timetable(name, "2025-05-31", event), len(expected)) == expected


def test_a_calendar_edit_moves_nights_and_events():
    edits = {"target": {"closed": {"2025-06-16": "Outage"}, "open": ["2025-05-01"]}}
    assert runs(timetable("eur_inflation_linked", "2025-06-13", None, edits), 1) == ["2025-06-17 15:15"]
    assert runs(timetable("eur_inflation_linked", "2025-06-01", "selection", edits), 1) == [
        "2025-06-17 15:15"
    ]
    assert runs(timetable("eur_inflation_linked", "2025-04-30", None, edits), 1) == ["2025-05-01 15:15"]


def test_a_time_that_the_clocks_skip_or_repeat_gives_one_run():
    skipped = timetable("us_non_agency_rmbs", "2025-03-07", run_at="02:30")
    assert runs(skipped, 3) == ["2025-03-08 07:30", "2025-03-09 07:30", "2025-03-10 06:30"]
    repeated = timetable("us_non_agency_rmbs", "2025-11-01", run_at="01:30")
    assert runs(repeated, 2) == ["2025-11-02 05:30", "2025-11-03 06:30"]


def test_far_from_utc_the_day_is_the_local_one():
    table = timetable("veqtor", "2025-06-06", timezone="Pacific/Auckland", run_at="08:00")
    assert runs(table, 1) == ["2025-06-08 20:00"]


def test_a_later_time_does_not_repeat_a_day():
    assert runs(timetable("veqtor", "2025-06-01", run_at="22:00"), 1, last="2025-06-03T20:15Z") == [
        "2025-06-05 02:00"
    ]


def test_a_backfill_moves_the_schedule_on():
    assert runs(timetable("veqtor", "2025-06-13"), 1, last="2025-06-03T20:15Z") == ["2025-06-16 20:15"]


@pytest.mark.parametrize(("done", "catchup"), [(None, True), ("2020-01-02", False)])
def test_with_nothing_published_or_no_catching_up_it_starts_today(done, catchup):
    before = datetime.now(ZoneInfo("America/New_York")).date()
    (first,) = runs(timetable("us_non_agency_rmbs", done), 1, TimeRestriction(None, None, catchup))
    assert before <= date.fromisoformat(first[:10]) <= datetime.now(ZoneInfo("America/New_York")).date()


def test_both_bounds_are_kept_and_inclusive():
    first, last = pendulum.parse("2025-06-03T20:15Z"), pendulum.parse("2025-06-04T20:15Z")
    table = timetable("veqtor", "2025-01-02")
    assert runs(table, 9, TimeRestriction(first, last, True)) == ["2025-06-03 20:15", "2025-06-04 20:15"]
    assert runs(table, 9, TimeRestriction(first.add(seconds=1), last.subtract(seconds=1), True)) == []


@given(
    zone=st.sampled_from(["America/Nuuk", "America/Santiago", "Pacific/Kiritimati", "Australia/Lord_Howe"]),
    hour=st.sampled_from([0, 1, 2, 12, 23]),
)
def test_every_day_of_a_year_has_an_instant_of_its_own(zone, hour):
    times = Operations(timezone=zone, run_at=f"{hour:02}:15")
    days = [date(2025, 1, 1) + timedelta(n) for n in range(365)]
    assert [day_of(times, None, "scheduled", times.run_time(day)) for day in days] == days


def test_a_bare_date_means_that_day_but_a_scheduled_midnight_does_not():
    times, midnight = Operations(timezone="America/New_York"), datetime(2025, 1, 7, tzinfo=UTC)
    assert day_of(times, None, "manual", midnight) == date(2025, 1, 7)
    assert day_of(times, None, "scheduled", midnight) == date(2025, 1, 6)
    assert day_of(times, "2024-12-31", "manual", midnight) == date(2024, 12, 31)


def test_a_group_runs_on_the_days_of_any_of_its_indices():
    """Both markets close on Good Friday, 18 April 2025. Only Europe closes on 21 April and 1 May."""
    europe, new_york = (
        load_rulebook(name).model_dump(mode="json") for name in ("eur_inflation_linked", "veqtor")
    )
    new_york["operations"]["retired_after"] = "2025-05-02"
    made = IndexTimetable(europe, None, None, "2025-04-16", [new_york])
    group = IndexTimetable.deserialize(json.loads(json.dumps(made.serialize())))
    days = [run[5:10] for run in runs(group, 11)]
    assert days[:3] == ["04-17", "04-21", "04-22"] and days[-3:] == ["04-30", "05-01", "05-02"]

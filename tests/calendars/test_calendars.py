import csv
from datetime import date

import holidays
import numpy as np
import pytest
import QuantLib as ql
import yaml

from indexmill.calendars import CALENDAR_NAMES, Calendars
from indexmill.calendars.months import add_months, add_years, month_end, month_start
from indexmill.core.arrays import as_days
from indexmill.core.errors import InvalidInput
from tests.support import shared

CALENDARS = Calendars()
US = ql.UnitedStates


def closed(name, first, last):
    return {str(day) for day, _ in CALENDARS[name].holidays(f"{first}-01-01", f"{last}-12-31")}


def weekdays(days):
    return {str(day) for day in days if day.weekday() < 5}


@pytest.mark.parametrize(
    ("name", "reference", "first", "last"),
    [
        ("target", ql.TARGET(), 1999, 2125),
        ("london", ql.UnitedKingdom(), 1982, 2125),
        ("brazil", ql.Brazil(ql.Brazil.Settlement), 1980, 2125),
        ("nyse", US(US.NYSE), 1980, 2125),
        ("sofr", US(US.SOFR), 1986, 2125),
        # QuantLib foresees open Good Fridays that SIFMA has not announced, the first in 2034.
        ("sifma", US(US.GovernmentBond), 1997, 2033),
    ],
)
def test_closures_match_quantlib(name, reference, first, last):
    expected = reference.holidayList(ql.Date(1, 1, first), ql.Date(31, 12, last))
    # QuantLib has bonds open on two days for which the Treasury has no bill rate.
    attacks = {"2001-09-11", "2001-09-12"} if name in ("sifma", "sofr") else set()
    assert closed(name, first, last) == {day.ISO() for day in expected} | attacks


def test_bonds_were_shut_on_the_days_of_september_2001_with_no_bill_rate():
    with shared("data/as-published/DTB3.csv").open() as file:
        rated = [day for day, rate in csv.reader(file) if day.startswith("2001-09") and rate.strip(".")]
    assert CALENDARS["sifma"].open_days("2001-09-01", "2001-09-30").astype(str).tolist() == rated


def test_a_corrected_day_is_no_edit_and_stays_as_it_was_published():
    pinned = CALENDARS.pinned()
    pinned["sifma"]["closed"].remove("2001-09-11")
    assert CALENDARS.edits_since(pinned) == []
    assert CALENDARS.continuing(pinned, date(2001, 9, 11))["sifma"].is_open("2001-09-11")
    assert not CALENDARS.continuing(pinned, date(2001, 9, 10))["sifma"].is_open("2001-09-11")
    pinned["sifma"]["closed"].remove("2001-09-03")
    assert CALENDARS.edits_since(pinned) == [(date(2001, 9, 3), "sifma")]


def test_closures_match_the_holidays_library():
    years = range(1991, 2101)
    eves = [date(year, 12, day) for year in years for day in (24, 31)]
    hesse = holidays.country_holidays("DE", subdiv="HE", years=years)
    assert closed("frankfurt", 1991, 2100) == weekdays([*hesse, *eves])
    england = holidays.country_holidays("GB", subdiv="ENG", years=range(1978, 2101))
    assert closed("london", 1978, 2100) == weekdays(england)
    assert closed("nyse", 1971, 2100) == weekdays(
        holidays.financial_holidays("NYSE", years=range(1971, 2101))
    )


def test_nyse_early_closes_match_the_holidays_library():
    expected = holidays.financial_holidays("NYSE", years=range(2006, 2101), categories=("half_day",))
    days = CALENDARS["nyse"].open_days("2006-01-01", "2100-12-31")
    assert set(days[CALENDARS["nyse"].is_early_close(days)].astype(str)) == weekdays(expected)


def test_sifma_matches_its_published_list():
    with shared("data/as-published/sifma_us_2019_2026.csv").open() as file:
        published = {row["date"]: row["status"] for row in csv.DictReader(file)}
    days = CALENDARS["sifma"].open_days("2019-01-01", "2026-12-31")
    early = days[CALENDARS["sifma"].is_early_close(days)].astype(str)
    ours = dict.fromkeys(closed("sifma", 2019, 2026), "closed") | dict.fromkeys(early, "early_close")
    assert ours == published


def test_sofr_is_open_on_the_days_with_a_fixing():
    with shared("data/as-published/SOFR.csv").open() as file:
        fixed = [day for day, value in list(csv.reader(file))[1:] if value not in ("", ".")]
    assert CALENDARS["sofr"].open_days(fixed[0], fixed[-1]).astype(str).tolist() == fixed


@pytest.mark.parametrize(
    ("day", "sifma", "sofr", "nyse"),
    [
        ("2023-04-07", True, False, False),
        ("2025-01-09", True, True, False),
        ("2012-10-30", False, False, False),
        ("2018-12-05", False, False, False),
    ],
)
def test_unusual_days(day, sifma, sofr, nyse):
    assert [CALENDARS[name].is_open(day) for name in ("sifma", "sofr", "nyse")] == [sifma, sofr, nyse]
    assert CALENDARS["sifma"].is_early_close(day) == sifma


def test_an_open_good_friday_is_no_settlement_day():
    days = ["2015-04-01", "2015-04-02", "2015-04-03"]
    for name in ("sifma", "sifma+brazil"):
        assert CALENDARS[name].settlement(days, 1).astype(str).tolist() == ["2015-04-02", *["2015-04-06"] * 2]
    restored = Calendars.from_pinned(CALENDARS.pinned())["sifma"]
    assert restored.settlement(days[1], 1) == as_days("2015-04-06")
    assert restored.shift(days[1], 1) == restored.settlement(days[2], 0) == as_days(days[2])


def test_brazil_did_not_always_know_of_20_november():
    pinned = Calendars.from_pinned(CALENDARS.pinned(["brazil+target"]))
    for calendar in (CALENDARS["brazil"], pinned["brazil"], pinned["brazil+target"]):
        learnt, earlier = calendar.earlier
        assert learnt == date(2023, 12, 26)
        assert earlier.is_open(["2024-11-20", "2024-11-15"]).tolist() == [True, False]
        assert not calendar.is_open("2024-11-20")
    assert CALENDARS["target"].earlier is None


def test_shifts_match_quantlib_from_open_and_closed_days():
    random = np.random.default_rng(1)
    days, steps = as_days("2000-01-01") + random.integers(0, 15000, 2000), random.choice([-9, -1, 1, 2], 2000)
    expected = [
        ql.TARGET().advance(ql.DateParser.parseISO(str(day)), int(n), ql.Days).ISO()
        for day, n in zip(days, steps, strict=True)
    ]
    assert CALENDARS["target"].shift(days, steps).astype(str).tolist() == expected


def test_rolling_over_easter():
    target, saturday = CALENDARS["target"], date(2024, 3, 30)
    assert target.shift(saturday, 0) == as_days(saturday)
    assert target.following(saturday) == as_days("2024-04-02")
    assert target.preceding(saturday) == target.last_open_day_of_month("2024-03-01") == as_days("2024-03-28")
    assert np.isnat(target.shift("NaT", 1))


def test_month_arithmetic_clips_to_the_end_of_the_month():
    assert add_months("2024-01-31", [1, -2, 2]).astype(str).tolist() == [
        "2024-02-29",
        "2023-11-30",
        "2024-03-31",
    ]
    assert add_years("2024-02-29", [1, 4]).astype(str).tolist() == ["2025-02-28", "2028-02-29"]
    assert (str(month_start("2024-02-10")), str(month_end("2024-02-10"))) == ("2024-02-01", "2024-02-29")


EDITS = """
sifma:
  closed: {2030-01-09: Day of mourning}
  open: [2030-10-14, 2030-12-24]
  early_close: [2034-04-07]
"""


def test_edits_to_sifma_carry_to_sofr_except_on_good_friday():
    edited = Calendars(yaml.safe_load(EDITS))
    days = ["2030-01-09", "2030-10-14", "2034-04-07"]
    assert edited["sifma"].is_open(days).tolist() == [False, True, True]
    assert edited["sofr"].is_open(days).tolist() == [False, True, False]
    assert edited["nyse"].is_open(days[0])
    assert edited["sifma"].is_early_close(["2030-12-24", "2034-04-07"]).tolist() == [False, True]
    assert edited["sifma"].holidays(days[0], days[0]) == [(date(2030, 1, 9), "Day of mourning")]


def test_pinned_calendars_keep_their_days():
    edited = Calendars(yaml.safe_load(EDITS))
    restored, days = Calendars.from_pinned(edited.pinned()), as_days("2000-01-01") + np.arange(20000)
    for name in CALENDAR_NAMES:
        np.testing.assert_array_equal(restored[name].is_open(days), edited[name].is_open(days))
        np.testing.assert_array_equal(restored[name].early_closes, edited[name].early_closes)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[sifma]", "expected keys"),
        ("tokyo: {}", "unknown key 'tokyo'"),
        ("NO: {}", "in quotes"),
        ("nyse: {}\nNYSE: {}", "twice"),
        ("nyse: {based_on: [target]}", "takes no `based_on`"),
        ("fund: {based_on: [targt]}", "did you mean target"),
        ("a: {based_on: b}\nb: {based_on: a+target}", "based on itself"),
        ("nyse: {shut: []}", "nyse: unknown key 'shut'"),
        ("nyse: {closed: [2030-01-09]}", "give each day a name"),
        ("nyse: {open: 2030-01-09}", "list of dates"),
        ("nyse: {open: [soon]}", "'soon' is not a date"),
        ("nyse: {open: [2030-01-12]}", "Saturday"),
        ("nyse: {open: [2230-01-12]}", "outside"),
        ("nyse: {open: [2030-01-09], closed: {2030-01-09: Storm}}", "more than once"),
    ],
)
def test_bad_edits_are_refused(text, words):
    with pytest.raises(InvalidInput, match=f"calendars.yml.*{words}"):
        Calendars(yaml.safe_load(text))


def test_unknown_names_and_uncovered_years_are_refused():
    with pytest.raises(InvalidInput, match="no calendar 'tokyo'"):
        CALENDARS["tokyo"]
    with pytest.raises(InvalidInput, match="covers 1950-01-01 to 2125-12-31"):
        CALENDARS["nyse"].holidays("2020-01-01", "2200-01-01")

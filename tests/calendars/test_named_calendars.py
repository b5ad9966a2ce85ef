"""Countries, exchanges, joins and a user's own calendars, and what a new release may do to their days."""

import subprocess
import sys
from dataclasses import replace
from datetime import date

import numpy as np
import pytest
import QuantLib as ql

from indexmill.calendars import Calendars, other_packages
from indexmill.core.errors import InvalidInput

CALENDARS = Calendars()
DAYS = np.arange("2015-01-01", "2025-01-01", dtype="datetime64[D]")
FUND = {"fund": {"based_on": ["XTSE", "target"], "closed": {"2024-03-05": "Outage"}}}


@pytest.mark.parametrize(
    ("name", "reference"),
    [
        ("XTSE", ql.Canada(ql.Canada.TSX)),
        ("Japan:bank", ql.Japan()),
        ("TARGET + london", ql.JointCalendar(ql.TARGET(), ql.UnitedKingdom())),
    ],
)
def test_named_calendars_match_quantlib(name, reference):
    expected = reference.businessDayList(ql.Date(1, 1, 2015), ql.Date(31, 12, 2024))
    assert DAYS[CALENDARS[name].is_open(DAYS)].astype(str).tolist() == [day.ISO() for day in expected]


def test_a_province_adds_its_own_days():
    family_day = "2024-02-19"
    assert [CALENDARS[name].is_open(family_day) for name in ("CA", "CA-ON")] == [True, False]
    with pytest.raises(InvalidInput, match="no subdivision 'zz'; use one of ab"):
        CALENDARS["CA-ZZ"]


def test_a_place_keeps_its_own_weekend_through_a_pin():
    thursday = "2024-03-07"
    for calendars in (CALENDARS, Calendars.from_pinned(CALENDARS.pinned(["xsau", "xsau+target"]))):
        assert str(calendars["XSAU"].shift(thursday, 1)) == "2024-03-10"
        assert str(calendars["xsau+target"].shift(thursday, 1)) == "2024-03-11"


def test_years_that_the_package_does_not_know_are_warned_of(caplog):
    CALENDARS["XTSE"].open_days("2002-01-01", "2002-12-31")
    assert not caplog.text
    CALENDARS["XTSE"].open_days("2001-12-01", "2002-12-31")
    assert "only from 2002" in caplog.text


def test_a_users_own_calendar_follows_edits_of_its_parts():
    calendars = Calendars(FUND | {"target": {"closed": {"2024-03-06": "Strike"}}, "plain": {"based_on": []}})
    days = ["2024-02-19", "2024-03-05", "2024-03-06", "2024-03-07", "2024-05-01"]
    assert calendars["Fund"].is_open(days).tolist() == [False, False, False, True, False]
    assert calendars["plain"].holidays("2024-01-01", "2024-12-31") == []


@pytest.fixture
def upgrade(monkeypatch):
    """A release of the package that drops Family Day 2024, and adds a day before June and one after."""
    was = other_packages.closures("xtse")
    closed = {**was.closed, date(2024, 3, 7): "New", date(2024, 9, 4): "New"}
    del closed[date(2024, 2, 19)]
    return lambda: monkeypatch.setattr(other_packages, "closures", lambda name: replace(was, closed=closed))


def test_a_new_release_of_the_package_moves_no_published_day(upgrade):
    pinned, days = Calendars(FUND).pinned(["fund"]), ["2024-02-19", "2024-03-07", "2024-09-04"]
    upgrade()
    now = Calendars(FUND)
    assert now["fund"].is_open(days).tolist() == [True, False, False]
    assert Calendars.from_pinned(pinned)["fund"].is_open(days).tolist() == [False, True, True]
    carried = now.continuing(pinned, date(2024, 6, 3))
    assert carried["fund"].is_open(days).tolist() == [False, True, False]
    assert now.edits_since(pinned) == now.edits_since(carried.pinned(["fund"])) == []


@pytest.mark.parametrize(
    ("change", "day"),
    [
        ({"closed": {}}, date(2024, 3, 5)),
        ({"open": ["2024-05-01"]}, date(2024, 5, 1)),
        ({"based_on": ["XTSE"]}, date(2024, 5, 1)),
    ],
)
def test_a_users_edit_is_not_taken_for_a_release(change, day):
    pinned, now = Calendars(FUND).pinned(["fund"]), Calendars({"fund": FUND["fund"] | change})
    assert (day, "fund") in now.edits_since(pinned)
    assert now.continuing(pinned, date(2024, 6, 3))["fund"].is_open(day)


def test_a_replay_never_falls_back_on_the_package():
    pinned = Calendars.from_pinned(CALENDARS.pinned(["nowhere"]))
    with pytest.raises(InvalidInput, match="that the run pinned"):
        pinned["JP"]


def test_our_own_calendars_do_not_import_the_package():
    code = "import sys; from indexmill.calendars import Calendars; Calendars({'sifma': {}}).pinned()"
    subprocess.run([sys.executable, "-c", f"{code}; sys.exit('holidays' in sys.modules)"], check=True)

from datetime import date

import pytest

from indexmill.calendars import Calendars
from indexmill.core.errors import InvalidInput
from indexmill.families.covered import Covered
from indexmill.rulebooks.loading import load_rulebook, validated
from indexmill.rulebooks.settings import merged

RULEBOOK = load_rulebook("eur_liquid_covered")
FAMILY = Covered(RULEBOOK, Calendars())


def days_and_events(first, last):
    return [(day.day, event) for day, event in FAMILY.events(first, last)]


def test_calendar_of_a_month_that_ends_at_easter():
    # 1 March is one business day after the rebalance, and the 29th is Good Friday.
    assert days_and_events(date(2024, 3, 1), date(2024, 3, 31)) == [
        (8, "preview"),
        (15, "preview"),
        (22, "preview"),
        (25, "membership"),
        (26, "rating_update"),
        (28, "rebalance"),
    ]


def test_first_preview_can_be_exactly_three_business_days_on():
    assert days_and_events(date(2023, 11, 1), date(2023, 11, 3)) == [(3, "preview")]


def test_a_friday_at_the_cutoff_has_two_events_and_one_list():
    day = date(2024, 1, 26)
    assert days_and_events(day, day) == [(26, "preview"), (26, "membership")]
    assert [review.event for review in FAMILY.reviews(day, day)] == ["membership"]


def test_every_month_has_one_final_list_and_no_list_looks_ahead():
    reviews = FAMILY.reviews(date(2006, 1, 1), date(2025, 12, 31))
    assert [review.date for review in reviews] == sorted({review.date for review in reviews})
    assert sum(review.is_final for review in reviews) == 240
    assert all(r.cutoff <= r.rating_cutoff <= r.fixing_date <= r.date <= r.rebalance_date for r in reviews)


def test_calculated_on_holidays_and_on_a_weekend_month_end():
    days = FAMILY.calculation_days(date(2024, 3, 28), date(2024, 4, 2))
    assert [day.day for day in days.tolist()] == [28, 29, 31, 1, 2]


@pytest.mark.parametrize(
    "change",
    [
        {"rating_cutoff_days": 4},
        {"selection": {"relaxed_min_years_to_maturity": 4}},
        {"caps": {"large_issuers_total_percent": 40}},
    ],
)
def test_contradictory_settings_are_refused(change):
    with pytest.raises(InvalidInput, match="must"):
        validated(merged(RULEBOOK.model_dump(), change))

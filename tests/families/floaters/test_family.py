from datetime import date

import pytest

from indexmill.calendars import Calendars
from indexmill.core.errors import InvalidInput
from indexmill.families.floaters.family import Floaters
from indexmill.rulebooks.loading import load_rulebook, validated
from indexmill.rulebooks.settings import merged


def family(**changes):
    return Floaters(
        validated(merged(load_rulebook("us_ig_floating_rate").model_dump(), changes)), Calendars()
    )


@pytest.mark.parametrize(
    ("month", "days"),
    [
        pytest.param(1, (25, 26, 31), id="no holidays"),
        pytest.param(3, (22, 25, 28), id="Good Friday shuts both"),
        pytest.param(5, (24, 27, 31), id="Corpus Christi shuts Frankfurt"),
        pytest.param(12, (19, 20, 31), id="Frankfurt's banks shut on the 24th and 31st"),
    ],
)
def test_the_review_counts_frankfurt_days_and_rebalances_on_a_us_one(month, days):
    expected = zip(
        [date(2024, month, day) for day in days], ("cutoff", "announcement", "rebalance"), strict=True
    )
    assert family().events(date(2024, month, 1), date(2024, month, 31)) == list(expected)


def test_a_list_announced_on_memorial_day_is_made_on_the_next_calculation_day():
    reviews = family().reviews(date(2024, 5, 1), date(2024, 5, 31))
    assert [(review.date.day, review.cutoff.day, review.is_final) for review in reviews] == [
        (28, 24, False),
        (31, 24, True),
    ]


def test_no_cutoff_falls_after_the_rebalance():
    (review,) = family(cutoff_days=1, announcement_days=1).reviews(date(2021, 5, 1), date(2021, 5, 31))
    assert review.cutoff == review.date == date(2021, 5, 28)


@pytest.mark.parametrize(
    ("base", "cutoff"), [(date(2011, 2, 10), date(2011, 2, 10)), (date(2024, 1, 31), date(2024, 1, 25))]
)
def test_a_base_date_inside_a_month_is_its_own_cutoff(base, cutoff):
    review = family(base_date=base).base_review()
    assert (review.date, review.cutoff, review.is_final) == (base, cutoff, True)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"announcement_days": 6}, "from 1 to cutoff_days"),
        ({"selection": {"maturity_bucket_percents": [66, 22]}}, "add up to 100"),
        ({"selection": {"max_years_to_maturity": 0}}, "beyond max_years_to_maturity"),
    ],
)
def test_contradictory_settings_are_refused(changes, message):
    with pytest.raises(InvalidInput, match=message):
        family(**changes)

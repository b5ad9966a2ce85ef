from datetime import date
from typing import get_args

import pytest

from indexmill.bonds.day_counts import DAY_COUNTS
from indexmill.bonds.terms import BUSINESS_DAY_RULES
from indexmill.calendars import Calendars
from indexmill.core.errors import InvalidInput
from indexmill.families.general import General, filters
from indexmill.rulebooks.loading import validated
from indexmill.store.input_tables import INPUT_TABLES

LEAST = {"id": "mine", "family": "general", "base_date": "2024-01-10", "base_value": 100}
LEAST |= {"calendar": "target", "currency": "EUR"}


def family(**schedule):
    return General(validated(LEAST | {"schedule": schedule}), Calendars())


def test_any_months_can_end_with_a_rebalance():
    events = family(months=[3, 11], cutoff_days=2).events(date(2024, 1, 1), date(2024, 12, 31))
    assert [(str(day), event) for day, event in events] == [
        ("2024-03-26", "selection"),
        ("2024-03-28", "rebalance"),
        ("2024-11-27", "selection"),
        ("2024-11-29", "rebalance"),
    ]


def test_month_ends_have_a_level_if_rebalances_are_on_them():
    month_ends, easter = family(day="last_calendar_day", cutoff_days=0), (date(2024, 3, 28), date(2024, 4, 2))
    assert month_ends.events(*easter) == [(date(2024, 3, 28), "selection"), (date(2024, 3, 31), "rebalance")]
    assert list(map(str, month_ends.calculation_days(*easter))) == ["2024-03-28", "2024-03-31", "2024-04-02"]
    assert list(map(str, family().calculation_days(*easter))) == ["2024-03-28", "2024-04-02"]


def test_a_base_date_inside_a_month_is_its_own_cutoff():
    assert family().base_review().cutoff == date(2024, 1, 10)


def test_every_field_of_a_fixed_coupon_bond_can_be_filtered_on():
    of_floaters = {"reference_rate", "margin", "rate_method", "lookback_days", "floor"}
    of_others = {"inflation_index", "base_cpi", "base_cpi_year", "sector", "collateral_rate", "vintage"}
    fields = set(INPUT_TABLES["bonds"].columns) - of_floaters - of_others - {"currency", "known_on"}
    assert set(filters.Filters.model_fields) == fields
    assert set(get_args(filters.DayCount)) == set(DAY_COUNTS)
    assert get_args(filters.BusinessDayRule) == BUSINESS_DAY_RULES


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"schedule": {"months": [0]}}, "months from 1 to 12"),
        ({"schedule": {"months": "weekly"}}, "must be monthly, quarterly or a list"),
        ({"selection": {"filters": {"contry": {}}}}, "did you mean country"),
        ({"selection": {"filters": {"issuer_type": {"none_of": ["corprate"]}}}}, "'corporate'"),
        ({"selection": {"filters": {"features": {"none_of": ["Green Bond"]}}}}, "should match pattern"),
        ({"selection": {"filters": {"coupon": {"min": 5, "max": 4}}}}, "min must not be above max"),
        ({"selection": {"best_rating_notch": 11, "worst_rating_notch": 10}}, "1 is the best"),
        ({"selection": {"max_years_to_maturity": 0}}, "must not be beyond"),
        ({"sub_indices": {"by": ["colour"]}}, "must be one of rating, bond_id"),
        ({"sub_indices": {"maturity_bounds": [5, 5]}}, "must ascend"),
    ],
)
def test_settings_that_could_match_nothing_are_refused(settings, cause):
    with pytest.raises(InvalidInput, match=cause):
        validated(LEAST | settings)

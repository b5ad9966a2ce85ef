from datetime import date
from typing import get_args

import pytest

from indexmill.bonds.terms import BUSINESS_DAY_RULES
from indexmill.calendars import Calendars
from indexmill.core.arrays import as_days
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


def test_a_first_business_day_has_its_cutoff_in_the_month_before():
    rules = family(day="first_business_day", months=[4, 5])
    found = [
        (str(r.date), r.event, str(r.cutoff)) for r in rules.reviews(date(2024, 1, 1), date(2024, 12, 31))
    ]
    assert found == [
        ("2024-03-26", "selection", "2024-03-26"),
        ("2024-04-02", "rebalance", "2024-03-26"),
        ("2024-04-26", "selection", "2024-04-26"),
        ("2024-05-02", "rebalance", "2024-04-26"),
    ]
    for base_date, cutoff in {"04-02": "03-26", "04-03": "04-03", "04-29": "04-26"}.items():
        rulebook = validated(
            LEAST | {"base_date": f"2024-{base_date}", "schedule": {"day": "first_business_day"}}
        )
        assert str(General(rulebook, Calendars()).base_review().cutoff) == f"2024-{cutoff}"


def test_every_day_can_have_a_projected_list_for_the_next_rebalance():
    rules, days = family(projected=True, months=[3, 6], cutoff_days=2), (date(2024, 3, 25), date(2024, 4, 2))
    assert [(r.date.day, r.event, r.cutoff.day, r.rebalance_date.month) for r in rules.reviews(*days)] == [
        (25, "preview", 25, 3),
        (26, "selection", 26, 3),
        (27, "preview", 26, 3),
        (28, "rebalance", 26, 3),
        (2, "preview", 2, 6),
    ]
    assert rules.events(*days) == family(months=[3, 6], cutoff_days=2).events(*days)


@pytest.mark.parametrize(
    ("rule", "settles"),
    [
        ("next_calendar_day", ["03-23", "03-28", "03-29"]),
        ("next_calendar_day_or_month", ["03-23", "03-28", "04-01"]),
    ],
)
def test_settlement_on_the_next_calendar_day(rule, settles):
    rules = General(validated(LEAST | {"settlement": rule}), Calendars())
    found = rules.settlement(as_days(["2024-03-22", "2024-03-27", "2024-03-28"]))
    assert list(map(str, found)) == [f"2024-{day}" for day in settles]


def test_filters_name_the_fields_and_words_that_bonds_have():
    assert set(filters.Filters.model_fields) < set(INPUT_TABLES["bonds"].columns)
    assert get_args(filters.BusinessDayRule) == BUSINESS_DAY_RULES


ESG = {"attributes": {"esg": "number", "industry": "text"}}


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
        ({"sub_indices": {"by": ["colour"]}}, "colour is neither a field of a bond nor declared"),
        ({"sub_indices": {"crossed": [["country", "maturity"]]}}, "set sub_indices.maturity_bounds"),
        ({"sub_indices": {"crossed": [["country", "country"]]}}, "crossed with itself"),
        ({"selection": {"filters": {"esg": {"min": 4}}}}, "selection.filters.esg: esg is neither"),
        (ESG | {"selection": {"filters": {"industry": {"min": 4}}}}, "use one_of or none_of"),
        (ESG | {"selection": {"filters": {"esg": {"one_of": ["4"]}}}}, "use min or max"),
        (ESG | {"selection": {"filters": {"esg": {"min": "2024-01-01"}}}}, "bounds must be numbers"),
        (ESG | {"selection": {"to_stay": {"filters": {"esg": {"min": 5, "max": 4}}}}}, "not be above max"),
        (ESG | {"weights": {"tilt_by": "industry"}}, "tilts: must be set"),
        (ESG | {"weights": {"tilt_by": "esg", "tilts": {"a": 1}}}, "tilts: must not be set"),
        ({"weights": {"tilt_by": "esg"}}, "declare esg"),
        ({"attributes": {"weight": "number"}}, "use another name"),
        ({"attributes": {'x"; drop': "text"}}, "should match pattern"),
        ({"caps": {"groups": {"features": 10}}}, "several features"),
        ({"selection": {"min_amount": "lots"}}, "min_amount: must be a plain number"),
        ({"selection": {"currencies": ["EUR", "USD"], "min_amount": {"EUR": 1}}}, "exactly EUR, USD"),
        ({"selection": {"min_amount": 5, "to_stay": {"min_amount": 6}}}, "must not be harder"),
        ({"selection": {"to_stay": {"worst_rating_notch": 10}}}, "must not be harder"),
        ({"settlement": "next_calendar_day", "settlement_days": 2}, "must be 0"),
        ({"sub_indices": {"maturity_bounds": [5, 5]}}, "must ascend"),
    ],
)
def test_settings_that_could_match_nothing_are_refused(settings, cause):
    with pytest.raises(InvalidInput, match=cause):
        validated(LEAST | settings)

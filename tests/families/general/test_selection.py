"""The general family's models on bonds priced at 100. Every expected list and weight is worked by hand."""

from datetime import date

import numpy as np
import pytest

from indexmill.families.general.rulebook import RESERVED_NAMES
from indexmill.rulebooks.loading import validated
from tests.families.selection_support import finals, selected

pytestmark = pytest.mark.sql

JANUARY, FEBRUARY, MARCH, APRIL = date(2024, 1, 31), date(2024, 2, 29), date(2024, 3, 28), date(2024, 4, 30)
LEAST = {"id": "mine", "family": "general", "base_date": JANUARY, "base_value": 100}
LEAST |= {"calendar": "target", "currency": "EUR"}


def models(settings, bonds, to=None, **rows):
    return selected(validated(LEAST | settings), bonds, to, **rows)


def members(*arguments, **rows):
    return models(*arguments, **rows)["general_members"]


def weights(rows, column="weight", index_id="mine"):
    return rows[rows.index_id == index_id].set_index("bond_id")[column].to_dict()


def attribute(entity, field, value, **dates):
    return {"entity": entity, "field": field, "value": value, **dates}


def rated(**ratings):
    return [
        {"entity": entity, "agency": agency, "rating": rating}
        for entity, words in ratings.items()
        for agency, rating in zip(("sp", "fitch", "moodys"), words.split(), strict=False)
    ]


@pytest.mark.parametrize(
    ("method", "notches"),
    [
        ("mean", [6, 22, 7, 8]),
        ("middle", [6, 22, 5, 9]),
        ("lowest", [6, 22, 11, 9]),
        ("highest", [6, 22, 4, 6]),
    ],
)
def test_rating_methods(method, notches):
    ratings = rated(ONE="A", OUT="AA D A1", THREE="AA- BB+ A1", TWO="BBB A NR")
    bonds = {key: {} for key in ("ONE", "OUT", "THREE", "TWO")}
    found = models({"selection": {"rating_method": method}}, bonds, ratings=ratings)["int_general__facts"]
    assert list(found.notch) == notches


def test_a_new_issues_rating_counts_once_known_though_it_is_dated_at_settlement():
    known, cutoff = date(2024, 1, 19), date(2024, 1, 26)
    new = {"first_settlement": JANUARY, "known_on": known}
    ratings = [row | {"date": JANUARY, "known_on": cutoff} for row in rated(NEW="A", OLD="A", LATE="A")]
    ratings[-1]["known_on"] = date(2024, 1, 29)
    bonds = {"NEW": new, "LATE": new, "OLD": {}}
    assert finals(members({"selection": {"worst_rating_notch": 10}}, bonds, ratings=ratings)) == {1: "NEW"}


def test_a_minimum_amount_is_in_the_index_currency_or_in_each_bonds_own():
    dollar, sinker = {"currency": "USD", "fx_rate": 0.5}, {"factor": 0.7}
    bonds = {"E": {"amount": 7e8}, "e": {"amount": 7e8 - 1}, "S": sinker, "s": sinker | {"amount": 1e9 - 1}}
    bonds |= {
        "U": dollar | {"amount": 14e8},
        "u": dollar | {"amount": 14e8 - 1},
        "x": dollar | {"amount": 9e8},
    }
    broad = {"currencies": ["EUR", "USD"], "admits_sinkers": True}
    converted = members({"selection": broad | {"min_amount": 7e8}}, bonds)
    assert weights(converted) == pytest.approx(dict.fromkeys("ESU", 1 / 3))
    own = members({"selection": broad | {"min_amount": {"EUR": 7e8, "USD": 1e9}}}, bonds)
    assert finals(own) == {1: "E S U u"}


def test_a_bond_without_an_exchange_rate_is_listed_with_no_weight_so_that_the_run_stops():
    bonds = {"E": {}, "U": {"currency": "USD", "fx_rate": None, "amount": 1.0}}
    found = members({"selection": {"currencies": ["EUR", "USD"], "min_amount": 5, "largest": 2}}, bonds)
    assert weights(found) == pytest.approx({"E": 1, "U": np.nan}, nan_ok=True)


def test_an_attribute_is_the_bonds_own_or_its_issuers_as_known_by_the_cutoff():
    bonds = {key: {"issuer": "Acme"} for key in ("OWN", "ISSUERS", "CLEARED", "LATE")} | {"NONE": {}}
    rows = [attribute("Acme", "esg", "4"), attribute("OWN", "esg", "3.9"), attribute("CLEARED", "esg", "1")]
    rows += [attribute("CLEARED", "esg", None, date=date(2024, 2, 26))]
    rows += [attribute("LATE", "esg", "2", date=date(2024, 2, 1), known_on=date(2024, 2, 27))]
    settings = {"attributes": {"esg": "number"}, "selection": {"filters": {"esg": {"min": 4}}}}
    built = models(settings, bonds, MARCH, attributes=rows)
    assert finals(built["general_members"]) == {
        1: "ISSUERS LATE",
        2: "CLEARED ISSUERS LATE",
        3: "CLEARED ISSUERS",
    }
    assert set(built["general_members"].esg) == {4.0}
    failed = (
        built["general_candidates"].query("review_date < '2024-02-01'").set_index("bond_id").filters_value
    )
    assert (failed.OWN, failed.NONE) == ("esg 3.9", "esg is empty")


def test_text_is_compared_without_case_and_spaces_and_an_empty_value_can_pass():
    bonds = {
        "COAL": {},
        "BANK": {"sector": "Banking"},
        "ACME": {"issuer": "Acme AG"},
        "FINE": {},
        "DIRTY": {},
    }
    rows = [attribute("COAL", "industry", "THERMAL coal"), attribute("DIRTY", "carbon", "10.5")]
    filters = {"industry": {"none_of": ["Thermal Coal"]}, "carbon": {"max": 10, "or_empty": True}}
    filters |= {"sector": {"none_of": ["banking"]}, "issuer": {"none_of": ["ACME  AG"]}}
    settings = {"attributes": {"industry": "text", "carbon": "number"}, "selection": {"filters": filters}}
    assert finals(members(settings, bonds, attributes=rows)) == {1: "FINE"}


def test_only_a_mortgage_sector_keeps_a_bond_out_and_the_candidate_says_so():
    built = models({}, {"BANK": {"sector": "Banking"}, "POOL": {"sector": "prime"}})
    assert weights(built["general_members"], "sector") == {"BANK": "Banking"}
    assert list(built["general_candidates"].passes_asset_class) == [True, False]


def resized(**by_bond):
    """Hundreds of millions outstanding from the first of February, March and April."""
    return [
        {"bond_id": name, "date": date(2024, month, 1), "amount": amount * 1e8}
        for name, amounts in by_bond.items()
        for month, amount in enumerate(amounts, 2)
    ]


def test_a_member_stays_under_easier_limits_and_must_enter_afresh_once_it_has_left():
    selection = {"selection": {"min_amount": 1e9, "to_stay": {"min_amount": 5e8}}}
    bonds = {"A": {}, "B": {}, "C": {"amount": 9e8}}
    amounts = resized(A=[5, 4.9, 9], B=[6, 6, 6], C=[9, 10, 7])
    expected = {1: "A B", 2: "A B", 3: "B C", 4: "B C"}
    whole = members(selection, bonds, APRIL, amounts=amounts)
    assert finals(whole) == expected
    assert " ".join(whole.query("event == 'selection' and review_date > '2024-04-01'").bond_id) == expected[4]
    held = [{"rebalance_date": MARCH, "index_id": "mine", "bond_id": name, "amount": 1.0} for name in "BC"]
    assert finals(members(selection, bonds, APRIL, amounts=amounts, after=held)) == {4: "B C"}


def test_limits_to_stay_outlast_an_empty_list_and_follow_overrides():
    filters = {"filters": {"esg": {"min": 5}}, "to_stay": {"filters": {"esg": {"min": 3}}}}
    rows = [attribute("A", "esg", "4"), attribute("B", "esg", "4")]
    added = [{"review_date": FEBRUARY, "bond_id": "A", "override": "add"}]
    settings = {"attributes": {"esg": "number"}, "selection": filters}
    found = members(settings, {"A": {}, "B": {}}, APRIL, attributes=rows, overrides=added)
    assert finals(found) == {2: "A", 3: "A", 4: "A"}


def test_the_largest_enter_and_stay_within_a_buffer():
    bonds = {"A": {"amount": 9e8}, "B": {"amount": 8e8}, "C": {"amount": 8e8}, "D": {"amount": 1e8}}
    bonds |= {"SHORT": {"amount": 99e8, "maturity": date(2024, 12, 1)}}
    amounts = resized(C=[10, 10], D=[1, 11])
    assert finals(members({"selection": {"largest": 2}}, bonds, MARCH, amounts=amounts)) == {
        1: "A B",
        2: "A C",
        3: "C D",
    }
    buffered = {"selection": {"largest": 2, "to_stay": {"largest": 3}}}
    assert finals(members(buffered, bonds, MARCH, amounts=amounts)) == {1: "A B", 2: "A B C", 3: "A C D"}


def test_the_bond_that_a_member_is_exchanged_for_is_a_member_too():
    day = date(2024, 2, 12)
    bonds = {"OLD": {}, "NEW": {"amount": 5e8, "known_on": day, "first_settlement": day}}
    events = [{"bond_id": "OLD", "date": day, "event": "exchange", "new_bond_id": "NEW", "factor": 0.5}]
    settings = {"entry_price": "ask", "selection": {"min_amount": 1e9, "to_stay": {"min_amount": 0}}}
    new = members(settings, bonds, FEBRUARY, events=events).query("bond_id == 'NEW'")
    assert (set(new.is_entrant), set(new.base_price)) == ({False}, {100})


SIZED = {"A": {"amount": 6e8}, "B": {"amount": 3e8}, "C": {"amount": 1e8}}


def test_equal_weights_are_held_through_the_cap_factor():
    found = members({"weights": {"basis": "equal"}}, SIZED)
    assert weights(found) == pytest.approx(dict.fromkeys("ABC", 1 / 3))
    assert set(found.columns) - RESERVED_NAMES == {"sector"}, "an attribute could take a column's name"
    assert weights(found, "cap_factor") == pytest.approx({"A": 1 / 1.8, "B": 1 / 0.9, "C": 1 / 0.3})


def test_a_tilt_comes_before_the_caps_and_a_bond_without_one_is_left_out():
    rows = [attribute("A", "gdp", "1e13"), attribute("B", "gdp", "6e13")]
    settings = {"attributes": {"gdp": "number"}, "weights": {"tilt_by": "gdp"}, "caps": {"bond_percent": 60}}
    found = members(settings, SIZED, attributes=rows)
    assert weights(found, "uncapped_weight") == pytest.approx({"A": 0.25, "B": 0.75})
    assert weights(found) == pytest.approx({"A": 0.4, "B": 0.6})


def test_text_tilts_through_a_table():
    rows = [attribute("A", "esg", "laggard"), attribute("B", "esg", "Leader")]
    tilts = {"tilt_by": "esg", "tilts": {"Laggard": 0.5, "leader": 2}, "tilt_otherwise": 1}
    found = members({"attributes": {"esg": "text"}, "weights": tilts}, SIZED, attributes=rows)
    assert weights(found) == pytest.approx({"A": 0.3, "B": 0.6, "C": 0.1})


def test_a_group_cap_holds_with_the_bond_cap_and_leaves_out_bonds_of_no_group():
    bonds = SIZED | {"D": {"amount": 1e8}, "E": {"amount": 9e8}}
    rows = [
        attribute(name, "parent", parent) for name, parent in {"A": "X Ltd", "B": "x ltd.", "C": "Y"}.items()
    ]
    settings = {"attributes": {"parent": "text"}, "caps": {"bond_percent": 40, "groups": {"parent": 30}}}
    found = members(settings, bonds, attributes=rows)
    assert weights(found) == pytest.approx({"A": 0.2, "B": 0.1, "C": 0.15, "D": 0.15, "E": 0.4}, abs=1e-12)
    assert list(found.dropna(subset="outside_caps").bond_id) == ["D", "E"]


def test_sub_indices_cross_fields_attributes_and_bands():
    bonds = {"A": {"features": ["green", "bank"], "maturity": date(2026, 1, 1)}, "B": {"country": "FR"}}
    slices = {
        "by": ["esg"],
        "maturity_bounds": [1, 5],
        "crossed": [["country", "maturity"], ["features", "esg"]],
    }
    settings = {"attributes": {"esg": "number"}, "sub_indices": slices}
    found = members(settings, bonds, attributes=[attribute("A", "esg", "7.0")])
    assert {
        name: " ".join(sorted(of.index_id)).replace("mine", "") for name, of in found.groupby("bond_id")
    } == {
        "A": " .country_de_maturity_1_5 .esg_7 .features_bank_esg_7 .features_green_esg_7 .maturity_1_5",
        "B": " .country_fr_maturity_5_plus .maturity_5_plus",
    }


@pytest.mark.parametrize(("side", "short"), [("longer_band", "BEFORE"), ("shorter_band", "BEFORE ON")])
def test_each_side_of_a_maturity_bands_bound(side, short):
    maturities = {"BEFORE": date(2025, 1, 30), "ON": date(2025, 1, 31), "PAST": date(2025, 2, 1)}
    settings = {"selection": {"min_months_to_maturity": 0}}
    settings |= {"sub_indices": {"maturity_bounds": [0, 1], "maturity_on_bound": side}}
    found = members(settings, {name: {"maturity": day} for name, day in maturities.items()})
    assert finals(found, "mine.maturity_0_1") == {1: short}
    assert finals(found, "mine.maturity_1_plus") == {1: "BEFORE ON PAST".removeprefix(short).strip()}


def test_the_projection_sets_the_coming_list_against_what_is_held():
    bonds = {"A": {"amount": 3e9, "modified_duration": 4.0}}
    bonds |= {"B": {"maturity": date(2025, 2, 1), "modified_duration": 1.0}}
    bonds |= {"C": {"known_on": date(2024, 2, 2), "modified_duration": 10.0}}
    settings = {"schedule": {"projected": True}, "caps": {"bond_percent": 60}}
    found = models(settings, bonds, date(2024, 2, 2))["general_projection"]
    assert found[["joiners", "leavers", "held_duration", "duration_change"]].to_numpy() == pytest.approx(
        np.array([[0, 1, 2.8, 1.2], [1, 1, 2.8, 3.6]])
    )

"""A broad index through the whole pipeline. The small market is synthetic: zero coupons with flat prices."""

import pandas as pd
import pytest
import yaml

from tests.pipeline_support import check_case, write_tables
from tests.support import Mill

DAYS = list(pd.bdate_range("2024-01-26", "2024-03-01").strftime("%Y-%m-%d"))
# Currency, country and hundreds of millions outstanding. A dollar is worth half a euro.
BONDS = {"A": ("EUR", "DE", 6), "B": ("EUR", "FR", 1), "C": ("USD", "US", 2), "D": ("EUR", "FR", 1)}
BONDS |= {"POUND": ("GBP", "GB", 9)}
TERMS = {
    "issuer_type": "corporate",
    "coupon_type": "zero",
    "coupon": 0,
    "frequency": 0,
    "day_count": "ACT/ACT",
}
TERMS |= {"accrual_start": "2020-01-01", "first_settlement": "2020-01-01", "maturity": "2030-01-01"}
SCORES = [("A", "2024-01-01", 8), ("B", "2024-01-01", 5), ("B", "2024-02-01", 4), ("C", "2024-01-01", 6)]
SCORES += [("D", "2024-01-01", 4), ("D", "2024-02-02", 7)]
RULES = {"family": "general", "base_date": "2024-01-31", "base_value": 100, "calendar": "target"}
RULES |= {"currency": "EUR", "attributes": {"esg": "number"}, "schedule": {"projected": True}}
RULES |= {"caps": {"groups": {"country": 50}}}
RULES["selection"] = {"currencies": ["EUR", "USD"], "filters": {"esg": {"min": 5}}}
RULES["selection"] |= {"to_stay": {"filters": {"esg": {"min": 4}}}}


def rulebook(mill, name, **settings):
    (mill.home / "rulebooks").mkdir(exist_ok=True)
    (mill.home / f"rulebooks/{name}.yml").write_text(yaml.safe_dump({"id": name} | RULES | settings))
    return name


@pytest.fixture(scope="module")
def loaded(tmp_path_factory):
    folder = tmp_path_factory.mktemp("broad")
    rows = pd.DataFrame(BONDS, index=["currency", "country", "amount"]).T.reset_index(names="bond_id")
    prices = [
        {"date": day, "bond_id": name, "bid": 80 + number / 100}
        for number, day in enumerate(DAYS)
        for name in BONDS
    ]
    # Another index's bond has a wild quote, on a day that has not arrived for this one.
    prices.append({"date": "2024-03-04", "bond_id": "POUND", "bid": 8})
    tables = {
        "bonds": rows.drop(columns="amount").assign(issuer="Issuer " + rows.bond_id, **TERMS),
        "amounts": rows[["bond_id"]].assign(date="2020-01-01", amount=rows.amount * 1e8),
        "prices": prices,
        "attributes": pd.DataFrame(SCORES, columns=["entity", "date", "value"]).assign(field="esg"),
        "series": pd.DataFrame({"date": DAYS, "series": "FX_USDEUR", "value": 0.5}),
    }
    mill = Mill(folder / "home")
    mill("load", write_tables(folder / "input", **tables))
    mill("backfill", rulebook(mill, "whole"), "--to", "2024-03-04")
    return mill


def test_members_stay_and_countries_are_capped(loaded):
    members = loaded.table("show", "whole", "members").query("event == 'rebalance'")
    assert " ".join(members.bond_id) == "A B C A B C D"
    assert list(members.weight) == pytest.approx([1 / 2, 1 / 4, 1 / 4, 1 / 2, 1 / 6, 1 / 6, 1 / 6], abs=1e-14)
    assert list(members.esg) == [8, 5, 6, 8, 4, 6, 7]


def test_a_bond_of_another_currency_is_judged_and_its_prices_count_for_nothing(loaded):
    assert loaded.table("levels", "whole").date.max() == DAYS[-1]
    assert "POUND" not in loaded("price-checks", "whole").out
    assert "it fails currency" in loaded("explain", "whole", "--date", "2024-02-29", "--bond", "POUND").out


def test_the_projection_follows_each_days_knowledge_and_the_published_duration(loaded):
    projection = loaded.table("show", "whole", "projection").set_index("date")
    assert list(projection.joiners[["2024-02-01", "2024-02-02", "2024-02-29", "2024-03-01"]]) == [0, 1, 1, 0]
    published = loaded.table("show", "whole", "index_analytics").set_index("date").modified_duration
    assert list(projection.held_duration) == pytest.approx(list(published[1:]), rel=1e-12)


def test_runs_that_start_from_a_stored_list_give_the_same_lists(loaded):
    for day in ("2024-02-28", DAYS[-1]):
        loaded("backfill", rulebook(loaded, "parts"), "--to", day)
    for dataset in ("members", "candidates", "projection", "levels"):
        whole, parts = (loaded("show", name, dataset, "--format", "csv").out for name in ("whole", "parts"))
        assert parts.replace("parts", "whole") == whole


def test_caps_that_cannot_hold_are_raised_with_a_warning(loaded):
    name = rulebook(loaded, "tight", caps={"groups": {"country": 25, "sector": 10}})
    said = loaded("backfill", name, "--to", "2024-01-31").err
    assert "cannot meet the caps, so these are 1.333 times as high" in said
    assert "3 members lack a capped field, so its cap does not limit them. A has no sector." in said


def test_a_missing_exchange_rate_stops_the_run_and_is_named(loaded):
    name = rulebook(loaded, "pounds", attributes={}, selection={"currencies": ["EUR", "GBP"]})
    assert "POUND needs a positive FX_GBPEUR rate" in loaded.refusal("backfill", name, "--to", "2024-01-31")


def test_an_attribute_that_is_absent_or_no_number_stops_the_run_until_it_is_corrected(loaded, tmp_path):
    name = rulebook(loaded, "carbon", attributes={"esg": "number", "carbon": "number"})
    backfill, file = ("backfill", name, "--to", "2024-01-31"), tmp_path / "attributes.csv"
    assert "carbon: no bond or issuer of the index has this attribute" in loaded.refusal(*backfill)
    file.write_text("entity,field,date,value\nIssuer A,carbon,2024-01-01,high\n")
    loaded("load", file)
    assert "line 2 gives Issuer A the value 'high' on 2024-01-01" in loaded.refusal(*backfill)
    file.write_text("entity,field,date,value\nIssuer A,carbon,2024-01-01,12.5\n")
    loaded("load", file)
    loaded(*backfill)
    assert loaded.table("show", name, "members").carbon[0] == 12.5


def test_acceptance_case(mill):
    check_case(mill, "cases/broad")

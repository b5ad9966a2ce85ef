"""The terms, quotes and tables beyond a plain bond's, and files that were stored without their columns."""

from dataclasses import replace
from datetime import date

import pytest

from indexmill.core.errors import InvalidInput
from indexmill.inputs.loading import load_files
from indexmill.inputs.specs import SPECS
from indexmill.store.input_tables import ALWAYS_KNOWN, INPUT_TABLES, PERPETUAL
from indexmill.store.inputs import read_input
from indexmill.store.views import connect

PLAIN = {
    "bond_id": "A",
    "issuer": "Acme",
    "issuer_type": "corporate",
    "country": "US",
    "currency": "USD",
    "coupon_type": "fixed",
    "coupon": "5",
    "frequency": "2",
    "day_count": "30/360",
    "accrual_start": "2020-01-15",
    "first_settlement": "2020-01-15",
    "maturity": "2030-01-15",
}
CALLS = "bond_id,date,price\nA,2025-01-15,102\n"


def bond(**terms):
    row = PLAIN | terms
    return f"{','.join(row)}\n{','.join(row.values())}\n"


@pytest.mark.parametrize(
    ("column", "text", "stored"),
    [
        *(("maturity", text, PERPETUAL) for text in ("Perpetual", "PERP", "9999-12-31", "12/31/9999")),
        ("day_count", "Act/Act ISDA", "ACT/ACT-ISDA"),
        ("day_count", "act/365l", "ACT/365L"),
        ("day_count", "NL/365", "NL/365"),
        ("day_count", "Actual/365 (Canadian)", "ACT/365-CANADIAN"),
        ("day_count", "Bus/252", "BUS/252"),
        ("rate_method", "Simple Average", "simple_average"),
        ("end_of_month", "FALSE", False),
        ("end_of_month", "Y", True),
        ("end_of_month", "", None),
        ("last_coupon", "2029-10-15", date(2029, 10, 15)),
        ("coupon_basis", "Day Count", "day_count"),
        ("yield_convention", "money market", "money_market"),
        ("lockout_days", "2", 2),
    ],
)
def test_a_term_is_stored_in_one_spelling(read, column, text, stored):
    assert read("bonds.csv", bond(**{column: text}))[column] == [stored]


@pytest.mark.parametrize(
    ("terms", "column"),
    [
        ({"last_coupon": "2030-07-15"}, "last_coupon"),
        ({"first_coupon": "2021-01-15", "last_coupon": "2020-07-15"}, "last_coupon"),
        ({"maturity": "perpetual", "last_coupon": "2029-07-15"}, "last_coupon"),
        ({"maturity": "perpetual", "coupon_type": "zero"}, "maturity"),
        ({"maturity": ""}, "maturity"),
        ({"float_from": "2025-01-15"}, "float_from"),
        ({"sector": "Prme", "features": "non_agency_rmbs"}, "sector"),
        ({"lockout_days": "-1"}, "lockout_days"),
        ({"end_of_month": "maybe"}, "end_of_month"),
        (
            {"coupon_type": "linker", "inflation_index": "UKRPI", "base_cpi": "99", "index_lag_months": "5"},
            "index_lag_months",
        ),
    ],
)
def test_impossible_terms_are_refused(refusal, terms, column):
    assert f"line 2, column {column}:" in refusal("bonds.csv", bond(**terms))


def test_an_empty_maturity_is_perpetual_only_with_a_call_schedule(workspace, write):
    bonds, calls = write("bonds.csv", bond(maturity="")), write("call_schedule.csv", CALLS)
    with pytest.raises(InvalidInput, match="call_schedule"):
        load_files(workspace, [bonds])
    report, _ = load_files(workspace, [bonds, calls])
    assert "read as perpetual" in report.warnings[0]
    load_files(workspace, [write("bonds_2.csv", bond(maturity="", coupon="6"))])
    assert read_input(workspace, "bonds")["maturity"].to_pylist() == [PERPETUAL] * 2


def test_a_bonds_calendar_must_be_one_that_the_workspace_knows(workspace, write):
    bonds = write("bonds.csv", bond(calendar="Fund + London"))
    with pytest.raises(InvalidInput, match="line 2, column calendar: There is no calendar 'fund'"):
        load_files(workspace, [bonds])
    workspace.calendar_edits_file.write_text("fund: {based_on: []}")
    load_files(workspace, [bonds])
    assert read_input(workspace, "bonds")["calendar"].to_pylist() == ["fund+london"]


def test_a_call_schedule_is_known_before_its_dates_and_never_guessed_from_a_header(read, refusal):
    assert read("call_schedule.csv", CALLS)["known_on"] == [ALWAYS_KNOWN]
    assert "which table" in refusal("vendor.csv", CALLS)
    assert read("vendor.csv", "bond_id,date,event,price\nA,2025-01-15,call,102\n")["event"] == ["call"]


def test_an_exchange_names_the_new_bond(read, refusal):
    header = "bond_id,date,event,new_bond_id,factor\nA,2025-01-15,"
    assert read("events.csv", header + "exchange,B,0.8\n")["new_bond_id"] == ["B"]
    for row in ("exchange,,1", "exchange,A,1", "call,B,"):
        assert "column new_bond_id" in refusal("events.csv", f"{header}{row}\n")


def test_an_extraordinary_payment_needs_its_cash(refusal):
    assert "column price" in refusal("events.csv", "bond_id,date,event\nA,2025-01-15,extraordinary payment\n")


def test_fitchs_old_default_grades_are_defaults(read, refusal):
    header = "entity,agency,date,rating\n"
    rows = read("ratings.csv", header + "A,fitch,2002-01-15,DDD\nB,fitch,2002-01-15,DD\n")
    assert rows["rating"] == ["D", "D"]
    assert "scale of sp" in refusal("ratings.csv", header + "A,sp,2002-01-15,DD\n")


def test_attributes_and_curves_may_be_wide(read):
    rows = read("attributes.csv", "entity,date,ESG Score,Region\nAcme,2024-01-02,4.5,NA\n")
    assert (rows["field"], rows["value"]) == (["esg_score", "region"], ["4.5", "NA"])
    rows = read("curves.csv", "Date,6 Mo,10 Yr\n2024-01-02,5.24,3.95\n", constants={"curve": "UST"})
    assert (rows["tenor"], rows["rate"]) == ([0.5, 10], [5.24, 3.95])


def test_an_empty_attribute_clears_it_unless_the_file_is_wide(read):
    assert read("attributes.csv", "entity,field,date,value\nAcme,esg,2024-01-02,\n")["value"] == [None]
    assert read("attributes.csv", "entity,date,esg,tier\nAcme,2024-01-02,,1\n")["field"] == ["tier"]


def test_a_sector_is_any_text_and_a_doubtful_mortgage_warns(workspace, write, read):
    assert read("bonds.csv", bond(sector="Banking"))["sector"] == ["Banking"]
    (report,) = load_files(workspace, [write("bonds.csv", bond(sector="Alt-A"))], dry_run=True)
    assert "mortgage-backed" in report.warnings[0]


def test_each_vendor_keeps_its_quote_and_small_yields_are_no_slip(workspace, write):
    text = "date,bond_id,bid,source,price_type\n2024-01-02,A,0.5,one,Yield\n2024-01-02,A,0.6,two,yield\n"
    (report,) = load_files(workspace, [write("prices.csv", text)])
    assert (report.new, report.warnings) == (2, [])


def test_a_file_stored_without_a_column_is_read_and_is_not_changed_by_it(workspace, write, monkeypatch):
    prices, text = INPUT_TABLES["prices"], "date,bond_id,bid\n2024-01-02,A,99.5\n"
    earlier = replace(prices, columns={k: v for k, v in prices.columns.items() if k != "price_type"})
    with monkeypatch.context() as patch:
        patch.setitem(INPUT_TABLES, "prices", earlier)
        patch.setitem(SPECS, "prices", replace(SPECS["prices"], table=earlier))
        patch.setattr("indexmill.inputs.row_rules.warn_of_slips", lambda *given: None)
        load_files(workspace, [write("prices.csv", text)])
    assert read_input(workspace, "prices").column_names == [*prices.schema.names, "load_id"]
    assert connect(workspace).sql("select bid, price_type from inputs.prices").fetchall() == [(99.5, None)]
    (report,) = load_files(workspace, [write("prices_again.csv", text + "\n")])
    assert (report.new, report.changed) == (0, 0)

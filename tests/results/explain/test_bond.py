"""Why a bond is in or out, and where its price came from."""

import shutil

import pytest

from tests.pipeline_support import write_tables
from tests.results.explain.support import explained, facts
from tests.support import Mill


def place(mill, bond, day, index_id="small"):
    return explained(mill, index_id, day, "--bond", bond)


def line_of(mill, start):
    lines = (mill.home.parent / "input/prices.csv").read_text().splitlines()
    return f"prices.csv, line {1 + next(n for n, line in enumerate(lines) if line.startswith(start))}"


def test_each_rule_has_the_values_that_it_compared(linkers):
    (listing,) = place(linkers, "SMALL", "2024-02-01")["lists"]
    failed = {v["rule"]: (v["value"], v["limit"]) for v in listing["verdicts"] if not v["passes"]}
    assert failed == {"amount": (1e9, 2e9), "quoted": (None, "2024-01-01")}
    assert all(verdict["requirement"] for verdict in listing["verdicts"])


@pytest.mark.parametrize(
    ("index_id", "bond", "day", "says"),
    [
        ("small", "A", "2024-01-31", "A is in small on 2024-01-31: it passes every rule."),
        ("small", "C", "2024-02-06", "not known until 2024-02-05, and the list's cut-off was 2024-01-16."),
        ("small", "C", "2024-02-20", "It is due to join on 2024-02-29: it passes every rule."),
        ("small", "C", "2024-02-29", "It joins at the day's close"),
        ("small", "B", "2024-02-29", "It leaves at the day's close: it matured on 2024-02-08."),
        ("small", "CORPORATE", "2024-02-01", "outside the universe, which is inflation-linked bonds"),
        ("small", "N", "2024-02-01", "it fails coupon_type, inflation_index."),
        ("small.breakeven", "N", "2024-02-01", "N is in small.breakeven"),
        ("small.breakeven", "A", "2024-02-01", "it fails nominal."),
        ("small.maturity_7_10", "A", "2024-03-01", "it fails band_start."),
        ("small.maturity_5_7", "C", "2024-03-01", "it fails band_end."),
    ],
)
def test_the_summary_gives_the_cause(linkers, index_id, bond, day, says):
    assert says in place(linkers, bond, day, index_id)["summary"]
    assert says in linkers("explain", index_id, "--date", day, "--bond", bond).out


def test_an_unknown_bond_is_an_error(linkers):
    assert "no bond with that id has been loaded" in linkers.refusal(
        "explain", "small", "--date", "2024-02-01", "--bond", "XS0"
    )


def test_a_price_has_its_file_and_line(linkers):
    price = facts(place(linkers, "A", "2024-03-01")["price"])
    assert price == {
        "bid": 101,
        "ask": 102,
        "quote_date": "2024-03-01",
        "source": line_of(linkers, "2024-03-01,A"),
    }


def test_a_fallback_names_the_check_and_the_quote_set_aside(linkers):
    fallback = {
        "bid": 100,
        "ask": 101,
        "quote_date": "2024-02-12",
        "source": line_of(linkers, "2024-02-12,A"),
    }
    fallback |= {"warned": "stale", "rejected": "move", "rejected_source": line_of(linkers, "2024-02-13,A")}
    assert facts(place(linkers, "A", "2024-02-13")["price"]) == fallback
    assert facts(place(linkers, "A", "2024-02-14")["price"]) == fallback | {"missing": "missing"}
    checks = explained(linkers, "small", "2024-02-13")["price_checks"]
    assert ("A", "rejected") in {(check["bond_id"], check["action"]) for check in checks}


def test_a_late_correction_is_shown_as_not_used(linkers, tmp_path):
    mill = Mill(shutil.copytree(linkers.home, tmp_path / "home"))
    late = [{"date": "2024-03-01", "bond_id": "A", "bid": 100.5, "ask": 101}]
    mill("load", write_tables(tmp_path / "late", prices_late=late))
    price = facts(place(mill, "A", "2024-03-01")["price"])
    assert (price["bid"], price["source"]) == (101, line_of(linkers, "2024-03-01,A"))
    assert price["not_used"] == "prices_late.csv, line 2"


def test_an_issuers_name_stays_text(linkers):
    arguments = ("explain", "small", "--date", "2024-02-01", "--bond", "CORPORATE")
    assert "\x1b" not in linkers(*arguments).out
    assert linkers.table(*arguments).set_index("name").text["issuer"].startswith("'=Evil")

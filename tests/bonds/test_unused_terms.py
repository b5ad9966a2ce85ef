import pytest

from indexmill.bonds.book import BondBook
from indexmill.bonds.unused_terms import unused_terms
from tests.bonds.tables import CALENDARS, PLAIN, one_bond, steps, table

BOND = {"coupon": 6.0, "accrual_start": "2020-02-15", "maturity": "2030-02-15"}
NOTE = BOND | {
    "coupon_type": "floating",
    "reference_rate": "SOFR",
    "margin": 1.0,
    "rate_method": "in_advance",
}


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        (NOTE | {"lockout_days": 2}, "lockout_days"),
        (NOTE | {"coupon_type": "fixed"}, "reference_rate and margin"),
        (NOTE | {"yield_convention": "money_market"}, "yield_convention"),
        (BOND | {"index_lag_months": 8}, "index_lag_months"),
        (BOND | {"coupon_type": "zero"}, "a coupon"),
        (BOND | {"maturity": "2030-08-30", "end_of_month": True}, "end_of_month"),
        (
            BOND | {"calls": [("2028-02-15", 100.0), ("2031-02-15", 100.0)]},
            "dated 2031-02-15, that are after",
        ),
        (NOTE | {"coupon_rates": steps(("2021-02-16", 4.0), ("2022-03-15", 4.0))}, "2021-02-16 and 1 later"),
    ],
)
def test_a_term_without_effect_is_named(terms, words):
    (found,) = unused_terms(one_bond(**terms))
    assert found.bond_id == "B"
    assert words in found.sentence


def test_terms_in_use_and_vendors_defaults_pass():
    defaults = {
        "lockout_days": 0,
        "index_lag_months": 3,
        "end_of_month": True,
        "yield_convention": "compounded",
    }
    adjusting = NOTE | defaults | {"calendar": "target", "business_day_rule": "following"}
    assert not unused_terms(
        one_bond(steps(("2020-02-15", 4.0), ("2025-02-15", 4.0), ("2025-02-17", 4.0)), **adjusting)
    )
    assert not unused_terms(one_bond(steps(("2022-03-15", 4.0)), **BOND | defaults))


def test_a_rate_that_another_version_of_the_terms_uses_is_not_named():
    versions = table("bonds", [PLAIN | NOTE, PLAIN | NOTE | {"frequency": 4}])
    assert not unused_terms(BondBook(versions, CALENDARS, steps(("2021-05-15", 4.0))))

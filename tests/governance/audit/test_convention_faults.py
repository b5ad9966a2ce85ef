"""Each corrected convention is named for the runs that held such a bond, and for no others."""

from types import SimpleNamespace

import pytest

from indexmill.governance.audit.faults import conventions
from tests.bonds.tables import CALENDARS, PLAIN, table

BOND = PLAIN | {"coupon": 5.0, "accrual_start": "2023-02-28", "maturity": "2033-02-28"}
FAULTS = (conventions.FIRST_COUPON, conventions.UNEQUAL_COUPONS, conventions.STRIPS)
ZERO = {"coupon_type": "zero", "frequency": 0, "issuer_type": "sovereign"}


@pytest.mark.parametrize(
    ("terms", "named"),
    [
        ({}, []),
        ({"first_coupon": "2023-08-31"}, []),
        ({"first_coupon": "2023-08-28"}, ["first-coupon-moved"]),
        ({"day_count": "30/360"}, ["unequal-30-360-coupons"]),
        ({"day_count": "30/360", "maturity": "2033-02-15"}, []),
        (ZERO, ["strips-compounded-yearly"]),
        (ZERO | {"currency": "EUR", "day_count": "30/360"}, []),
    ],
)
def test_the_faults_of_a_bond(terms, named, monkeypatch):
    bonds = table("bonds", [BOND | terms])
    monkeypatch.setattr(conventions, "_rows", lambda *_, **__: bonds)
    context = SimpleNamespace(market=SimpleNamespace(tables={"bonds": bonds}, calendars=CALENDARS))
    assert [fault.name for fault in FAULTS if fault.bears_on(context)] == named

from datetime import date

import pytest

from indexmill.results.failed_checks import failed_checks

DAY, EVE = date(2024, 2, 2), date(2024, 2, 1)


def finding(bond_id, check, action, quote=None):
    figures = {"quote": quote, "price_used": 100.0, "value": 1.0, "limit": 1.0}
    return {"date": DAY, "bond_id": bond_id, "check": check, "action": action, **figures}


def test_failed_checks_are_in_the_order_of_what_is_at_stake():
    held = {
        "wild": (0.1, EVE),
        "absent": (0.4, EVE),
        "second": (0.2, DAY),
        "stale": (0.2, DAY),
        "set": (0.1, DAY),
    }
    bonds = [
        {"date": DAY, "bond_id": b, "weight": w, "quote_date": quoted} for b, (w, quoted) in held.items()
    ]
    checks = [
        finding("stale", "stale", "warned", 100.0),
        finding("absent", "missing", "missing"),
        finding("wild", "move", "rejected", 90.0),
        finding("second", "move", "rejected", 101.0),
        finding("set", "override", "warned", 50.0),
        finding(None, "coverage", "warned"),
    ]
    found = failed_checks("x", checks, bonds, move_bps=10)
    # The quoted half of the index gained 20 bp, which on a weight of 0.4 would be 8 bp.
    assert [(check.bond_id, check.at_stake_bps, check.is_fallback) for check in found] == [
        ("wild", pytest.approx(-100), True),
        ("second", pytest.approx(20), False),
        ("absent", pytest.approx(8), True),
        ("stale", None, False),
    ]

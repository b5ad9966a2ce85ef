"""February 2024: T-3 is the 26th, T-2 the 27th, and T and E the 29th. March: T is the 28th and E a Sunday."""

import pytest

from tests.families.covered import markets
from tests.support import Mill

NAMES = ["cut_late", "downgraded", "late_tap", "old", "short", "tapped", "upgraded"]
OWN_TERMS = {
    "old": {"accrual_start": "2022-02-27", "first_settlement": "2022-02-27"},
    "short": {"maturity": "2027-02-27"},
    "cut_late": {"coupon": 3.66},
}
BONDS = [{"bond_id": name, "issuer": name, **OWN_TERMS.get(name, {})} for name in NAMES]
AMOUNTS = [{"bond_id": n, "date": "2022-01-03", "amount": 5e8 if n == "late_tap" else 1e9} for n in NAMES] + [
    {"bond_id": "tapped", "date": "2024-02-26", "amount": 2e9},
    {"bond_id": "late_tap", "date": "2024-02-27", "amount": 1e9},
    {"bond_id": "cut_late", "date": "2024-02-27", "amount": 1e8},
]
RATINGS = [
    {"entity": bond, "agency": "sp", "date": day, "rating": rating}
    for bond, day, rating in [
        ("downgraded", "2024-02-27", "BB+"),
        ("upgraded", "2023-01-02", "BB+"),
        ("upgraded", "2024-02-27", "BBB-"),
        ("tapped", "2024-02-28", "BB+"),
    ]
]
NO_LADDER = "selection: {min_bonds: 1}\n"


def load(mill, folder, bonds=BONDS, settings=NO_LADDER):
    return markets.load(mill, folder, bonds, AMOUNTS, "2024-04-02", settings, RATINGS)


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    folder = tmp_path_factory.mktemp("covered")
    mill = Mill(folder / "home")
    mill("backfill", load(mill, folder), "--to", "2024-04-02")
    return mill


def listed(mill, day):
    return mill.table("show", "mine", "members", "--from", day, "--to", day).set_index("bond_id")


def test_each_list_sees_what_was_known_on_its_day(whole):
    preview, membership, final = (listed(whole, f"2024-02-{day}").amount.to_dict() for day in (23, 26, 29))
    assert preview == {"cut_late": 1e9, "downgraded": 1e9, "tapped": 1e9}
    assert membership == preview | {"tapped": 2e9}
    assert (
        final
        == listed(whole, "2024-02-27").amount.to_dict()
        == {"cut_late": 1e9, "late_tap": 1e9, "tapped": 2e9}
    )


def test_entrants_pay_the_ask_and_taps_a_blend(whole):
    assert listed(whole, "2024-02-29").base_price.to_dict() == {
        "cut_late": 100,
        "late_tap": 101,
        "tapped": 100.5,
    }
    levels = whole.table("levels", "mine").set_index(["return_type", "date"]).level
    # Five issuers at a fifth each; one of them accrues 0.01 a day, from 2.30.
    assert levels["total", "2024-02-01"] == pytest.approx(100 * (0.8 + 0.2 * 102.31 / 102.30), rel=1e-13)
    faces = [1 / 102.59, 1 / 101, 1 / 100.5]
    cost = 100 * sum(faces) / (100 * faces[0] + 101 * faces[1] + 100.5 * faces[2])
    assert levels["price", "2024-03-01"] == pytest.approx(100 * cost, rel=1e-13)
    assert {"2024-03-29", "2024-03-31"} <= set(levels["total"].index)


def test_the_ladder_relaxes_age_before_tenor(mill, tmp_path):
    mill("backfill", load(mill, tmp_path, settings="selection: {min_bonds: 4}\n"), "--to", "2024-02-29")
    final = listed(mill, "2024-02-29")
    assert set(final.index) == {"cut_late", "late_tap", "old", "tapped"}
    assert (set(final.max_age_years), set(final.min_years_to_maturity)) == ({3}, {3})


def test_a_held_bond_with_no_coupon_stops_the_run(mill, tmp_path):
    bonds = [bond | {"coupon": None} if bond["bond_id"] == "tapped" else bond for bond in BONDS]
    message = mill.refusal("backfill", load(mill, tmp_path, bonds), "--to", "2024-02-01")
    assert "tapped" in message
    assert "coupon" in message
    assert mill.table("levels", tmp_path / "mine.yml").empty

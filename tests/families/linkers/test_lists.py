"""The linker family's models on bonds priced at 100."""

from datetime import date

import pytest

from indexmill.core.errors import InvalidInput
from indexmill.rulebooks.loading import SHIPPED_FOLDER, load_rulebook, validated
from indexmill.rulebooks.settings import merged
from tests.families.selection_support import finals, selected

pytestmark = pytest.mark.sql

SHIPPED = load_rulebook(SHIPPED_FOLDER / "eur_inflation_linked.yml").model_dump()
LINKER = {"issuer_type": "sovereign", "coupon_type": "inflation_linked", "inflation_index": "HICPXT"}
LINKER |= {"amount": 3e9}
FEBRUARY = date(2024, 2, 29)


def rulebook(**settings):
    return validated(merged(SHIPPED, {"id": "mine", "base_date": date(2024, 1, 31), **settings}))


def members(bonds, **settings):
    linkers = {name: LINKER | own for name, own in bonds.items()}
    return selected(rulebook(**settings), linkers, FEBRUARY)["linkers_members"]


def test_a_minimum_life_counts_from_the_rebalance_day():
    maturities = {"A": date(2025, 1, 30), "B": date(2025, 1, 31), "C": date(2025, 2, 28)}
    bonds = {name: {"maturity": day} for name, day in maturities.items()}
    assert finals(members(bonds, selection={"min_months_to_maturity": 12})) == {1: "B C", 2: "C"}


def test_a_tendered_bond_is_neither_chosen_nor_kept():
    found = members({"DE": {}, "GR": {"country": "GR", "redeemed_on": FEBRUARY}})
    assert finals(found) == {1: "DE GR", 2: "DE"}
    assert finals(found, "mine.issuer_gr") == {1: "GR"}


def test_sub_indices_are_crossed_and_any_has_a_mid_version():
    bonds = {"DE": {"maturity": date(2026, 1, 1)}, "FR": {"country": "FR", "inflation_index": "FRCPIXT"}}
    slices = {"publish": ["issuer"], "crossed": [["issuer", "reference", "maturity"]]}
    found = members(bonds, sub_indices=slices | {"mid_versions": ["issuer_fr", "*_1_3"]})
    assert {
        (row.index_id.removeprefix("mine"), row.bond_id, row.base_price) for row in found.itertuples()
    } == {
        ("", "DE", 100),
        ("", "FR", 100),
        (".issuer_de", "DE", 100),
        (".issuer_fr", "FR", 100),
        (".issuer_fr.mid", "FR", 100.5),
        (".issuer_de_reference_hicpxt_maturity_1_3", "DE", 100),
        (".issuer_de_reference_hicpxt_maturity_1_3.mid", "DE", 100.5),
        (".issuer_fr_reference_frcpixt_maturity_15_plus", "FR", 100),
    }


def test_a_mid_version_of_no_sub_index_is_refused():
    with pytest.raises(InvalidInput, match="maturity_2_4 matches no sub-index"):
        rulebook(sub_indices={"mid_versions": ["maturity_2_4"]})

"""The weights models against a search by bisection and an optimiser, which share nothing with them."""

import runpy

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog, minimize

from tests.dbt_macros.support import PROJECT, Models

GROUP_CAPS = runpy.run_path(PROJECT / "models/intermediate/general/int_general__group_caps.py")


def scale_reaching(total, weights_at):
    low, high = 0.0, 1e9
    for _ in range(120):
        middle = (low + high) / 2
        low, high = (middle, high) if weights_at(middle).sum() < total else (low, middle)
    return high


def searched(size, issuer, bond_cap, issuer_cap):
    room = sum(min(issuer_cap, count * bond_cap) for count in np.bincount(issuer))
    bond_cap, issuer_cap = (cap / min(room, 1) for cap in (bond_cap, issuer_cap))
    full_at = np.zeros(len(size))
    for each in set(issuer):
        own = size[issuer == each]
        full_at[issuer == each] = scale_reaching(issuer_cap, lambda x, own=own: np.minimum(own * x, bond_cap))

    def weights_at(scale):
        return np.minimum(size * np.minimum(scale, full_at), bond_cap)

    return weights_at(scale_reaching(1, weights_at))


def weighed(bonds, reviews):
    no_groups = pd.DataFrame(columns=["review_date", "bond_id", "weight", "cap_multiple"], dtype=float)
    tables = {"int_general__base_values": bonds.assign(size=bonds.base_value), "stg_reviews": reviews}
    found = Models(**tables, int_general__group_caps=no_groups)["int_general__weights"]
    return found.rename(columns={"capped_weight": "weight"})


def test_seeded_universes_meet_both_caps_or_their_least_multiple():
    rng = np.random.default_rng(5)
    caps = {
        "bond_cap": rng.choice([0.02, 0.05, 0.1, 1], 120),
        "issuer_cap": rng.choice([0.04, 0.1, 0.3, 1], 120),
    }
    reviews = pd.DataFrame({"review_date": range(120), **caps})
    bonds = pd.DataFrame({"review_date": np.repeat(range(120), rng.integers(1, 70, 120))})
    issuer, size = rng.geometric(0.15, len(bonds)), rng.lognormal(20, 1.5, len(bonds))
    bonds = bonds.assign(bond_id=bonds.index, issuer=issuer, base_value=size)
    result = bonds.merge(weighed(bonds, reviews)).merge(reviews)
    assert 30 < (result.groupby("review_date").cap_multiple.max() > 1).sum() < 90
    for _, of in result.groupby("review_date"):
        size = (of.base_value / of.base_value.sum()).to_numpy()
        expected = searched(size, of.issuer.to_numpy(), of.bond_cap.iloc[0], of.issuer_cap.iloc[0])
        assert list(of.weight) == pytest.approx(list(expected), abs=1e-13)


def test_a_bond_without_a_value_gets_no_weight_and_one_worth_nothing_gets_0():
    bonds = pd.DataFrame({"review_date": 1, "bond_id": range(4), "issuer": [1, 1, 2, 3]})
    reviews = pd.DataFrame({"review_date": [1], "bond_cap": 0.6, "issuer_cap": 1.0})
    weights = weighed(bonds.assign(base_value=[9, None, 1, 0]), reviews).weight
    assert list(weights) == pytest.approx([0.6, np.nan, 0.4, 0], nan_ok=True)


def under_caps(sizes, *fields):
    """Each field is its bonds' labels and a cap."""
    groups = [(np.unique(list(labels), return_inverse=True)[1], cap) for labels, cap in fields]
    partitions = [GROUP_CAPS["Partition"](group, np.full(group.max() + 1, cap)) for group, cap in groups]
    return GROUP_CAPS["capped"](np.array(sizes, float), partitions)


def test_overlapping_caps_give_the_weights_nearest_in_relative_entropy():
    rng, binding = np.random.default_rng(11), 0
    for _ in range(10):
        start = rng.dirichlet(np.full(16, 0.8))
        fields = [(np.arange(16), 0.15), *((rng.permutation(16) % n, 1.2 / n) for n in (4, 3))]
        weights, multiple = under_caps(start, *fields)
        sums = np.vstack([labels == label for labels, _ in fields for label in set(labels)]).astype(float)
        caps = np.array([cap for labels, cap in fields for _ in set(labels)])
        # The dual problem, whose variables are minus the logarithms of the groups' factors.
        found = minimize(
            lambda y, start=start, sums=sums, caps=caps: np.log(start @ np.exp(-y @ sums)) + y @ caps,
            np.zeros(len(caps)),
            method="SLSQP",
            bounds=[(0, None)] * len(caps),
            options={"ftol": 1e-15, "maxiter": 500},
        )
        expected = start * np.exp(-found.x @ sums)
        assert list(weights) == pytest.approx(list(expected / expected.sum()), abs=1e-6)
        assert (multiple, weights.sum()) == (1, pytest.approx(1, abs=1e-14))
        assert (sums @ weights <= caps + 1e-12).all()
        binding += len(set(caps[sums @ weights > caps - 1e-12])) > 1
    assert binding > 3


def test_too_few_groups_weigh_the_same_and_keep_their_bonds_proportions():
    weights, multiple = under_caps([3, 1, 9, 2], ("aabc", 0.25))
    assert [*weights, multiple] == pytest.approx([1 / 4, 1 / 12, 1 / 3, 1 / 3, 4 / 3], abs=1e-14)


def test_caps_that_hold_apart_but_not_together_rise_by_the_least_multiple():
    """Country a can hold 50% and the one bond of b 30%, which is 80%."""
    weights, multiple = under_caps([2, 2, 1, 5], ("wxyz", 0.3), ("aaab", 0.5))
    assert [*weights, multiple] == pytest.approx([0.25, 0.25, 0.125, 0.375, 1.25], abs=1e-9)


def test_however_tight_the_caps_the_weights_meet_nearly_their_least_multiple():
    rng, worst = np.random.default_rng(3), 1
    for _ in range(25):
        count = rng.integers(2, 40)
        labels = [np.arange(count), *(rng.geometric(chance, count) for chance in (0.1, 0.4, 0.7))]
        fields = [(each, rng.choice([0.0001, 0.05, 0.2, 0.4, 1])) for each in labels]
        weights, multiple = under_caps(rng.lognormal(20, 3, count), *fields)
        shares = np.vstack([(each == label) / cap for each, cap in fields for label in set(each)])
        least = linprog(
            [*np.zeros(count), 1],
            A_ub=np.column_stack([shares, -np.ones(len(shares))]),
            b_ub=np.zeros(len(shares)),
            A_eq=[[*np.ones(count), 0]],
            b_eq=[1],
        ).fun
        assert weights.min() >= 0 and weights.sum() == pytest.approx(1, abs=1e-13)
        assert (shares @ weights).max() <= multiple * (1 + 1e-12)
        worst = max(worst, multiple / max(1, least))
    assert worst < 1.001

"""The issuer caps, through the real dbt models. Each universe is one review."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from indexmill.calendars import Calendars
from indexmill.families.covered import Covered
from indexmill.pipeline.stages.dbt import scratch_with
from indexmill.rulebooks.loading import load_rulebook
from tests.families.covered import markets
from tests.support import shared

pytestmark = pytest.mark.sql

BY_HAND = {
    "within_the_limits": ([12, 8] + [4] * 20, [12, 8] + [4] * 20),
    "one_giant": ([60] + [2] * 20, [20] + [4] * 20),
    "second_gets_what_is_left": ([12, 10, 6] + [3] * 24, [12, 8, 5] + [75 / 24] * 24),
    "small_ones_stop_at_5": ([18, 13.1, 4.9] + [2] * 32, [18, 5, 5] + [72 / 32] * 32),
    "tie_goes_to_the_uncapped_weight": ([30, 40] + [1] * 30, [5, 20] + [2.5] * 30),
    "then_to_the_name": ([35, 35] + [1] * 30, [20, 5] + [2.5] * 30),
    "17_issuers": ([9, 8, 7, 6] + [70 / 13] * 13, [20] + [5] * 16),
    "18_issuers": ([9, 6] + [85 / 16] * 16, [12, 8] + [5] * 16),
    "16_issuers": (list(range(1, 17)), [6.25] * 16),
    "one_issuer": ([1], [100]),
}


def capped(universes):
    """For each Series of sizes by issuer, the weights by issuer."""
    days = [date(2000, 1, 1) + timedelta(n) for n in range(len(universes))]
    sizes = pd.concat(universes, keys=days, names=["review_date", "issuer"]).rename("base_value") * 1e9
    settings = Covered(load_rulebook("eur_liquid_covered"), Calendars()).selection_settings()
    reviews = dict.fromkeys(("review_date", "rebalance_date", "cutoff", "previous_rebalance_date"), days)
    reviews |= {"event": ["rebalance"] * len(days), "is_final": [True] * len(days)}
    settings |= {"rulebook_id": "capped", "started_indices": ["capped"]}
    sources = {"reviews": pa.table(reviews), "settings": pa.Table.from_pylist([settings])}
    with scratch_with(sources) as scratch:
        scratch.database.from_df(sizes.reset_index()).create("int_covered__base_values")
        scratch.dbt("run", "--select", "stg_reviews", "int_covered__issuers", "int_covered__issuer_weights")
        weights = scratch.database.table("int_covered__issuer_weights").order("issuer").df()
    return [rows.set_index("issuer").weight for _, rows in weights.groupby("review_date")]


def named(sizes):
    return pd.Series(sizes, [f"bank {n:02d}" for n in range(len(sizes))], dtype=float)


def assert_limits_hold(weights):
    assert weights.sum(skipna=False) == pytest.approx(1, abs=1e-12)
    assert weights.min() > 0
    assert weights.max() <= 0.2 + 1e-12
    assert weights[weights > 0.05 + 1e-12].sum() <= 0.2 + 1e-12


def test_weights_worked_by_hand():
    found = capped([named(sizes) for sizes, _ in BY_HAND.values()])
    for (name, (_, expected)), weights in zip(BY_HAND.items(), found, strict=True):
        assert list(100 * weights) == pytest.approx(expected, abs=1e-10), name


def test_both_limits_hold_and_order_is_kept_from_17_issuers_up():
    rng = np.random.default_rng(17)
    universes = [
        named(np.ceil(rng.lognormal(2, spread, count)))
        for count in (17, 18, 19, 20, 21, 25, 40, 90)
        for spread in (0.02, 0.3, 1, 3)
        for _ in range(20)
    ]
    for sizes, weights in zip(universes, capped(universes), strict=True):
        assert_limits_hold(weights)
        by_size = weights[sizes.sort_values(ascending=False, kind="stable").index]
        assert by_size.diff().max() <= 1e-12


def test_an_issuers_bonds_share_its_capped_weight(mill, tmp_path):
    # One issuer has 60 of 100, in two bonds.
    sizes = {"BIG": 45e9, "BIG_TOO": 15e9} | {f"B{n:02d}": 2e9 for n in range(20)}
    bonds = [{"bond_id": bond, "issuer": bond[:3]} for bond in sizes]
    amounts = [{"bond_id": bond, "date": "2023-06-15", "amount": size} for bond, size in sizes.items()]
    mill("backfill", markets.load(mill, tmp_path, bonds, amounts, "2024-01-31"), "--to", "2024-01-31")
    weights = mill.table("members", "mine").set_index("bond_id").weight
    assert weights[list(sizes)].tolist() == pytest.approx([0.15, 0.05] + [0.04] * 20, abs=1e-12)


def test_limits_hold_on_the_real_universe():
    old, new = (
        pd.read_csv(shared(f"data/as-published/PIMCO_GLAD_Constituents_{day}.tsv.gz"), sep="\t").query(
            "Sector == 'Securitized' and Currency == 'EUR'"
        )
        for day in ("07-02-2019", "07-03-2021")
    )
    liquid = new[~new["ISIN number"].isin(old["ISIN number"]) & (new["Face Value Local"] >= 1000)]
    universes = [
        bonds.groupby("Description")[size].sum()
        for bonds in (liquid, old, new)
        for size in ("Face Value Local", "Market Value Local")
    ]
    shares = universes[0] / universes[0].sum()
    assert shares[shares > 0.05].sum() > 0.2
    for weights in capped(universes):
        assert_limits_hold(weights)

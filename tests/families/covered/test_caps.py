import numpy as np
import pandas as pd
import pytest

from tests.families.covered import markets
from tests.support import shared


def issuer_weights(mill):
    members = mill.table("show", "mine", "members").query("date == rebalance_date")
    return [
        rows.groupby("issuer")[["weight", "uncapped_weight"]].sum() for _, rows in members.groupby("date")
    ]


def assert_caps_hold(weights):
    assert weights.sum() == pytest.approx(1, abs=1e-12)
    assert weights.max() <= 0.2 + 1e-12
    assert weights[weights > 0.05 + 1e-12].sum() <= 0.2 + 1e-12


def test_the_caps_hold_whenever_they_can(mill, tmp_path):
    random, counts = np.random.default_rng(7), [16, 17, 17, 17, 17, 18, 18, 19, 20, 21, 25, 40] * 2
    bonds = [{"bond_id": f"B{n}", "issuer": f"I{n}"} for n in range(40)]
    amounts = [
        {"bond_id": f"B{n}", "date": f"{month}-10", "amount": round(1e9 * (1 + size)) * (n < count)}
        for month, count in zip(pd.period_range("2024-01", periods=24, freq="M"), counts, strict=True)
        for n, size in enumerate(random.lognormal(0, random.uniform(0.2, 2.5), 40))
    ]
    done = mill("backfill", markets.load(mill, tmp_path, bonds, amounts, "2025-12-31"), "--to", "2025-12-31")
    assert "warning" in done.err
    for count, issuers in zip(counts, issuer_weights(mill), strict=True):
        assert len(issuers) == count
        if count < 17:
            assert issuers.weight.to_numpy() == pytest.approx(1 / count)
        else:
            assert_caps_hold(issuers.weight)


def test_the_caps_hold_on_the_real_universe(mill, tmp_path):
    old, new = (
        pd.read_csv(shared(f"data/as-published/PIMCO_GLAD_Constituents_{day}.tsv.gz"), sep="\t")
        for day in ("07-02-2019", "07-03-2021")
    )
    new = new[~new["ISIN number"].isin(old["ISIN number"])].query(
        "Sector == 'Securitized' and Currency == 'EUR'"
    )
    new = new[(new["Face Value Local"] >= 1000) & (pd.to_datetime(new["Maturity Date"]) >= "2024-06-30")]
    bonds = [
        {"bond_id": isin, "issuer": name}
        for isin, name in zip(new["ISIN number"], new.Description, strict=True)
    ]
    amounts = {"bond_id": new["ISIN number"], "date": "2023-06-15", "amount": new["Face Value Local"] * 1e6}
    mill("backfill", markets.load(mill, tmp_path, bonds, amounts, "2024-01-31"), "--to", "2024-01-31")
    (issuers,) = issuer_weights(mill)
    assert (issuers.uncapped_weight > 0.05).sum() == 5
    assert issuers.uncapped_weight[issuers.uncapped_weight > 0.05].sum() > 0.2
    assert_caps_hold(issuers.weight)

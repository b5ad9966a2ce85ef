"""The manual's index over PIMCO's constituents, against weights worked out from the file alone."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from tests.support import ROOT, shared

EXAMPLES, DAY = ROOT / "docs/examples", pd.Timestamp("2021-07-01")
CURRENCIES = ["USD", "EUR", "JPY", "GBP", "CAD", "AUD", "CHF", "CNY", "KRW"]


def dirty_prices(rows):
    """An annuity and the principal, discounted at the file's yield over even 30E/360 periods."""
    maturity, frequency = rows["Maturity Date"].dt, np.where(rows.Currency == "EUR", 1, 2)
    days = (
        360 * (maturity.year - DAY.year)
        + 30 * (maturity.month - DAY.month)
        + maturity.day.clip(upper=30)
        - DAY.day
    )
    periods = (days * frequency / 360).to_numpy()[:, None] - np.arange(250)
    discounts = (1 + rows["Effective Yield"].to_numpy() / 100 / frequency)[:, None] ** -periods * (
        periods > 0
    )
    return rows.Coupon / frequency * discounts.sum(axis=1) + 100 * discounts[:, 0]


def capped_at(cap, weights):
    while (weights > cap + 1e-15).any():
        is_full = weights >= cap
        weights = (weights * (1 - cap * is_full.sum()) / weights[~is_full].sum()).mask(is_full, cap)
    return weights


def test_countries_are_capped_pro_rata(mill, tmp_path):
    file = shared("data/as-published/PIMCO_GLAD_Constituents_07-03-2021.tsv.gz")
    subprocess.run([sys.executable, EXAMPLES / "pimco_universe.py", file, tmp_path / "universe"], check=True)
    mill("load", tmp_path / "universe")
    mill("backfill", EXAMPLES / "global_capped.yml", "--to", DAY.date())
    ours = mill.table("members", EXAMPLES / "global_capped.yml", "--index", "global_capped")
    ours = ours.set_index("bond_id").weight

    rows = pd.read_csv(file, sep="\t", parse_dates=["Maturity Date"], index_col="ISIN number")
    rows = rows[rows.Currency.isin(CURRENCIES) & ~rows.Sector.isin(["Currency", "Inflation-link"])]
    rows = rows[~rows.Rating.isin(["BB1", "BB2", "BB3"]) & (rows["Maturity Date"] >= "2022-07-01")]
    value = dirty_prices(rows) * rows["Face Value USD"]
    of_country = value.groupby(rows.Country).sum()
    countries = capped_at(0.1, of_country / value.sum())
    expected = value * rows.Country.map(countries / of_country)

    assert sorted(ours.index) == sorted(expected.index)
    assert ours.to_dict() == pytest.approx(expected.to_dict(), rel=5e-4)
    assert ours.groupby(rows.Country).sum().to_dict() == pytest.approx(countries.to_dict(), abs=1e-6)

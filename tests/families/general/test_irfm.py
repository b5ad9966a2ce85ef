"""The example rulebook for ANBIMA's IRF-M: against the official index, and by hand on synthetic bonds."""

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

from tests.support import ROOT, shared

RULEBOOK = ROOT / "docs/examples/irfm.yml"


def backfill(mill, folder, base_date, to):
    mill("load", folder)
    rulebook = mill.home / "rulebooks/irfm.yml"
    rulebook.parent.mkdir(exist_ok=True)
    rulebook.write_text(RULEBOOK.read_text().replace("2014-01-02", base_date))
    mill("backfill", "irfm", "--to", to)
    return mill.table("levels", "irfm").query("return_type == 'total'")


def gaps_in_bps(levels, folder):
    """Our level over the official one, rebased, with a column for each index."""
    official = pd.read_csv(folder / "expected/official_levels.csv")
    ours, theirs = (
        rows.pivot(index="date", columns="index_id", values="level") for rows in (levels, official)
    )
    ratio = ours[theirs.columns] / theirs
    return 1e4 * (ratio / ratio.iloc[0] - 1)


def test_a_month_and_both_bands_with_anbimas_own_amounts(mill):
    folder = shared("data/irfm_2025")
    official = pd.read_csv(folder / "expected/official_levels.csv")
    gaps = gaps_in_bps(backfill(mill, folder / "input", "2025-02-03", official.date.max()), folder)
    assert gaps.shape == (21, 3)
    assert np.abs(gaps.to_numpy()).max() <= 0.001

    published = shared("data/as-published/ima_completo_2025-02-11.txt")
    mapping = ROOT / "docs/examples/mappings/anbima_constituents.yml"
    mill("reconcile", "irfm", "--constituents", published, "--mapping", mapping, "--tolerance-bps", 0.001)


def test_six_years_with_amounts_from_auctions(mill):
    folder = shared("data/irfm")
    gaps = gaps_in_bps(backfill(mill, folder / "input", "2014-01-02", "2019-12-30"), folder).irfm[
        :"2019-12-30"
    ]
    assert len(gaps) == 1505
    assert np.abs(gaps.to_numpy()).max() <= 12
    is_priced = gaps.index.isin(pd.read_csv(folder / "input/prices.csv.gz").date)
    assert np.sqrt((gaps[is_priced].diff() ** 2).mean()) <= 0.35


def test_by_hand_over_a_coupon_a_redemption_and_a_day_with_no_prices(mill, tmp_path):
    """At one unchanging yield, every bond and so the index earns that yield on each business day."""
    brazil = ql.Brazil(ql.Brazil.Settlement)
    days = [day.ISO() for day in brazil.businessDayList(ql.Date(25, 11, 2024), ql.Date(8, 1, 2025))]
    terms = {"A": "zero,0,0,2025-01-01", "B": "zero,0,0,2026-01-02", "C": "fixed,10,2,2029-01-01"}
    folder = tmp_path / "input"
    folder.mkdir()
    (folder / "bonds.csv").write_text(
        "bond_id,coupon_type,coupon,frequency,maturity,issuer,issuer_type,country,currency,day_count,calendar,"
        "accrual_start,first_settlement\n"
        + "".join(
            f"{b},{t},Brazil,sovereign,BR,BRL,BUS/252,brazil,2023-01-01,2023-01-06\n"
            for b, t in terms.items()
        )
    )
    (folder / "amounts.csv").write_text(
        "bond_id,date,amount\n" + "".join(f"{b},2023-01-06,1e9\n" for b in terms)
    )
    quoted = [(day, b) for day in days for b in terms if day != "2024-12-24" and day < terms[b][-10:]]
    (folder / "prices.csv").write_text(
        "date,bond_id,bid,price_type\n" + "".join(f"{day},{bond},12,yield\n" for day, bond in quoted)
    )
    levels = backfill(mill, folder, "2024-12-02", days[-1]).query("index_id == 'irfm'")
    assert levels.date.tolist() == days[days.index("2024-12-02") :]
    assert levels.level.tolist() == pytest.approx(100 * 1.12 ** (np.arange(len(levels)) / 252), rel=1e-9)
    members = mill.table("members", "irfm", "--from", "2025-01-02", "--index", "irfm.maturity_0_1")
    assert members.bond_id.tolist() == ["B"]

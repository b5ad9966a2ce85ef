import pandas as pd
import pytest

from tests.pipeline_support import write_tables
from tests.support import shared

TERMS = {
    "issuer": "Any",
    "issuer_type": "sovereign",
    "country": "FR",
    "currency": "EUR",
    "day_count": "ACT/ACT",
}
TERMS |= {
    "coupon_type": "fixed",
    "frequency": 1,
    "accrual_start": "2010-07-25",
    "first_settlement": "2010-07-25",
}


def analytics(mill, days, calendar):
    return mill.table("analytics", "--settlement-days", days, "--calendar", calendar)


def test_the_latest_version_of_a_price_is_used(mill, tmp_path):
    bond = {**TERMS, "bond_id": "007", "coupon": 4, "maturity": "2025-07-25"}
    quote = {"date": "2024-07-23", "bond_id": "007"}
    mill("load", write_tables(tmp_path / "a", bonds=[bond], prices=[{**quote, "bid": 90}]))
    mill("load", write_tables(tmp_path / "b", prices=[{**quote, "bid": 100}]))
    (row,) = analytics(mill, 2, "target").to_dict("records")
    assert (row["bond_id"], row["settlement_date"], row["accrued"], row["index_ratio"]) == (
        "007",
        "2024-07-25",
        0,
        1,
    )
    risks = [row[name] for name in ("yield", "macaulay_duration", "modified_duration", "convexity")]
    assert risks == pytest.approx([4, 1, 1 / 1.04, 2 / 1.04**2], rel=1e-10)


def test_gilts_match_tradeweb(mill):
    mill("load", shared("data/gilts/input"))
    expected = pd.read_csv(shared("data/gilts/expected/analytics.csv")).set_index(["date", "bond_id"])
    ours = analytics(mill, 1, "london").set_index(["date", "bond_id"]).loc[expected.index, expected.columns]
    assert (((ours - expected).abs() <= 1e-6) | expected.isna()).all(axis=None)


def ratios_on(mill, folder, data, dates, bond_id):
    """The index ratio on each calendar day, from a made-up price that settles on its own day."""
    inputs = [shared(f"data/{data}/input/{name}.csv") for name in ("bonds", "cpi")]
    mill(
        "load",
        *inputs,
        write_tables(folder, prices=pd.DataFrame({"date": dates, "bond_id": bond_id, "bid": 100})),
    )
    return analytics(mill, 0, "target").set_index("date").index_ratio[dates].to_numpy()


def test_index_ratios_match_the_finanzagentur(mill, tmp_path):
    official = pd.read_csv(shared("data/euro_linkers/expected/official_index_ratios.csv"))
    ours = ratios_on(mill, tmp_path / "prices", "euro_linkers", official.date, official.bond_id)
    assert ours == pytest.approx(official.index_ratio.to_numpy(), abs=1e-5)


def test_index_ratios_follow_the_treasurys_reference_cpi(mill, tmp_path):
    official = pd.read_csv(shared("data/us_tips/expected/official_reference_cpi.csv"))
    official = official[official.date.between("2000-01-01", "2021-09-30")]
    base = pd.read_csv(shared("data/us_tips/input/bonds.csv")).set_index("bond_id").base_cpi["912810FD5"]
    ours = ratios_on(mill, tmp_path / "prices", "us_tips", official.date, "912810FD5")
    # A ratio is rounded to five decimals.
    assert ours == pytest.approx(official.refCpi.to_numpy() / base, abs=0.500001e-5)


def test_real_yields_match_french_auctions(mill, tmp_path):
    auctions = pd.read_csv(shared("data/euro_linkers/expected/official_auction_yields.csv"))
    bonds = auctions.drop_duplicates("isin").rename(columns={"isin": "bond_id", "coupon_pct": "coupon"})
    prices = auctions.rename(columns={"isin": "bond_id", "auction_date": "date", "avg_price": "bid"})
    tables = {
        "bonds": bonds[["bond_id", "coupon", "maturity"]].assign(**TERMS),
        "prices": prices[["date", "bond_id", "bid"]],
    }
    mill("load", write_tables(tmp_path / "auctions", **tables))
    both = prices.merge(analytics(mill, 2, "target"), on=["date", "bond_id", "settlement_date"])
    assert len(both) == len(auctions)
    missed = both[(both["yield"] - both.avg_real_yield_pct).abs() > 0.005]
    # One published yield is 0.00503 from ours and from QuantLib's: its price is printed to two decimals.
    assert missed[["date", "bond_id"]].to_numpy().tolist() == [["2024-09-19", "FR0000188799"]]
    assert missed["yield"].item() == pytest.approx(0.76503, abs=5e-6)

from xml.etree import ElementTree

import pandas as pd
import pytest

from tests.pipeline_support import write_tables
from tests.support import Mill, shared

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


FIVE = TERMS | {"coupon": 5, "frequency": 2, "day_count": "30/360", "maturity": "2033-01-01"}
FIVE |= {"accrual_start": "2013-01-01", "first_settlement": "2013-01-01"}
NOTE = FIVE | {"coupon_type": "floating", "coupon": None, "margin": 1, "day_count": "ACT/360"}


@pytest.fixture(scope="module")
def assorted(tmp_path_factory):
    """A workspace with a bond of each kind, named for it."""
    folder = tmp_path_factory.mktemp("assorted")
    names = ("PLAIN", "CALLED", "CALLABLE", "FLAT", "SINKER")
    bonds = [FIVE | {"bond_id": name} for name in names] + [
        NOTE | {"bond_id": "NOTE", "lockout_days": 2},
        FIVE | {"bond_id": "STEP", "coupon_type": "step"},
        FIVE | {"bond_id": "POUNDS", "currency": "GBP"},
        FIVE | {"bond_id": "PERPETUAL", "maturity": "Perpetual"},
    ]
    quote = {"date": "2018-01-01", "bid": 101}
    prices = [quote | {"bond_id": bond["bond_id"]} for bond in bonds] + [
        {"date": "2023-03-01", "bond_id": "CALLED", "bid": 102},
        {"date": "2018-04-01", "bond_id": "FLAT", "bid": 40, "price_type": "dirty"},
        {"date": "2032-10-01", "bond_id": "PLAIN", "bid": 4, "price_type": "yield", "source": "a"},
        {
            "date": "2032-10-01",
            "bond_id": "PLAIN",
            "bid": 102.5 / 1.02**0.5,
            "price_type": "dirty",
            "source": "b",
        },
        {"date": "2033-01-03", "bond_id": "PLAIN", "bid": 100},
    ]
    known = {"known_on": "2017-12-01"}
    events = [
        known | {"bond_id": "CALLED", "date": "2023-01-01", "event": "call", "price": 102},
        known | {"bond_id": "FLAT", "date": "2018-02-01", "event": "flat"},
        known | {"bond_id": "SINKER", "date": "2019-01-01", "event": "sink", "factor": 0},
    ]
    tables = {
        "call_schedule": [
            {"bond_id": "CALLABLE", "date": day, "price": 100} for day in ("2019-01-01", "2039-01-01")
        ],
        "coupon_rates": [{"bond_id": "NOTE", "date": day, "rate": 4} for day in ("2018-01-01", "2018-07-03")],
        "curves": [{"date": "2017-12-29", "curve": "EUR", "tenor": years, "rate": 3} for years in (1, 30)],
    }
    mill = Mill(folder / "home")
    mill("load", write_tables(folder / "in", bonds=bonds, prices=prices, events=events, **tables))
    return mill


@pytest.fixture(scope="module")
def figures(assorted):
    return analytics(assorted, 0, "target").query("source != 'b'").set_index(["bond_id", "date"]).sort_index()


def test_workouts(figures):
    found = figures.xs("2018-01-01", level="date")
    one_year = 200 * (2 * 102.5 / ((2.5**2 + 4 * 102.5 * 101) ** 0.5 - 2.5) - 1)
    names = ["CALLED", "CALLABLE", "SINKER", "PERPETUAL"]
    assert found["yield"][names].tolist() == pytest.approx([5.127, 4.905, one_year, 500 / 101], abs=5e-4)
    assert found.yield_to_worst[names].tolist() == pytest.approx([5.126732, one_year, one_year, 500 / 101])
    assert found.workout_date[names[:2]].tolist() == ["2023-01-01", "2019-01-01"]
    assert found.modified_duration_to_worst["CALLABLE"] < 1 < found.modified_duration["CALLABLE"]


def test_quotes_as_yields_and_dirty_prices_from_two_sources(assorted):
    found = analytics(assorted, 0, "target").query("date == '2032-10-01'")
    assert found.source.tolist() == ["a", "b"]
    expected = [102.5 / 1.02**0.5 - 1.25, 102.5 / 1.02**0.5, 4]
    assert found[["clean_price", "dirty_price", "yield"]].to_numpy().tolist() == [pytest.approx(expected)] * 2


def test_spreads_over_a_flat_curve_are_the_yield_less_its_rate(assorted, figures):
    plain = figures.loc["PLAIN", "2018-01-01"]
    yearly = 1e4 * ((1 + plain["yield"] / 200) ** 2 - 1)
    assert (plain.g_spread_bp, plain.curve_date) == (pytest.approx(yearly - 300), "2017-12-29")
    assert plain.z_spread_bp == pytest.approx(yearly - 300, abs=0.1)  # Its clock counts actual days.
    assert 0 < figures.discount_margin_bp["NOTE"].item() < 100
    options = ("analytics", "--settlement-days", 0, "--calendar", "target", "--curve")
    pounds = assorted.table(*options, "EUR").set_index("bond_id").loc["POUNDS"]
    assert pounds.g_spread_bp == pytest.approx(100 * plain["yield"] - 300)
    assert "no curve 'USD' in `curves`, which has EUR" in assorted.refusal(*options, "USD")


@pytest.mark.parametrize(
    ("bond_id", "day", "blank", "reason"),
    [
        ("CALLED", "2023-03-01", "accrued", "was redeemed or exchanged on 2023-01-01"),
        ("FLAT", "2018-04-01", "yield", "trades flat"),
        ("NOTE", "2018-01-01", "yield", "its coupons float"),
        ("STEP", "2018-01-01", "yield", "load a coupon_rates row dated 2018-01-01"),
        ("POUNDS", "2018-01-01", "z_spread_bp", "without a curve named GBP"),
        ("PLAIN", "2033-01-03", "yield", "matures on 2033-01-01"),
    ],
)
def test_a_blank_has_its_reason(figures, bond_id, day, blank, reason):
    row = figures.loc[bond_id, day]
    assert pd.isna(row[blank])
    assert reason in row.note


def test_only_a_row_with_a_blank_has_a_note_and_unused_terms_are_named(assorted, figures):
    is_whole = figures.drop(columns=["discount_margin_bp", "source", "note"]).notna().all(axis=1)
    assert figures.note.isna().equals(is_whole)
    assert figures.loc["FLAT", "2018-04-01"][["accrued", "clean_price"]].tolist() == [0, 40]
    warnings = " ".join(assorted("analytics", "--settlement-days", 0, "--calendar", "target").err.split())
    assert "Bond NOTE has lockout_days" in warnings
    assert "Bond NOTE has unused coupon_rates rows, dated 2018-07-03, that start no" in warnings
    assert "Bond CALLABLE has unused call_schedule rows, dated 2039-01-01" in warnings
    assert "Bond FLAT trades flat" in warnings


def test_an_empty_workspace_has_no_rows(mill, tmp_path):
    mill("load", write_tables(tmp_path / "in", bonds=[FIVE | {"bond_id": "B"}]))
    assert analytics(mill, 0, "target").empty


def test_every_row_of_tradewebs_closes(mill, tmp_path):
    folder = shared("data/as-published")
    closes = pd.read_csv(folder / "Tradeweb_FTSE_ClosePrices_20231201.csv", index_col="ISIN")
    issued = {
        gilt.get("ISIN_CODE"): gilt.attrib
        for gilt in ElementTree.parse(folder / "dmo-D1A-20231201.xml").getroot()
    }
    bonds = []
    for name, close in closes.iterrows():
        gilt, is_linked = issued.get(name, {}), close.Type == "Index-linked"
        start = gilt.get("FIRST_ISSUE_DATE", "2023-01-03")[:10]
        terms = {
            "bond_id": name,
            "country": "GB",
            "currency": "GBP",
            "calendar": "london",
            "coupon": close.Coupon,
        }
        terms |= {"accrual_start": start, "first_settlement": start}
        terms |= {"maturity": pd.to_datetime(close.Maturity, dayfirst=True).date()}
        terms |= {"frequency": 2, "ex_dividend_days": 6} if gilt else {"frequency": 0, "coupon_type": "zero"}
        if is_linked:
            terms |= {"coupon_type": "inflation_linked", "inflation_index": "UKRPI"}
            terms |= {"base_cpi": round(float(gilt["BASE_RPI_87"]), 5)}
            terms |= {"index_lag_months": 8 if "8 months" in gilt["INSTRUMENT_TYPE"] else 3}
        bonds.append(TERMS | terms | {"yield_convention": "compounded" if is_linked else "money_market"})
    prices = pd.DataFrame({"date": "2023-12-01", "bond_id": closes.index, "bid": closes["Clean Price"]})
    mill(
        "load", write_tables(tmp_path / "in", bonds=bonds, prices=prices), folder / "rpi-series-20231115.csv"
    )
    ours = analytics(mill, 1, "london").set_index("bond_id").loc[closes.index]

    assert closes.Type.value_counts().to_dict() == {
        "Strips": 115,
        "Conventional": 62,
        "Index-linked": 33,
        "Bills": 27,
    }
    assert ours["yield"].isna().equals(closes.Yield.isna())
    assert ours.note.dropna().str.contains("matures on 2023-12-04").tolist() == [True]
    # A bill's price is rounded from its yield, and half of its last digit is much of a week's interest.
    rounding = (0.5e-6 / closes["Mod Duration"]).where(closes.Type == "Bills", 0)
    gaps = pd.DataFrame(
        {
            "accrued": (ours.accrued * ours.index_ratio - closes["Accrued Interest"]).abs(),
            "dirty": (ours.indexed_dirty_price - closes["Dirty Price"]).abs(),
            "yield": (ours["yield"] - closes.Yield).abs() - rounding,
            "duration": (ours.modified_duration - closes["Mod Duration"]).abs(),
        }
    )
    assert not (gaps > 1e-6).any(axis=None), gaps[(gaps > 1e-6).any(axis=1)]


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

"""Against the figures of exchanges, debt offices and the New York Fed."""

import numpy as np
import pandas as pd

from indexmill.bonds.book import BondBook
from indexmill.bonds.inflation import Indexation
from indexmill.calendars.months import add_months
from indexmill.core.arrays import as_days, positions
from tests.bonds.tables import CALENDARS, PLAIN, one_bond, read_table, table
from tests.support import shared


def indexation_of(folder):
    bonds = read_table("bonds", shared(f"data/{folder}/input/bonds.csv"))
    cpi = pd.read_csv(shared(f"data/{folder}/input/cpi.csv"))
    cpi["month"] += "-01"
    cpi["known_on"] = (add_months(cpi["month"].tolist(), 1) + np.timedelta64(19, "D")).astype(str)
    return bonds, Indexation(bonds, table("cpi", cpi.to_dict("records")))


def test_gilts_match_tradeweb():
    bonds = read_table("bonds", shared("data/gilts/input/bonds.csv"))
    expected = pd.read_csv(shared("data/gilts/expected/analytics.csv"))
    expected = expected.merge(pd.read_csv(shared("data/gilts/input/prices.csv")))
    book, rows = BondBook(bonds, CALENDARS), positions(expected.bond_id, bonds["bond_id"].combine_chunks())
    settlement = CALENDARS["london"].shift(expected.date.tolist(), 1)
    accrued = book.accrued(rows, settlement)
    found = book.analytics_from_dirty_price(rows, settlement, expected.bid + accrued)
    given = expected["yield"].notna()
    assert len(expected) == 318
    np.testing.assert_allclose(accrued, expected.accrued, rtol=0, atol=1e-6)
    np.testing.assert_allclose(found.yield_percent[given], expected["yield"][given], rtol=0, atol=1e-6)
    np.testing.assert_allclose(found.modified_duration[given], expected.modified_duration[given], 0, 1e-6)


def test_index_ratios_match_finanzagentur_across_the_rebasing():
    bonds, indexation = indexation_of("euro_linkers")
    expected = pd.read_csv(shared("data/euro_linkers/expected/official_index_ratios.csv"))
    rows, days = positions(expected.bond_id, bonds["bond_id"].combine_chunks()), expected.date.tolist()
    assert indexation.index_ratios(rows, days, days).tolist() == expected.index_ratio.tolist()
    assert indexation.reference_index("HICPXT", days).tolist() == expected.reference_index.tolist()


def test_reference_cpi_matches_the_treasury():
    expected = pd.read_csv(shared("data/us_tips/expected/official_reference_cpi.csv"))
    expected = expected[expected.date.between("1998-05-01", "2021-12-31")]
    found = indexation_of("us_tips")[1].reference_index("USCPI", expected.date.tolist())
    np.testing.assert_array_equal(found, expected.refCpi)


def test_real_yields_match_french_auctions():
    auctions = pd.read_csv(shared("data/euro_linkers/expected/official_auction_yields.csv"))
    terms = PLAIN | {"coupon_type": "inflation_linked", "frequency": 1, "accrual_start": "2000-01-01"}
    bonds = [terms | {"coupon": each.coupon_pct, "maturity": each.maturity} for each in auctions.itertuples()]
    book, rows = BondBook(table("bonds", bonds), CALENDARS), np.arange(len(bonds))
    days = auctions.settlement_date.tolist()
    dirty = (auctions.avg_price + book.accrued(rows, days)).to_numpy()
    found, at_dearest = book.analytics_from_dirty_price(rows, days, [dirty, dirty + 0.005]).yield_percent
    misses = ~(abs(found - auctions.avg_real_yield_pct) <= 0.005)
    # One printed price gives 0.76503, in QuantLib too, against a printed 0.76. Prices are rounded to
    # cents, and the published yield lies within that rounding.
    assert auctions[misses][["isin", "auction_date"]].to_numpy().tolist() == [["FR0000188799", "2024-09-19"]]
    assert (abs(at_dearest - auctions.avg_real_yield_pct)[misses] <= 0.005).all()


def test_yields_match_the_lqd_fund():
    fund = pd.read_csv(shared("data/as-published/LQD_holdings.csv.gz"), thousands=",", na_values="-")
    fund = fund[fund["Asset Class"] == "Fixed Income"]
    # The file rounds coupons to two decimals, so 3.88 is 3 7/8.
    printed, eighths = fund["Coupon (%)"], (8 * fund["Coupon (%)"]).round() / 8
    terms = pd.DataFrame(
        {
            "coupon": eighths.where((eighths - printed).abs() < 0.00501, printed),
            "accrual_start": pd.to_datetime(fund["Accrual Date"], format="%b %d, %Y").dt.date,
            "maturity": pd.to_datetime(fund["Maturity"], format="%b %d, %Y").dt.date,
            "day_count": "30/360",
        }
    )
    book = BondBook(table("bonds", [PLAIN | row for row in terms.to_dict("records")]), CALENDARS)
    rows, day = np.arange(len(fund)), "2025-12-18"
    found = book.analytics_from_dirty_price(rows, day, fund.Price + book.accrued(rows, day)).yield_percent
    assert len(found) == 3002
    assert np.isfinite(found).all()
    # Most banks' bonds are fixed-to-floating, which the file does not say.
    misses = (found - fund["YTM (%)"]).abs()[fund.Sector != "Banking"]
    assert (misses <= 0.01).mean() >= 0.98


def test_prices_from_yields_match_anbima():
    path = shared("data/as-published/ms_titulos_publicos_2025-02-11.txt")
    day = pd.read_csv(path, sep="@", skiprows=2, decimal=",", encoding="latin-1").query(
        "Titulo in ('LTN', 'NTN-F')"
    )
    brazil = PLAIN | {
        "currency": "BRL",
        "day_count": "BUS/252",
        "calendar": "brazil",
        "accrual_start": "2024-01-01",
    }
    kinds = {"LTN": {"coupon_type": "zero", "frequency": 0}, "NTN-F": {"coupon": 10.0}}
    bonds = [
        brazil | kinds[kind] | {"maturity": str(due)}
        for kind, due in zip(day.Titulo, day["Data Vencimento"], strict=True)
    ]
    book = BondBook(table("bonds", bonds), CALENDARS)
    prices = 10 * book.dirty_price_from_yield(np.arange(len(day)), "2025-02-11", day["Tx. Indicativas"])
    assert len(day) == 19
    # ANBIMA cuts its prices, which are per 1,000, to six decimals.
    np.testing.assert_allclose(np.floor(prices * 1e6) / 1e6, day.PU, rtol=0, atol=1e-9)


def published(name):
    return pd.read_csv(shared(f"data/as-published/{name}.csv"), na_values=".", index_col=0)[name].dropna()


def sofr():
    return table(
        "series",
        [{"date": day, "series": "SOFR", "value": value} for day, value in published("SOFR").items()],
    )


def test_a_lockout_keeps_out_the_spike_of_september_2019():
    terms = {"coupon_type": "floating", "frequency": 4, "day_count": "ACT/360", "margin": 0.5}
    terms |= {"accrual_start": "2019-06-19", "maturity": "2019-09-19", "reference_rate": "SOFR"}
    notes = [
        one_bond(series=sofr(), **terms, rate_method="compounded_lookback", lockout_days=n) for n in (2, 0)
    ]
    np.testing.assert_allclose(
        [note.accrued(0, "2019-09-18") for note in notes], [0.707032, 0.714911], 0, 5e-7
    )


def test_compounding_reproduces_the_sofr_index():
    series, index = sofr(), published("SOFRINDEX")
    start, days = index.index[0], as_days(index.index.tolist())
    # A note whose one coupon period spans the whole history accrues the index's growth.
    note = one_bond(
        series=series,
        coupon_type="floating",
        day_count="ACT/360",
        accrual_start=start,
        first_coupon="2040-01-01",
        maturity="2040-01-01",
        reference_rate="SOFR",
        rate_method="compounded_shift",
        margin=0.0,
    )
    assert len(index) > 1000
    np.testing.assert_allclose(index.iloc[0] * (1 + note.accrued(0, days) / 100), index, rtol=0, atol=1e-8)

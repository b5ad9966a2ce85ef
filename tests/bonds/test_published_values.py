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
    cpi["known_on"] = (add_months(cpi["month"].tolist(), 1) + 19).astype(str)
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


def test_compounding_reproduces_the_sofr_index():
    def published(name):
        return pd.read_csv(shared(f"data/as-published/{name}.csv"), na_values=".", index_col=0)[name].dropna()

    fixings, index = published("SOFR"), published("SOFRINDEX")
    series = table(
        "series", [{"date": day, "series": "SOFR", "value": value} for day, value in fixings.items()]
    )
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

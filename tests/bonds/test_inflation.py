from decimal import ROUND_DOWN, ROUND_HALF_UP, Decimal

import numpy as np
import pyarrow as pa

from indexmill.bonds.inflation import Indexation
from indexmill.calendars.months import add_months
from indexmill.core.arrays import as_days
from tests.bonds.tables import PLAIN, table

LINKER = PLAIN | {"coupon_type": "inflation_linked", "inflation_index": "CPI", "accrual_start": "2020-01-15"}
LATER = "2030-01-01"


def cpi(*releases):
    """From (month, value, known_on, base_year?, visible_on?)."""
    names = ("month", "value", "known_on", "base_year", "visible_on")
    rows = [dict(zip(names, release, strict=False)) for release in releases]
    stored = table("cpi", [{name: row.get(name) for name in names[1:4]} | _key(row) for row in rows])
    visible = as_days([row.get("visible_on", row["known_on"]) for row in rows])
    return stored.append_column("visible_on", pa.array(visible, pa.date32()))


def _key(row):
    return {"series": "CPI", "month": row["month"] + "-01"}


def linker(*releases, **terms):
    return Indexation(table("bonds", [LINKER | {"base_cpi": 100.0} | terms]), cpi(*releases))


def by_the_rule(value):
    return value.quantize(Decimal("1e-6"), ROUND_DOWN).quantize(Decimal("1e-5"), ROUND_HALF_UP)


def test_ratios_equal_decimal_arithmetic_ties_included():
    random = np.random.default_rng(1)
    bases = ["100", "80", "200", *(f"{each:.5f}" for each in random.uniform(70, 320, 100))]
    bonds = table("bonds", [LINKER | {"base_cpi": float(base)} for base in bases])
    for _ in range(20):
        first, second = (Decimal(f"{each:.3f}") for each in random.uniform(250, 253, 2))
        releases = cpi(("2024-01", float(first), "2024-02-20"), ("2024-02", float(second), "2024-03-20"))
        references = [by_the_rule(first + day * (second - first) / 30) for day in range(30)]
        expected = [[float(by_the_rule(each / Decimal(base))) for base in bases] for each in references]
        days = as_days("2024-04-01") + np.arange(30)[:, None]
        assert (
            Indexation(bonds, releases).index_ratios(np.arange(len(bases)), days, LATER).tolist() == expected
        )


def test_the_first_release_stands_but_a_correction_of_it_counts_once_visible():
    first, revised = ("2024-01", 110.0, "2024-02-20"), ("2024-01", 111.0, "2024-03-20")
    assert linker(revised, first).index_ratios(0, "2024-04-01", LATER) == 1.1
    corrected = linker(first, revised, ("2024-01", 112.0, "2024-02-20", None, "2024-06-01"))
    assert corrected.index_ratios(0, "2024-04-01", ["2024-05-31", "2024-06-01"]).tolist() == [1.1, 1.12]


def test_a_month_that_is_not_yet_known_is_named():
    index = linker(("2024-01", 110.0, "2024-02-20"), ("2024-02", 113.0, "2024-04-05"))
    ratios = index.index_ratios(0, "2024-04-11", ["2024-04-04", "2024-04-05"])
    np.testing.assert_array_equal(ratios, [np.nan, 1.11])
    assert "Bond B needs CPI for 2024-02" in index.why_missing(0, "2024-04-11", "2024-04-04")
    assert "CPI for 2024-01" in linker().why_missing(0, "2024-04-11", LATER)


def test_other_bonds_have_a_ratio_of_one_and_incomplete_linkers_none():
    index = Indexation(table("bonds", [PLAIN, LINKER]), cpi(("2024-01", 110.0, "2024-02-20")))
    np.testing.assert_array_equal(index.index_ratios([0, 1, -1], "2024-04-01", LATER), [1, np.nan, np.nan])
    assert "base_cpi" in index.why_missing(1, "2024-04-01", LATER)
    assert index.index_ratios(np.arange(0), as_days([]), LATER).shape == (0,)


OLD = [("2025-11", 120.0, "2025-12-17", 2015), ("2025-12", 125.0, "2026-01-17", 2015)]
LINK, NEW = ("2025-12", 100.0, "2026-02-20", 2025), ("2026-01", 103.1, "2026-02-20", 2025)


def test_a_rebasing_links_by_december():
    days = ["2026-02-01", "2026-03-01", "2026-03-11"]
    for year in (2015, None):
        index = linker(*OLD, LINK, NEW, base_cpi_year=year)
        assert index.index_ratios(0, days, LATER).tolist() == [1.2, 1.25, 1.2625]
    assert index.reference_index("CPI", days).tolist() == [120, 100, 101]
    restated = linker(*OLD, LINK, NEW, base_cpi=80.0, base_cpi_year=2025)
    assert restated.index_ratios(0, days, LATER).tolist() == [1.2, 1.25, 1.2625]


def test_a_new_base_changes_nothing_until_it_is_visible():
    days = as_days("2026-02-01") + np.arange(40)
    with_it, without = linker(*OLD, LINK, NEW, base_cpi=97.12345), linker(*OLD, base_cpi=97.12345)
    np.testing.assert_array_equal(*(each.index_ratios(0, days, "2026-02-19") for each in (with_it, without)))


def test_a_rebasing_without_its_december_is_refused():
    index = linker(*OLD, NEW, ("2026-02", 104.0, "2026-03-20", 2025), base_cpi_year=2015)
    assert np.isnan(index.index_ratios(0, "2026-04-10", LATER))
    assert "December" in index.why_missing(0, "2026-04-10", LATER)


def us_cpi(series="USCPI", **changes):
    """The CPI-U as published, which has no October 2025."""
    values = {"2024-09": 315.301, "2025-09": 324.8, "2025-11": 324.122} | changes
    rows = [
        {
            "series": series,
            "month": f"{month}-01",
            "value": value,
            "known_on": str(add_months(f"{month}-18", 1)),
        }
        for month, value in values.items()
        if value
    ]
    terms = LINKER | {"inflation_index": series, "base_cpi": 100.0}
    return Indexation(table("bonds", [terms]), table("cpi", rows))


def test_the_treasurys_substitute_stands_for_a_month_that_was_never_published(caplog):
    index = us_cpi()
    assert index.reference_index("USCPI", "2026-01-15", "2026-01-14") == 324.93471
    assert "no value for 2025-10, so the US Treasury's substitute of 325.604 is used" in caplog.text
    assert index.index_ratios(0, "2025-12-02", "2025-11-28") == 3.24826
    assert us_cpi(**{"2025-10": 330.0}).reference_index("USCPI", "2026-01-01") == 330


def test_a_month_that_is_late_or_was_left_out_has_no_substitute():
    late = us_cpi(**{"2025-11": None})
    assert np.isnan(late.index_ratios(0, "2026-01-15", LATER))
    assert "USCPI for 2025-11" in late.why_missing(0, "2026-01-15", LATER)
    left_out = us_cpi(**{"2024-07": 314.54, "2023-07": 305.691})
    assert np.isnan(left_out.index_ratios(0, "2024-11-01", LATER))
    assert np.isnan(us_cpi("HICPXT").index_ratios(0, "2026-01-15", LATER))


def test_each_month_that_a_later_release_skips_grows_from_the_last_published():
    index = us_cpi(**{"2024-11": 315.493, "2026-02": 327.0})
    expected = [round(324.122 * (324.122 / 315.493) ** (n / 12), 3) for n in (1, 2)]
    assert index.reference_index("USCPI", ["2026-03-01", "2026-04-01"]).tolist() == expected
    assert len(index.substitutions) == 2


def test_a_linker_with_a_lag_of_eight_months_is_not_indexed_twice():
    assert linker(index_lag_months=8).index_ratios(0, "2024-04-11", LATER) == 1

import numpy as np
from pytest import approx

from indexmill.bonds.curves import Curves, bootstrap
from indexmill.core.arrays import as_days
from tests.bonds.tables import one_bond, table


def curves(*points):
    return Curves(
        table("curves", [dict(zip(("curve", "date", "tenor", "rate"), each, strict=True)) for each in points])
    )


def test_par_bonds_are_worth_par():
    years, logarithms = bootstrap(np.array([0.25, 1, 2]), np.array([2.0, 3.0, 5.0]), 1)
    assert years.tolist() == [0, 0.25, 1, 2]
    assert np.exp(logarithms) == approx([1, 1.02**-0.25, 1 / 1.03, (1 - 0.05 / 1.03) / 1.05])


def test_a_curve_serves_later_days_for_ten_and_never_earlier_ones():
    loaded = curves(("A", "2024-03-01", 1, 3.0), ("B", "2024-02-01", 1, 3.0), ("A", "2024-03-04", 1, 3.0))
    days = as_days(["2024-02-29", "2024-03-03", "2024-03-14", "2024-03-15"])
    dates = loaded.dates[loaded.find(np.array([[0], [1], [-1]]), days)].astype(str).tolist()
    assert dates == [["NaT", "2024-03-01", "2024-03-04", "NaT"], ["NaT"] * 4, ["NaT"] * 4]


def test_the_latest_load_of_a_point_counts_and_a_sinker_is_set_against_its_average_life():
    day = "2024-01-01"
    loaded = curves(("A", day, 8, 9.0), ("A", day, 2, 2.0), ("A", day, 8, 5.0))
    terms = {"coupon": 6.0, "frequency": 1, "currency": "EUR", "accrual_start": day, "maturity": "2032-01-01"}
    book = one_bond(**terms, events=[("2028-01-01", "sink", 100.0, 0.5)])
    assert book.curve_spreads(0, day, 100.0, "2032-01-01", loaded, np.array([0])).g_spread_bp == approx(200)
    linker = one_bond(**terms, coupon_type="inflation_linked")
    assert np.isnan(linker.curve_spreads(0, day, 100.0, "2032-01-01", loaded, np.array([0])).z_spread_bp)

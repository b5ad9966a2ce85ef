from datetime import date

import pytest

from indexmill.core.errors import InvalidInput
from tests.families.rmbs.bench import Bench, bond, family, report


def test_the_review_calendar():
    events = [(str(day), event) for day, event in family().events(date(2012, 1, 1), date(2015, 2, 25))]
    assert events == [
        ("2013-04-25", "cutoff"),
        ("2013-04-26", "announcement"),
        ("2013-04-29", "membership"),
        ("2013-04-30", "rebalance"),
        ("2014-02-25", "cutoff"),
        ("2014-02-26", "announcement"),
        ("2014-02-27", "membership"),
        ("2014-02-28", "rebalance"),
        ("2015-02-25", "cutoff"),
    ]


def test_there_are_27_indices_and_five_across_sectors():
    ids = family().index_ids()
    across = [name for name in ids if name.startswith(("x.vintage_", "x.collateral_"))]
    assert (len(set(ids)), len(across)) == (32, 5)
    assert {"x", "x.alt_a", "x.prime_hybrid_arm", "x.prime_fixed_2005", "x.subprime_2007"} <= set(ids)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"cash": {"investment": "daily"}}, "rate_series"),
        ({"schedule": {"first_rebalance": "2013-04-29"}}, "last day of a month"),
        ({"schedule": {"cutoff_days": 1}}, "cutoff_days >= announcement_days"),
    ],
)
def test_unsound_settings_are_refused(settings, message):
    with pytest.raises(InvalidInput, match=message):
        family(**settings)


def test_gaps_name_a_bond_with_no_report_and_a_missing_rate():
    bench = Bench(
        bonds=[bond(), bond("B")],
        remittances=[report("2023-12-25", 0.25, 1, 0.5)],
        settings={"cash": {"investment": "daily", "rate_series": "SOFR"}},
    )
    gaps = bench.family.gaps(bench.market, bench.family.calculation_days("2024-01-01", "2024-01-05"))
    assert {(gap.table, gap.subject) for gap in gaps} == {
        ("amounts", ""),
        ("remittances", "B"),
        ("series", "SOFR"),
    }

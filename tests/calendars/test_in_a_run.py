"""An index on calendars from the holidays package, across a new release of it. The market is synthetic."""

from dataclasses import replace
from datetime import date

from indexmill.calendars import Calendars, other_packages

FILES = {
    "calendars.yml": "fund: {based_on: [XTSE], closed: {2024-02-07: Outage}}",
    "rulebooks/maple.yml": "{id: maple, family: general, name: Maple, base_date: 2024-01-31, base_value: 100,"
    " calendar: fund, currency: CAD}",
    "data/bonds.csv": "bond_id,issuer,issuer_type,country,currency,coupon_type,coupon,frequency,day_count,"
    "accrual_start,first_settlement,maturity,calendar,business_day_rule\n"
    "A,Canada,sovereign,CA,CAD,fixed,4,2,ACT/365F,2020-08-19,2020-08-19,2030-02-19,CA-ON,following\n",
    "data/amounts.csv": "bond_id,date,amount\nA,2020-08-19,1000000000\n",
    "data/prices.csv": "date,bond_id,bid\n"
    + "".join(
        f"{day},A,{100 + n / 100}\n"
        for n, day in enumerate(Calendars()["target"].open_days("2024-01-22", "2024-02-27"))
    ),
}


def test_a_new_release_of_the_package_neither_locks_the_index_nor_changes_its_replay(mill, monkeypatch):
    for name, text in FILES.items():
        (mill.home / name).parent.mkdir(parents=True, exist_ok=True)
        (mill.home / name).write_text(text)
    mill("load", mill.home / "data")
    mill("backfill", "maple", "--to", "2024-02-21")
    published = set(mill.table("levels", "maple").date)
    assert {"2024-02-06", "2024-02-07", "2024-02-19", "2024-02-20"} - published == {
        "2024-02-07",
        "2024-02-19",
    }

    released = other_packages.closures

    def next_release(name):
        closed = {**released(name).closed, date(2024, 2, 6): "New", date(2024, 2, 23): "New"}
        del closed[date(2024, 2, 19)]
        return replace(released(name), closed=closed)

    monkeypatch.setattr(other_packages, "closures", next_release)
    mill("backfill", "maple", "--to", "2024-02-26")
    assert set(mill.table("levels", "maple").date) == published | {"2024-02-22", "2024-02-26"}
    mill("audit", "replay", "maple")

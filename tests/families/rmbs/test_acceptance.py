import pandas as pd

from tests.families.rmbs.bench import Bench, bond, report
from tests.pipeline_support import check_case
from tests.support import shared


def test_the_acceptance_case_matches(mill):
    check_case(mill, "cases/rmbs")


def test_a_real_deals_factors_and_cash_reconcile():
    """The trustee's dollar balances, from its factors and payments. Reports are rounded to the cent."""
    rows = pd.read_csv(shared("data/as-published/csmc_2017_hl2_remittance.csv")).query("original_face > 0")
    # A report states the rate of the month that it pays for, which is the previous report's "next" coupon.
    rows["coupon"] = rows.groupby("cusip").pass_through_rate.shift(-1).fillna(rows.pass_through_rate)
    per_100 = rows[["interest", "principal"]].div(rows.original_face, axis=0) * 100
    reports = [
        report(row.distribution_date, *paid, row.ending_factor, bond_id=row.cusip, coupon=row.coupon)
        for row, paid in zip(rows.itertuples(), per_100.to_numpy().tolist(), strict=True)
    ]
    results = Bench(bonds=[bond(cusip) for cusip in rows.cusip.unique()], remittances=reports).run(
        "2024-10-31"
    )
    days = results.datasets["bond_days"].to_pandas().astype({"date": str}).set_index(["date", "bond_id"])
    paid = days.loc[list(zip(rows.distribution_date, rows.cusip, strict=True))]
    face, factor_rounding = rows.original_face.to_numpy(), rows.original_face.to_numpy() * 0.5e-8

    assert len(rows) == 260
    assert (abs(paid.factor.to_numpy() * face - rows.ending_balance) <= factor_rounding + 0.01).all()
    assert (abs(paid.month_to_date_interest.to_numpy() * face / 100 - rows.interest) < 0.005).all()
    before = paid.factor.to_numpy() + paid.month_to_date_principal.to_numpy() / 100
    assert (abs(before * face - rows.beginning_balance) <= factor_rounding + 0.02).all()

    # What we have accrued by the first of a month is what the trustee goes on to pay in it.
    later = rows.query("distribution_date > '2024-02'")
    first = days.loc[list(zip(later.distribution_date.str[:8] + "01", later.cusip, strict=True))]
    accrued = (first.accrued * first.factor).to_numpy() * later.original_face / 100
    assert (abs(accrued - later.interest) < 0.10).all()

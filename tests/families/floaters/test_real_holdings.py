import pandas as pd

from tests.dbt_macros.support import template_rows
from tests.support import ROOT, shared

BUCKETS = ROOT / "dbt_project/models/intermediate/floaters/int_floaters__buckets.sql"


def test_the_thirds_of_a_tracking_fund_are_near_the_targets():
    fund = pd.read_csv(shared("data/as-published/FLTR_holdings_2026-10-16.csv"))
    fund = fund[fund["Asset Category"] == "Bond"]
    notes = pd.DataFrame(
        {
            "review_date": 1,
            "bond_id": fund.Identifier,
            "maturity": pd.to_datetime(fund.Maturity, format="%b %d %Y"),
            "outstanding": fund["Market Value"].str.replace("[$,]", "", regex=True).astype(float),
            "dirty_price": 100.0,
            "amount": 1.0,
            "is_eligible": True,
        }
    )
    review = {"review_date": [1], "maturity_bucket_percents": [[66, 22, 12]], "note_cap_percent": [2]}
    rows = template_rows(
        BUCKETS.read_text(),
        int_floaters__facts=notes,
        floaters_candidates=notes,
        stg_reviews=pd.DataFrame(review),
    )
    thirds = 100 * pd.DataFrame(rows).groupby("maturity_bucket")[["market_value_weight", "weight"]].sum()
    assert thirds.market_value_weight.round(1).tolist() == [65.1, 22.9, 12.0]
    assert thirds.weight.round(10).tolist() == [66, 22, 12]

import pandas as pd

from tests.dbt_macros.support import Models
from tests.support import shared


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
    models = Models(int_floaters__facts=notes, floaters_candidates=notes, stg_reviews=pd.DataFrame(review))
    rows = models["int_floaters__buckets"]
    thirds = 100 * rows.groupby("maturity_bucket")[["market_value_weight", "weight"]].sum()
    assert thirds.market_value_weight.round(1).tolist() == [65.1, 22.9, 12.0]
    assert thirds.weight.round(10).tolist() == [66, 22, 12]

"""An index of bonds with the rarer conventions, worked by hand. The prices are synthetic."""

import yaml
from pytest import approx

from indexmill.calendars import Calendars
from tests.pipeline_support import write_tables

TERMS = {"issuer_type": "sovereign", "country": "GB", "currency": "GBP", "frequency": 2}
TERMS |= {"day_count": "ACT/ACT", "accrual_start": "1987-01-17", "first_settlement": "1987-01-17"}
LINKED = {"coupon_type": "inflation_linked", "inflation_index": "UKRPI", "index_lag_months": 8}
BONDS = {
    "LINKER": LINKED | {"coupon": 2.5, "maturity": "2024-07-17", "base_cpi": 97.66793},
    "PERPETUAL": {"coupon_type": "fixed", "coupon": 4, "maturity": "Perpetual"},
}
PRICES = {"LINKER": 385.5, "PERPETUAL": 80}


def test_an_eight_month_linker_is_repaid_indexed_once_and_a_perpetual_goes_on(mill, tmp_path):
    days = Calendars()["london"].open_days("2024-06-17", "2024-07-18").astype(str)
    tables = {
        "bonds": [TERMS | terms | {"bond_id": name, "issuer": name} for name, terms in BONDS.items()],
        "amounts": [{"bond_id": name, "date": "1987-01-17", "amount": 1e9} for name in BONDS],
        "cpi": [{"series": "UKRPI", "month": "2023-11", "value": 377.3}],
        "prices": [
            {"date": day, "bond_id": name, "bid": price + n / 100}
            for n, day in enumerate(days)
            for name, price in PRICES.items()
            if name == "PERPETUAL" or day < "2024-07-17"
        ],
    }
    rulebook = {"id": "mine", "family": "general", "base_date": "2024-06-28", "base_value": 100}
    rulebook |= {"calendar": "london", "currency": "GBP"}
    rulebook["selection"] = {"coupon_types": ["fixed", "inflation_linked"], "min_months_to_maturity": 0}
    (tmp_path / "mine.yml").write_text(yaml.safe_dump(rulebook))
    mill("load", write_tables(tmp_path / "in", **tables))
    mill("backfill", tmp_path / "mine.yml", "--to", "2024-07-18")

    # By November's RPI, and rounded down, the linker's last coupon is 4.8288 and its principal 386.3089.
    bought = 385.59 + 80.09 + (4.8288 + 2) * 163 / 182
    worth = 386.3089 + 4.8288 + 2 + 80.23 + 2 / 184
    levels = mill.table("levels", "mine").query("index_id == 'mine' and return_type == 'total'")
    assert levels["level"].iloc[-1] == approx(100 * worth / bought, rel=1e-12)

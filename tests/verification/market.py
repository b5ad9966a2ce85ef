"""A lively synthetic market of twelve bonds, each of 500 million. Its base date is 2025-05-30."""

import numpy as np
import pandas as pd
import yaml

from tests.pipeline_support import write_tables

DAYS = list(pd.bdate_range("2025-05-19", "2025-07-04").strftime("%Y-%m-%d"))
IDS = [f"B{number:02}" for number in range(12)]
RULEBOOK = {
    "family": "general",
    "base_date": "2025-05-30",
    "base_value": 100,
    "calendar": "target",
    "currency": "EUR",
}


def bonds():
    starts = [f"2020-{(5 * number) % 12 + 1:02}-10" for number in range(12)]
    terms = {"issuer_type": "corporate", "country": "DE", "currency": "EUR", "coupon_type": "fixed"}
    return pd.DataFrame(
        {"bond_id": IDS, "issuer": [f"Issuer {name}" for name in IDS], **terms, "coupon": 3.6, "frequency": 1}
        | {"day_count": "30E/360", "accrual_start": starts, "first_settlement": starts}
        | {"maturity": [f"{2029 + number % 7}{start[4:]}" for number, start in enumerate(starts)]}
    )


def bids():
    """Days by bonds, within a few tenths of 100."""
    noise = np.random.default_rng(3).normal(0, 0.05, (len(DAYS), len(IDS)))
    return pd.DataFrame((100 + noise).round(4), pd.Index(DAYS, name="date"), pd.Index(IDS, name="bond_id"))


def as_rows(panel):
    return panel.stack().dropna().rename("bid").reset_index()


def amounts():
    return pd.DataFrame({"bond_id": IDS, "date": "2020-01-01", "amount": 5e8})


def load(mill, folder, **tables):
    market = {"bonds": bonds(), "amounts": amounts(), "prices": as_rows(bids())}
    return mill("load", write_tables(folder / "input", **(market | tables)))


def load_more(mill, folder, name, **rows):
    """Load one file, and give what the command says."""
    table = pd.DataFrame(rows, index=None if any(isinstance(each, list) for each in rows.values()) else [0])
    return mill("load", write_tables(folder, **{name: table}) / f"{name}.csv")


def write_rulebook(mill, name="mine", base=RULEBOOK, **settings):
    (mill.home / "rulebooks").mkdir(parents=True, exist_ok=True)
    (mill.home / "rulebooks" / f"{name}.yml").write_text(yaml.safe_dump(base | settings | {"id": name}))
    return name


def level(mill, name, day):
    rows = mill.table("levels", name, "--from", day, "--to", day)
    return rows[(rows.index_id == rows.index_id.min()) & (rows.return_type == "total")].level.item()

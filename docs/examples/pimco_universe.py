"""Turn a file of PIMCO's GLAD constituents into a folder of input tables.

    python docs/examples/pimco_universe.py PIMCO_GLAD_Constituents_07-03-2021.tsv.gz universe

The file has no prices, so each bond is quoted by its yield, and indexmill derives the price. The file lacks
most terms too. Every bond is taken to be a bullet under 30E/360, first settled a year before the file's date,
with one coupon a year in euros and two otherwise. So the weights are near the market's, and not PIMCO's own.
"""

import sys
from pathlib import Path

import pandas as pd

NOT_NOMINAL_BONDS = ["Currency", "Inflation-link"]
ISSUER_TYPES = {"Internal Bond": "sovereign", "External Bond": "sovereign"}
MODIFIERS = {"1": "+", "2": "", "3": "-"}


def tables(file: Path) -> dict[str, pd.DataFrame]:
    rows = pd.read_csv(file, sep="\t", parse_dates=["As of Date", "Maturity Date"], date_format="%m/%d/%Y")
    day = rows["As of Date"].max()
    rows = rows[~rows["Sector"].isin(NOT_NOMINAL_BONDS) & (rows["Maturity Date"] > day)]
    ids, issued = rows["ISIN number"], day - pd.DateOffset(years=1)
    faces = rows[rows["Currency"] != "USD"].groupby("Currency")[["Face Value USD", "Face Value Local"]].sum()
    bonds = {
        "bond_id": ids,
        "issuer": rows["Description"],
        "issuer_type": rows["Sector"].map(ISSUER_TYPES).fillna("corporate"),
        "country": rows["Country"],
        "sector": rows["Sector"],
        "currency": rows["Currency"],
        "coupon_type": "fixed",
        "coupon": rows["Coupon"],
        "frequency": rows["Currency"].map({"EUR": 1}).fillna(2).astype(int),
        "day_count": "30E/360",
        "accrual_start": issued,
        "first_settlement": issued,
        "maturity": rows["Maturity Date"],
    }
    # The file has one composite rating, such as BBB2. Any agency's name will do for it.
    rating = rows["Rating"].str.replace(r"\d", lambda digit: MODIFIERS[digit[0]], regex=True)
    columns = {
        "bonds": bonds,
        "amounts": {"bond_id": ids, "date": day, "amount": (rows["Face Value Local"] * 1e6).round()},
        "ratings": {"entity": ids, "agency": "sp", "date": day, "rating": rating},
        "attributes": {"entity": ids, "field": "region", "date": day, "value": rows["Region"]},
        "prices": {"date": day, "bond_id": ids, "bid": rows["Effective Yield"], "price_type": "yield"},
        "series": {
            "date": day,
            "series": "FX_" + faces.index + "USD",
            "value": faces["Face Value USD"] / faces["Face Value Local"],
        },
    }
    return {name: pd.DataFrame(each) for name, each in columns.items()}


if __name__ == "__main__":
    source, folder = map(Path, sys.argv[1:])
    folder.mkdir(parents=True, exist_ok=True)
    for name, table in tables(source).items():
        table.to_csv(folder / f"{name}.csv", index=False)

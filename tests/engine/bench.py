"""Any bond family's calculator on a synthetic market in memory, with lists that stand in for dbt's.

Bond A pays 3.6 each 15 February under 30E/360, so it accrues 0.01 a day. It is bought on 2024-01-31 at 100,
with 3.45 accrued. As a linker its index ratio is 1.25 throughout, and as an RMBS it has one report.
"""

from datetime import date

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from indexmill.calendars import Calendars
from indexmill.core.arrays import as_days
from indexmill.engine.contract import Selection
from indexmill.engine.market import Market
from indexmill.engine.prices import PriceHistory
from indexmill.rulebooks.loading import load_rulebook, validated
from indexmill.rulebooks.registry import family_type
from indexmill.rulebooks.settings import merged
from indexmill.store.input_tables import DATE, INPUT_TABLES

BASE = "2024-01-31"
CALENDARS = Calendars(None)
FAMILIES = {
    "covered": ("eur_liquid_covered", {}),
    "floaters": ("us_ig_floating_rate", {"level_decimals": None, "redemption_value": "event_price"}),
    "general": (None, {"family": "general", "calendar": "target"}),
    "linkers": ("eur_inflation_linked", {"settlement_days": 0}),
    "rmbs": ("us_non_agency_rmbs", {}),
}
TERMS = {
    "bond_id": "A",
    "issuer": "SYN",
    "currency": "EUR",
    "coupon_type": "fixed",
    "coupon": 3.6,
    "frequency": 1,
    "day_count": "30E/360",
    "calendar": "target",
    "accrual_start": "2023-02-15",
    "first_settlement": "2023-02-15",
    "known_on": "2023-02-15",
    "maturity": "2030-02-15",
}
LINKED = {"coupon_type": "inflation_linked", "inflation_index": "I", "base_cpi": 80.0}
CPI = [
    {"series": "I", "month": str(month.astype("datetime64[D]")), "value": 100.0, "known_on": "2023-01-01"}
    for month in np.arange("2023-01", "2024-12", dtype="datetime64[M]")
]
REPORT = {
    "bond_id": "A",
    "date": "2024-02-15",
    "interest": 3.6,
    "principal": 0.0,
    "factor": 1.0,
    "coupon": 3.6,
}


def family_of(name, **settings):
    shipped, own = FAMILIES[name]
    rules = load_rulebook(shipped).model_dump(exclude={"changes"}) if shipped else {}
    common = {"id": "x", "base_date": BASE, "base_value": 100, "currency": "EUR"}
    if name == "floaters":
        common["selection"] = {"currencies": ["EUR"]}
    return family_type(name)(validated(merged(merged(rules, common | own), settings)), CALENDARS)


def input_table(name, rows):
    types = {**INPUT_TABLES[name].columns, "load_id": pa.int64()}
    if "known_on" in types:
        types["visible_on"] = DATE
        rows = [{"known_on": row.get("date"), **row} for row in rows]
        rows = [{"visible_on": row["known_on"], **row} for row in rows]
    return pa.table({key: pa.array([row.get(key) for row in rows]).cast(kind) for key, kind in types.items()})


class Bench:
    """`bonds` are changes to bond A's terms, `quotes` are (bond, day, bid), and `lists` are by day."""

    def __init__(self, name, bonds=({},), quotes=(), lists=None, settings=None, **tables):
        self.family = family_of(name, **settings or {})
        terms = [TERMS | (LINKED if name == "linkers" else {}) | own for own in bonds]
        rows = {"bonds": terms, "cpi": CPI, "remittances": [REPORT]} | tables
        self.tables = {table: input_table(table, rows.get(table, [])) for table in self.family.tables}
        self.market = Market(self.tables["bonds"]["bond_id"].combine_chunks(), self.tables, CALENDARS)
        bids = {("A", BASE): 100} | {(bond, day): bid for bond, day, bid in quotes}
        dates = ("quote_date", "unchanged_since", "first_quote_date")
        history = [
            {"bond_id": bond, "bid": float(bid), "ask": bid + 0.5}
            | dict.fromkeys(dates, date.fromisoformat(day))
            for (bond, day), bid in bids.items()
            if bid is not None
        ]
        self.prices = PriceHistory.from_table(pa.Table.from_pylist(history), self.market.ids)
        self.lists = lists or {BASE: ["A"]}

    def members(self):
        """100 face of each bond, at bid."""
        rows, held = [], []
        for day, bonds in self.lists.items():
            review = self.family.review_of(date.fromisoformat(day), "rebalance")
            for row in self.family.valuations(self.market, [review], self.prices).to_pylist():
                if row["bond_id"] in bonds:
                    coming = row.get("ex_dividend_coupon") or 0.0
                    xd = int(row["bond_id"] in held or not coming)
                    dirty = (row["bid"] or np.nan) + (row["accrued"] or 0) + xd * coming
                    row |= {"date": review.date, "cutoff": review.date, "index_id": "x", "issuer": "SYN"}
                    row |= {"amount": 100.0, "cap_factor": 1.0, "cap_multiple": 1.0, "weight": 1 / len(bonds)}
                    row |= {"base_price": row["bid"], "base_dirty_price": dirty, "eligible_count": 50}
                    row["outside_caps"] = ""
                    row["holds_cash"] = getattr(self.family.rulebook, "cash", "held") == "held"
                    rows.append(
                        row | ({"xd": xd} if self.family.rulebook.family in ("covered", "general") else {})
                    )
            held = bonds
        return pa.Table.from_pylist(rows)

    def selection(self, members):
        return Selection(as_days(list(self.lists)), {"members": members})

    def steps(self, last, splits=()):
        """`splits` are the positions of the days on which a new run starts."""
        selection, state = self.selection(self.members()), {}
        for days in np.split(self.family.calculation_days(BASE, last), splits):
            step = self.family.calculator(self.market).calculate(days, self.prices, selection, state)
            state = step.state
            yield step

    def run(self, last="2024-02-28", splits=()):
        """Each dataset as a DataFrame by day."""
        steps = [step.datasets for step in self.steps(last, splits)]
        tables = {name: pa.concat_tables(step[name] for step in steps if name in step) for name in steps[-1]}
        return {
            name: table.to_pandas().astype({"date": str}).set_index("date") for name, table in tables.items()
        }

    def levels(self, last="2024-02-28", return_type="total"):
        steps = (step.datasets for step in self.steps(last, ()))
        rows = pa.concat_tables(step["levels"] for step in steps if "levels" in step)
        rows = rows.filter((pc.field("index_id") == "x") & (pc.field("return_type") == return_type))
        return pd.Series(rows["level"].to_numpy(), map(str, rows["date"].to_pylist()), name="level")

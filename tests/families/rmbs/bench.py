"""A synthetic market in memory, for calculating without the pipeline."""

from datetime import date

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from indexmill.calendars import Calendars
from indexmill.core.arrays import as_days
from indexmill.engine.contract import Selection
from indexmill.engine.market import Market
from indexmill.engine.prices import PriceHistory
from indexmill.families.rmbs import Rmbs
from indexmill.rulebooks.loading import load_rulebook, validated
from indexmill.rulebooks.settings import merged
from indexmill.store.input_tables import DATE, INPUT_TABLES

BASE = "2023-12-31"
CALENDARS = Calendars(None)


def family(**settings):
    shipped = load_rulebook("us_non_agency_rmbs").model_dump()
    return Rmbs(validated(merged(shipped, {"id": "x", "base_date": BASE, **settings})), CALENDARS)


def bond(bond_id="A", **terms):
    return {
        "bond_id": bond_id,
        "issuer": "SYN Trust",
        "issuer_type": "trust",
        "country": "US",
        "currency": "USD",
        "coupon_type": "fixed",
        "coupon": 6,
        "frequency": 12,
        "day_count": "30/360",
        "accrual_start": "2023-12-01",
        "first_settlement": "2006-06-01",
        "known_on": "2006-06-01",
        "maturity": "2036-06-25",
        "sector": "prime",
        "collateral_rate": "fixed",
        "vintage": 2006,
        "seniority": "super_senior",
    } | terms


def report(day, interest, principal, factor, **more):
    """Interest runs from the first of the payment's month."""
    row = {"bond_id": "A", "date": day, "interest": interest, "principal": principal, "factor": factor}
    return row | {"coupon": 6, "accrual_start": day[:8] + "01", "known_on": day} | more


def _table(name, rows):
    types = dict(INPUT_TABLES[name].columns)
    if "known_on" in types:
        types["visible_on"] = DATE
        types["load_id"] = pa.int64()
        rows = [{"visible_on": row["known_on"], **row} for row in rows]
    return pa.table({key: pa.array([row.get(key) for row in rows]).cast(kind) for key, kind in types.items()})


class Bench:
    """The headline holds 100 original face of each bond, so its sums read as prices do."""

    def __init__(self, bids=None, settings=None, **tables):
        self.family = family(**settings or {})
        tables = {name: _table(name, ({"bonds": [bond()]} | tables).get(name, [])) for name in Rmbs.tables}
        self.market = Market(self.family.universe(tables), tables, CALENDARS)
        bids, ids = bids or {BASE: 79.5}, self.market.ids.to_pylist()
        dates = ("quote_date", "unchanged_since", "first_quote_date")
        quotes = [
            {"bond_id": name, "bid": bid, "ask": bid + 1} | dict.fromkeys(dates, date.fromisoformat(day))
            for name in ids
            for day, bid in bids.items()
        ]
        self.prices = PriceHistory.from_table(pa.Table.from_pylist(quotes), self.market.ids)
        first = {"date": date.fromisoformat(BASE), "index_id": "x", "amount": 100.0, "base_price": bids[BASE]}
        self.members = pa.Table.from_pylist([first | {"bond_id": name} for name in ids])

    def run(self, last, splits=(), rebalances=()):
        """Each dataset as a DataFrame. `splits` are the positions of the days on which a new run starts."""
        selection, state, parts = Selection(as_days([BASE, *rebalances]), {"members": self.members}), {}, []
        for days in np.split(self.family.calculation_days(BASE, last), sorted(splits)):
            step = self.family.calculator(self.market).calculate(days, self.prices, selection, state)
            state = step.state
            parts.append(step.datasets)
        return Results({name: pa.concat_tables(part[name] for part in parts) for name in parts[0]})


class Results:
    def __init__(self, datasets):
        self.datasets = datasets

    def _rows(self, dataset, day, key, name):
        is_wanted = (pc.field("date") == date.fromisoformat(day)) & (pc.field(key) == name)
        return self.datasets[dataset].filter(is_wanted).to_pylist()

    def levels(self, day, index_id="x"):
        return {row["return_type"]: row["level"] for row in self._rows("levels", day, "index_id", index_id)}

    def index(self, day):
        return self._rows("index_analytics", day, "index_id", "x")[0]

    def bond(self, day, bond_id="A"):
        return self._rows("bond_days", day, "bond_id", bond_id)[0]

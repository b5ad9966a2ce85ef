"""A family's models over a few synthetic bonds that are all priced at 100, with no workspace."""

from dataclasses import asdict
from datetime import date

import pyarrow as pa

from indexmill.calendars import Calendars
from indexmill.engine.methodology import Methodology
from indexmill.store.input_tables import INPUT_TABLES
from tests.dbt_macros.support import Models

LONG_AGO = date(2020, 1, 1)
TERMS = {"issuer_type": "corporate", "country": "DE", "currency": "EUR", "coupon_type": "fixed"}
TERMS |= {"first_settlement": LONG_AGO, "maturity": date(2040, 1, 1), "amount": 1e9}
PRICED = {"bid": 100.0, "ask": 101.0, "accrued": 0.0, "ex_dividend_coupon": 0.0, "is_flat": False}
PRICED |= {"factor": 1.0, "index_ratio": 1.0, "fx_rate": 1.0, "is_redeemed": False}
PRICED |= {"dirty_price": 100.0, "modified_duration": 5.0}
HELD = {"rebalance_date": pa.date32(), "index_id": pa.string(), "bond_id": pa.string()}
HELD |= dict.fromkeys(("amount", "weight", "cap_factor"), pa.float64())
OVERRIDES = {"review_date": pa.date32(), "bond_id": pa.string(), "override": pa.string()}


def stored(name, rows):
    seen = [{"date": LONG_AGO, "load_id": 1} | row for row in rows]
    seen = [{"known_on": row["date"], "visible_on": row.get("known_on", row["date"])} | row for row in seen]
    schema = pa.schema([*INPUT_TABLES[name].schema, ("load_id", pa.int32()), ("visible_on", pa.date32())])
    return pa.Table.from_pylist(seen, schema)


def selected(rulebook, bonds, to=None, *, after=None, overrides=(), **rows):
    """`bonds` has, by id, whatever differs from TERMS and PRICED. `after` is a final list to go on from."""
    rules = Methodology(rulebook, Calendars())
    in_force = after[0]["rebalance_date"] if after else None
    reviews = [
        review
        for review in rules.reviews(LONG_AGO, to or rulebook.base_date)
        if review.date > (in_force or LONG_AGO)
    ]
    bonds = [TERMS | PRICED | {"bond_id": name, "issuer": name} | own for name, own in bonds.items()]
    dated, valuations = [], []
    for review in reviews:
        days = {"review_date": review.date, "is_final": review.is_final, "previous_rebalance_date": in_force}
        dated.append(asdict(review) | days)
        in_force = review.date if review.is_final else in_force
        days = dict.fromkeys(("review_date", "quote_date", "cutoff_quote_date"), review.date)
        days |= dict.fromkeys(("settlement_date", "rebalance_settlement"), review.rebalance_date)
        for bond in bonds:
            valuations.append({"redeemed_on": bond.get("redeemed_on"), "bond_id": bond["bond_id"]} | days)
            valuations[-1] |= {name: bond[name] for name in PRICED}
    settings = {"rulebook_id": rulebook.id, "started_indices": [], **rules.versions[0].selection_settings()}
    rows = {"ratings": [], "events": [], "attributes": [], **rows, "bonds": bonds}
    rows["amounts"] = [{"bond_id": bond["bond_id"], "amount": bond["amount"]} for bond in bonds] + rows.get(
        "amounts", []
    )
    return Models(
        **{name: stored(name, each) for name, each in rows.items()},
        reviews=with_dates(dated, "previous_rebalance_date").drop_columns("date"),
        valuations=with_dates(valuations, "redeemed_on"),
        settings=pa.table(
            {k: pa.array([v], pa.list_(pa.string()) if v == [] else None) for k, v in settings.items()}
        ),
        prior_members=pa.Table.from_pylist(after or [], pa.schema(HELD)),
        overrides=pa.Table.from_pylist(overrides, pa.schema(OVERRIDES)),
    )


def with_dates(rows, column):
    table = pa.Table.from_pylist(rows)
    return table.drop_columns(column).append_column(column, table[column].cast(pa.date32()))


def finals(members, index_id=None):
    """By month, the final list's bonds as one text."""
    rows = members[
        (members.review_date == members.rebalance_date) & (members.index_id == (index_id or "mine"))
    ]
    return {day.month: " ".join(sorted(of.bond_id)) for day, of in rows.groupby("review_date")}

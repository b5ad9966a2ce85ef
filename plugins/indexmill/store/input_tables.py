"""The stored form of each input table. A file stored before a column existed reads as null in it."""

from dataclasses import dataclass
from datetime import date

import pyarrow as pa

TEXT, DATE, NUMBER, WHOLE = pa.string(), pa.date32(), pa.float64(), pa.int32()
FLAG = pa.bool_()

PERPETUAL = date(9999, 12, 31)
"""The maturity of a bond that has none."""
ALWAYS_KNOWN = date(1900, 1, 1)
"""The `known_on` of a call schedule that states none: it is among the bond's terms from the start."""


@dataclass(frozen=True)
class InputTable:
    name: str
    columns: dict[str, pa.DataType]
    key: tuple[str, ...]
    """Rows with the same key are versions of one fact; the latest load has the current one."""
    date_column: str
    """Each stored file is sorted by it, and the catalog holds its range, so that reads skip files."""

    def key_sql(self, rows: str) -> list[str]:
        """The key of the relation `rows`. Terms that state no `known_on` are versions of one fact."""
        parts = {name: f'{rows}."{name}"' for name in self.key}
        if self.name == "bonds":
            parts["known_on"] = f"nullif({rows}.known_on, {rows}.first_settlement)"
        return list(parts.values())

    @property
    def schema(self) -> pa.Schema:
        """The table's columns, and the line of the user's file that each row came from."""
        return pa.schema({**self.columns, "line": WHOLE})


_BOND_COLUMNS = {
    "bond_id": TEXT,
    "issuer": TEXT,
    "issuer_type": TEXT,
    "country": TEXT,
    "currency": TEXT,
    "coupon_type": TEXT,
    "coupon": NUMBER,
    "frequency": WHOLE,
    "day_count": TEXT,
    "accrual_start": DATE,
    "first_coupon": DATE,
    "first_settlement": DATE,
    "maturity": DATE,
    "known_on": DATE,
    "features": pa.list_(TEXT),
    "calendar": TEXT,
    "business_day_rule": TEXT,
    "ex_dividend_days": WHOLE,
    "reference_rate": TEXT,
    "margin": NUMBER,
    "rate_method": TEXT,
    "lookback_days": WHOLE,
    "floor": NUMBER,
    "inflation_index": TEXT,
    "base_cpi": NUMBER,
    "base_cpi_year": WHOLE,
    "sector": TEXT,
    "collateral_rate": TEXT,
    "vintage": WHOLE,
    "seniority": TEXT,
    "last_coupon": DATE,
    "end_of_month": FLAG,
    "coupon_basis": TEXT,
    "yield_convention": TEXT,
    "index_lag_months": WHOLE,
    "lockout_days": WHOLE,
    "float_from": DATE,
}

_TABLES = (
    InputTable("bonds", _BOND_COLUMNS, ("bond_id", "known_on"), "known_on"),
    InputTable(
        "prices",
        {"date": DATE, "bond_id": TEXT, "bid": NUMBER, "ask": NUMBER, "source": TEXT, "price_type": TEXT},
        ("date", "bond_id", "source"),
        "date",
    ),
    InputTable(
        "amounts",
        {"bond_id": TEXT, "date": DATE, "amount": NUMBER, "known_on": DATE},
        ("bond_id", "date", "known_on"),
        "date",
    ),
    InputTable(
        "ratings",
        {"entity": TEXT, "agency": TEXT, "date": DATE, "rating": TEXT, "known_on": DATE},
        ("entity", "agency", "date", "known_on"),
        "date",
    ),
    InputTable(
        "events",
        {
            "bond_id": TEXT,
            "date": DATE,
            "event": TEXT,
            "price": NUMBER,
            "factor": NUMBER,
            "known_on": DATE,
            "new_bond_id": TEXT,
        },
        ("bond_id", "date", "event", "known_on"),
        "date",
    ),
    InputTable("coupon_rates", {"bond_id": TEXT, "date": DATE, "rate": NUMBER}, ("bond_id", "date"), "date"),
    InputTable(
        "remittances",
        {
            "bond_id": TEXT,
            "date": DATE,
            "interest": NUMBER,
            "principal": NUMBER,
            "factor": NUMBER,
            "coupon": NUMBER,
            "accrual_start": DATE,
            "known_on": DATE,
        },
        ("bond_id", "date", "known_on"),
        "date",
    ),
    InputTable(
        "cash_flows",
        {"bond_id": TEXT, "date": DATE, "payment_date": DATE, "interest": NUMBER, "principal": NUMBER},
        ("bond_id", "date", "payment_date"),
        "date",
    ),
    InputTable("series", {"date": DATE, "series": TEXT, "value": NUMBER}, ("date", "series"), "date"),
    InputTable(
        "cpi",
        {"series": TEXT, "month": DATE, "value": NUMBER, "base_year": WHOLE, "known_on": DATE},
        ("series", "month", "base_year", "known_on"),
        "month",
    ),
    InputTable(
        "futures",
        {"date": DATE, "root": TEXT, "expiry": DATE, "settle": NUMBER},
        ("date", "root", "expiry"),
        "date",
    ),
    InputTable(
        "call_schedule",
        {"bond_id": TEXT, "date": DATE, "price": NUMBER, "known_on": DATE},
        ("bond_id", "date", "known_on"),
        "date",
    ),
    InputTable(
        "attributes",
        {"entity": TEXT, "field": TEXT, "date": DATE, "value": TEXT, "known_on": DATE},
        ("entity", "field", "date", "known_on"),
        "date",
    ),
    InputTable(
        "curves",
        {"date": DATE, "curve": TEXT, "tenor": NUMBER, "rate": NUMBER},
        ("date", "curve", "tenor"),
        "date",
    ),
)

INPUT_TABLES = {table.name: table for table in _TABLES}

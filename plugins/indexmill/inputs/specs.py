"""What a file must hold to be each table, and how each column is spelt."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field

from indexmill.calendars.names import calendar_name
from indexmill.inputs import words
from indexmill.store.input_tables import INPUT_TABLES, InputTable


@dataclass(frozen=True)
class Spec:
    """The table need not be one that is stored."""

    table: InputTable
    optional: frozenset[str] = frozenset()
    defaults: dict[str, str] = field(default_factory=dict)
    """For a column left empty, the column to copy."""
    observed: str | None = None
    """A row with nothing here says that nothing was observed, and is passed over."""
    empty_clears: bool = False
    """Except in a wide file, such a row is kept instead, and ends the value before it."""
    wide_by: str | None = None
    """The column whose values head the columns of a wide file."""
    other_headers: dict[str, tuple[str, ...]] = field(default_factory=dict)
    """In this table, these take the place of `OTHER_HEADERS`."""
    is_told_by_header: bool = True
    """False where another table's file could have the same header."""

    def headers_for(self, column: str) -> tuple[str, ...]:
        return self.other_headers.get(column, OTHER_HEADERS.get(column, ()))

    @property
    def known_headers(self) -> list[str]:
        return [name for column in self.table.columns for name in (column, *self.headers_for(column))]

    @property
    def required(self) -> list[str]:
        return [
            name for name in self.table.columns if name not in self.optional and name not in self.defaults
        ]


_BOND_TERMS = "bond_id issuer issuer_type country currency coupon_type frequency day_count accrual_start"
_BOND_OPTIONS = frozenset(INPUT_TABLES["bonds"].columns) - {
    *_BOND_TERMS.split(),
    "first_settlement",
    "maturity",
}
_KNOWN_ON_DATE = {"known_on": "date"}

SPECS = {
    spec.table.name: spec
    for spec in (
        Spec(INPUT_TABLES["bonds"], _BOND_OPTIONS, {"known_on": "first_settlement"}),
        Spec(
            INPUT_TABLES["prices"],
            frozenset({"ask", "source", "price_type"}),
            observed="bid",
            wide_by="bond_id",
        ),
        Spec(INPUT_TABLES["amounts"], defaults=_KNOWN_ON_DATE),
        Spec(INPUT_TABLES["ratings"], defaults=_KNOWN_ON_DATE, observed="rating"),
        Spec(INPUT_TABLES["events"], frozenset({"price", "factor", "new_bond_id"}), _KNOWN_ON_DATE),
        Spec(INPUT_TABLES["coupon_rates"]),
        Spec(INPUT_TABLES["remittances"], defaults={**_KNOWN_ON_DATE, "accrual_start": "date"}),
        Spec(INPUT_TABLES["cash_flows"]),
        Spec(INPUT_TABLES["series"], observed="value", wide_by="series"),
        Spec(INPUT_TABLES["cpi"], frozenset({"base_year", "known_on"}), observed="value", wide_by="series"),
        Spec(INPUT_TABLES["futures"], observed="settle"),
        Spec(
            INPUT_TABLES["call_schedule"],
            frozenset({"known_on"}),
            other_headers={"date": ("calldate",), "price": ("callprice",)},
            is_told_by_header=False,
        ),
        Spec(
            INPUT_TABLES["attributes"],
            defaults=_KNOWN_ON_DATE,
            observed="value",
            empty_clears=True,
            wide_by="field",
        ),
        Spec(INPUT_TABLES["curves"], observed="rate", wide_by="tenor"),
    )
}

IDENTIFIERS = ("bond_id", "new_bond_id", "entity")
PRICES = ("bid", "ask", "price")
NEVER_THOUSANDS = (*PRICES, "coupon", "rate", "margin", "floor", "factor", "interest", "principal", "weight")
PERCENT_WORTH = {"factor": 0.01, "weight": 0.01, "amount": None, "base_cpi": None, "market_value": None}
"""What 1% is worth, in the columns that are not themselves in percent."""

WORDS: dict[str, Callable[[str], object]] = {
    **dict.fromkeys(IDENTIFIERS, words.identifier),
    **dict.fromkeys(("series", "reference_rate", "inflation_index"), words.series_name),
    "agency": words.agency,
    "business_day_rule": words.business_day_rule,
    "calendar": calendar_name,
    "collateral_rate": words.collateral_rate,
    "country": words.country,
    "coupon_basis": words.coupon_basis,
    "coupon_type": words.coupon_type,
    "currency": words.currency,
    "day_count": words.day_count,
    "end_of_month": words.true_or_false,
    "event": words.event,
    "features": words.features,
    "field": words.field_name,
    "frequency": words.frequency,
    "issuer_type": words.issuer_type,
    "price_type": words.price_type,
    "rate_method": words.rate_method,
    "return_type": words.return_type,
    "root": str.upper,
    "sector": words.sector,
    "seniority": words.seniority,
    "yield_convention": words.yield_convention,
}

FIELD_NAMES = re.compile(
    r"(px|adj|last|mid|ask|bid|clean|dirty|close|closing)?(price|px|last|mid|ask|bid|close|yield)"
    r"|open|high|low|volume|value|rate|id|ticker|symbol|sedol|figi|name"
)
"""A column with such a header holds no one bond or series, so its file is not wide."""

OTHER_HEADERS = {
    "bond_id": ("isin", "cusip", "securityid"),
    "entity": ("bondid", "isin", "cusip"),
    "date": ("dates", "pricedate", "asofdate", "tradedate"),
    "bid": ("bidprice", "pxbid", "cleanprice"),
    "ask": ("askprice", "pxask", "offer"),
    "maturity": ("maturitydate",),
    "coupon": ("cpn",),
    "amount": ("amountoutstanding",),
}
"""Headers that can mean one thing only, taken when ours is absent."""

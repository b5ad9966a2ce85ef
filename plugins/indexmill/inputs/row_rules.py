"""Defaults, impossible rows and likely slips. Whether a quote is credible is for verification to judge."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from indexmill.calendars.months import month_end
from indexmill.core.arrays import ONE_DAY, Bools, Floats, days_of, floats_of, texts_of
from indexmill.inputs.cells import flags
from indexmill.inputs.notes import Notes
from indexmill.inputs.specs import Spec
from indexmill.rulebooks.settings import MORTGAGE_SECTORS
from indexmill.store.input_tables import ALWAYS_KNOWN, PERPETUAL

_NEVER_NEGATIVE = ("amount", "factor", "price", "ex_dividend_days", "lookback_days", "lockout_days", "tenor")
_CPI_KNOWN_ON_DAY = 20


def with_defaults(spec: Spec, rows: pa.Table) -> pa.Table:
    defaults = {name: rows[source] for name, source in spec.defaults.items()}
    if spec.table.name == "bonds":
        defaults["business_day_rule"] = pa.scalar("unadjusted")
        defaults["features"] = pa.scalar([], pa.list_(pa.string()))
    if spec.table.name == "call_schedule":
        defaults["known_on"] = pa.scalar(ALWAYS_KNOWN)
    if spec.table.name == "cpi":
        defaults["known_on"] = pa.array(month_end(days_of(rows, "month")) + _CPI_KNOWN_ON_DAY * ONE_DAY)
    for name, default in defaults.items():
        rows = rows.set_column(rows.column_names.index(name), name, pc.coalesce(rows[name], default))
    return rows


def impossible(spec: Spec, rows: pa.Table, *, are_changes: bool = False) -> Iterator[tuple[Bools, str, str]]:
    """The rows that cannot be true, with the column and the cause."""
    for name in _NEVER_NEGATIVE:
        if name in spec.table.columns and not are_changes:
            hint = " If the rows are changes, give --accumulate." if name == "amount" else ""
            yield floats_of(rows, name) < 0, name, f"it is negative.{hint}"
    if spec.table.name == "cpi":
        yield floats_of(rows, "value") <= 0, "value", "a price index must be above zero."
    if spec.table.name == "bonds":
        yield from _impossible_terms(rows)
    if spec.table.name == "events":
        is_exchange, new_bond = texts_of(rows, "event") == "exchange", texts_of(rows, "new_bond_id")
        yield is_exchange & (new_bond == ""), "new_bond_id", "an exchange needs the bond that is received."
        yield ~is_exchange & (new_bond != ""), "new_bond_id", "only an exchange has one. Leave it empty."
        yield new_bond == texts_of(rows, "bond_id"), "new_bond_id", "a bond is not exchanged for itself."
        yield is_exchange & (floats_of(rows, "factor") == 0), "factor", "an exchange gives some new face."
        is_payment = texts_of(rows, "event") == "extraordinary_payment"
        yield is_payment & np.isnan(floats_of(rows, "price")), "price", "give the cash paid on 100 of face."


def _impossible_terms(rows: pa.Table) -> Iterator[tuple[Bools, str, str]]:
    start, maturity = days_of(rows, "accrual_start"), days_of(rows, "maturity")
    first, last, floats = (days_of(rows, name) for name in ("first_coupon", "last_coupon", "float_from"))
    kind, lag = texts_of(rows, "coupon_type"), floats_of(rows, "index_lag_months")
    is_linker, is_perpetual = kind == "inflation_linked", maturity == np.datetime64(PERPETUAL)
    yield maturity <= start, "maturity", "it is not after accrual_start."
    yield is_perpetual & (kind == "zero"), "maturity", "a zero that is never repaid pays nothing."
    for name, days in (("first_coupon", first), ("last_coupon", last), ("float_from", floats)):
        yield (days <= start) | (days > maturity), name, "it is outside the bond's life."
    yield last < first, "last_coupon", "it is before first_coupon."
    yield is_perpetual & ~np.isnat(last), "last_coupon", "a perpetual has none. Leave it empty."
    yield (
        ~np.isnat(floats) & (kind != "fixed_to_floating"),
        "float_from",
        "only a bond of coupon_type fixed_to_floating has one.",
    )
    yield (floats_of(rows, "frequency") == 0) & (kind != "zero"), "frequency", "only a zero can have 0."
    yield is_linker & (texts_of(rows, "inflation_index") == ""), "inflation_index", "a linker needs it."
    yield is_linker & ~(floats_of(rows, "base_cpi") > 0), "base_cpi", "a linker needs one above zero."
    yield is_linker & ~np.isnan(lag) & ~np.isin(lag, (3, 8)), "index_lag_months", "it must be 3 or 8."
    yield (
        _is_rmbs(rows) & ~np.isin(texts_of(rows, "sector"), ("", *MORTGAGE_SECTORS)),
        "sector",
        f"that of an RMBS is one of {', '.join(MORTGAGE_SECTORS)}.",
    )


def _is_rmbs(rows: pa.Table) -> Bools:
    return flags(pc.match_substring(pc.binary_join(rows["features"], ";"), "non_agency_rmbs"))


def warn_of_slips(spec: Spec, rows: pa.Table, notes: Notes) -> None:
    lines = rows["line"].to_numpy()
    for doubted, text in _slips(spec, rows):
        notes.add(text, lines[doubted], warn=True)


def _prices(rows: pa.Table) -> Floats:
    """The bids, and NaN where a quote is a yield."""
    is_yield = flags(pc.equal(rows["price_type"], "yield"))
    return np.where(is_yield, np.nan, floats_of(rows, "bid"))


def _slips(spec: Spec, rows: pa.Table) -> Iterator[tuple[Bools, str]]:
    table = spec.table.name
    if table == "bonds":
        coupon = floats_of(rows, "coupon")
        # Coupons of 0.01%, 0.05%, 0.1% and 0.125% are all real.
        is_small = (coupon > 0) & (coupon < 0.1) & ~np.isin(coupon, (0.01, 0.05))
        yield is_small, "the coupon looks like a fraction, not percent. If so, give --scale coupon=100."
        yield coupon > 50, "the coupon looks like basis points. If so, give --scale coupon=0.01."
        yield (
            floats_of(rows, "margin") >= 15,
            "the margin looks like basis points. If so, give --scale margin=0.01.",
        )
        is_plain = np.isin(texts_of(rows, "coupon_type"), ("fixed", "inflation_linked"))
        is_mortgage = np.isin(texts_of(rows, "sector"), MORTGAGE_SECTORS)
        yield is_plain & np.isnan(coupon) & ~is_mortgage, "a fixed-rate bond has no coupon."
        is_rmbs = _is_rmbs(rows) | (texts_of(rows, "issuer_type") == "trust")
        yield (
            is_mortgage & ~is_rmbs,
            "its sector marks it as mortgage-backed, so only an RMBS index holds it.",
        )
    if table == "prices":
        bids = _prices(rows)
        ratio = floats_of(rows, "ask") / np.where(bids > 0, bids, np.nan)
        is_apart = (ratio > 50) | ((ratio > 0) & (ratio < 1 / 50))
        yield is_apart, "bid and ask look to be in different units. Is only one of them scaled?"
    if "factor" in spec.table.columns:
        # An exchange may well give several for one.
        most = np.where(texts_of(rows, "event") == "exchange", 20, 2) if table == "events" else 2
        yield (
            floats_of(rows, "factor") > most,
            "the factor looks like percent. If so, give --scale factor=0.01.",
        )
    # One small value is ordinary. A slip of units makes most of them small.
    typical_above = {
        "amounts": (
            "amount",
            100_000,
            "amounts look like millions or thousands. If millions, give --scale amount=1e6.",
        ),
        "prices": (
            "bid",
            2,
            "prices look like fractions of par. If so, give --scale bid=100 --scale ask=100.",
        ),
        "coupon_rates": (
            "rate",
            0.1,
            "rates look like fractions, not percent. If so, give --scale rate=100.",
        ),
    }
    if table in typical_above:
        column, least, text = typical_above[table]
        values = _prices(rows) if table == "prices" else floats_of(rows, column)
        is_small = (values > 0) & (values < least)
        yield is_small & (2 * is_small.sum() > (values > 0).sum()), text

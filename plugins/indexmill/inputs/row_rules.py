"""Defaults, impossible rows and likely slips. Whether a quote is credible is for verification to judge."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from indexmill.core.arrays import Bools, days_of, floats_of, texts_of
from indexmill.inputs.notes import Notes
from indexmill.inputs.specs import Spec

_NEVER_NEGATIVE = ("amount", "factor", "price", "ex_dividend_days", "lookback_days")
_CPI_KNOWN_ON_DAY = 20


def with_defaults(spec: Spec, rows: pa.Table) -> pa.Table:
    defaults = {name: rows[source] for name, source in spec.defaults.items()}
    if spec.table.name == "bonds":
        defaults["business_day_rule"] = pa.scalar("unadjusted")
        defaults["features"] = pa.scalar([], pa.list_(pa.string()))
    if spec.table.name == "cpi":
        next_month = days_of(rows, "month").astype("datetime64[M]") + 1
        defaults["known_on"] = pa.array(next_month.astype("datetime64[D]") + (_CPI_KNOWN_ON_DAY - 1))
    for name, default in defaults.items():
        rows = rows.set_column(rows.column_names.index(name), name, pc.coalesce(rows[name], default))
    return rows


def impossible(spec: Spec, rows: pa.Table) -> Iterator[tuple[Bools, str, str]]:
    """The rows that cannot be true, with the column and the cause."""
    for name in _NEVER_NEGATIVE:
        if name in spec.table.columns:
            yield floats_of(rows, name) < 0, name, "it is negative."
    if spec.table.name == "cpi":
        yield floats_of(rows, "value") <= 0, "value", "a price index must be above zero."
    if spec.table.name == "bonds":
        start, coupon, maturity = (days_of(rows, n) for n in ("accrual_start", "first_coupon", "maturity"))
        kind = texts_of(rows, "coupon_type")
        is_linker = kind == "inflation_linked"
        yield maturity <= start, "maturity", "it is not after accrual_start."
        yield (coupon <= start) | (coupon > maturity), "first_coupon", "it is outside the bond's life."
        yield (floats_of(rows, "frequency") == 0) & (kind != "zero"), "frequency", "only a zero can have 0."
        yield is_linker & (texts_of(rows, "inflation_index") == ""), "inflation_index", "a linker needs it."
        yield is_linker & ~(floats_of(rows, "base_cpi") > 0), "base_cpi", "a linker needs one above zero."


def warn_of_slips(spec: Spec, rows: pa.Table, notes: Notes) -> None:
    lines = rows["line"].to_numpy()
    for doubted, text in _slips(spec, rows):
        notes.add(text, lines[doubted], warn=True)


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
        yield (
            is_plain & np.isnan(coupon) & (texts_of(rows, "sector") == ""),
            "a fixed-rate bond has no coupon.",
        )
    if table == "prices":
        ratio = floats_of(rows, "ask") / np.where(floats_of(rows, "bid") > 0, floats_of(rows, "bid"), np.nan)
        is_apart = (ratio > 50) | ((ratio > 0) & (ratio < 1 / 50))
        yield is_apart, "bid and ask look to be in different units. Is only one of them scaled?"
    if "factor" in spec.table.columns:
        yield floats_of(rows, "factor") > 2, "the factor looks like percent. If so, give --scale factor=0.01."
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
        values = floats_of(rows, column)
        is_small = (values > 0) & (values < least)
        yield is_small & (2 * is_small.sum() > (values > 0).sum()), text

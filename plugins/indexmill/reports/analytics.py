"""An index's published analytics, each with a label and a unit. A family's new column appears by itself."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from indexmill.core.arrays import Days, days_of, floats_of
from indexmill.reports.formats import on_days, scale_of, words

_AMOUNTS = ("market_value", "notional", "cash")
_IN_PERCENT = ("yield", "yield_to_worst", "_coupon", "_rate")
_FRACTIONS = ("_weight", "_return", "_coverage", "_cost")
_IN_YEARS = ("_duration", "_duration_to_worst", "years_to_maturity")


@dataclass(frozen=True)
class Measure:
    label: str
    unit: str
    decimals: int
    values: list[float | None]


def measures(analytics: pa.Table | None, all_days: Days) -> list[Measure]:
    if analytics is None:
        return []
    found = [
        _measure(analytics, field.name, all_days)
        for field in analytics.schema
        if (pa.types.is_floating(field.type) or pa.types.is_integer(field.type))
        and not field.name.endswith("_divisor")
    ]
    return [measure for measure in found if any(value is not None for value in measure.values)]


def _measure(analytics: pa.Table, name: str, all_days: Days) -> Measure:
    values, unit = floats_of(analytics, name), ""
    decimals = 0 if pa.types.is_integer(analytics[name].type) else 2
    if name in _AMOUNTS:
        divisor, unit = scale_of(np.abs(values[np.isfinite(values)]).max(initial=0))
        values = values / divisor
    elif name.endswith(_FRACTIONS):
        values, unit = values * 100, "%"
        decimals = 3 if name.endswith(("_return", "_cost")) else 2
    elif name.endswith(_IN_PERCENT):
        unit = "%"
    elif name.endswith(_IN_YEARS):
        unit = " y"
    elif decimals and not (np.abs(values) >= 10).any():
        # Such as an exchange rate.
        decimals = 4
    # Two more decimals than are shown keep the line smooth.
    shown = on_days(all_days, days_of(analytics, "date"), values, decimals + 2)
    return Measure(words(name), unit, decimals, shown)

"""The `price_checks` dataset: every quote rejected, missing or warned of."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from indexmill.core.arrays import Days, Floats, arrow_column

SCHEMA = pa.schema(
    {
        "date": pa.date32(),
        "bond_id": pa.string(),
        "check": pa.string(),
        "action": pa.string(),
        **dict.fromkeys(("quote", "price_used", "value", "limit"), pa.float64()),
    }
)


def findings(check: str, action: str, days: Days, ids: pa.Array, **figures: Floats) -> pa.Table:
    """`figures` are any of quote, price_used, value (what was measured) and limit."""
    count = len(days)
    numbers = (arrow_column(figures.get(name, np.full(count, np.nan))) for name in SCHEMA.names[4:])
    texts = (ids.cast(pa.string()), pa.repeat(check, count), pa.repeat(action, count))
    return pa.Table.from_arrays([arrow_column(days), *texts, *numbers], schema=SCHEMA)


def in_order(parts: Sequence[pa.Table]) -> pa.Table:
    keys = [(name, "ascending") for name in ("date", "bond_id", "check")]
    return pa.concat_tables([SCHEMA.empty_table(), *parts]).sort_by(keys)

"""Panels of days by bonds or indices: their sums, and their rows as datasets."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from indexmill.bonds.compiled import cached
from indexmill.core.arrays import Days, Floats, Ints, arrow_column


def index_sums(
    panels: Sequence[Floats], bond: Ints, index: Ints, amount: Floats, index_count: int
) -> list[Floats]:
    """For each panel of days by bonds, the sums of value x amount as a panel of days by indices.

    `bond`, `index` and `amount` have one entry for each holding. The holdings are added in that order, so
    the bits depend neither on the number of days nor on the processor, as those of `numpy.sum` can.
    """
    by_bond = np.ascontiguousarray(np.concatenate(panels, dtype=np.float64).T)
    sums = np.zeros((index_count, by_bond.shape[1]))
    _add_holdings(by_bond, bond.astype(np.int64), index.astype(np.int64), amount.astype(np.float64), sums)
    return np.split(sums.T, len(panels))


@cached
def _add_holdings(by_bond: Floats, bond: Ints, index: Ints, amount: Floats, sums: Floats) -> None:
    for holding in range(len(bond)):
        values, total, size = by_bond[bond[holding]], sums[index[holding]], amount[holding]
        for cell in range(len(values)):
            total[cell] += values[cell] * size


def ratio(numerator: Floats, denominator: Floats, otherwise: float = np.nan) -> Floats:
    """The quotient, or `otherwise` where the denominator is 0."""
    shape = np.broadcast_shapes(np.shape(numerator), np.shape(denominator))
    return np.divide(
        numerator, denominator, out=np.full(shape, otherwise, np.float64), where=denominator != 0
    )


def panel_rows(days: Days, key: str, ids: pa.Array, panels: Mapping[str, Any]) -> pa.Table:
    """A row for each day and id, from panels that broadcast to days by ids. NaN becomes null."""
    shape = (len(days), len(ids))
    return pa.table(
        {
            "date": arrow_column(np.repeat(days, len(ids))),
            key: ids.take(np.tile(np.arange(len(ids)), len(days))),
            **{name: arrow_column(np.broadcast_to(panel, shape).ravel()) for name, panel in panels.items()},
        }
    )


def level_rows(days: Days, index_ids: pa.Array, levels: Mapping[str, Floats]) -> pa.Table:
    """The `levels` dataset, from one panel of days by indices for each return type."""
    each_type = index_ids.take(np.repeat(np.arange(len(index_ids)), len(levels)))
    panel = np.stack(list(levels.values()), axis=2).reshape(len(days), -1)
    names = np.tile(np.array(list(levels), dtype=object), len(index_ids))
    return panel_rows(days, "index_id", each_type, {"return_type": names, "level": panel})

"""Panels of days by bonds or indices: their sums, and their rows as datasets."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from indexmill.bonds.compiled import cached
from indexmill.core.arrays import Days, Floats, Ints, arrow_column

_ARROW_TYPES = {"f": pa.float64(), "M": pa.date32(), "b": pa.bool_()}


def index_sums(
    panels: Sequence[Floats], bond: Ints, index: Ints, amount: Floats, index_count: int
) -> list[Floats]:
    """For each panel of days by bonds, the sums of value x amount as a panel of days by indices.

    `bond`, `index` and `amount` have one entry for each holding. The holdings are added in that order, so
    the bits depend neither on the number of days nor on the processor, as those of `numpy.sum` can.
    """
    holdings = bond.astype(np.int64), index.astype(np.int64), amount.astype(np.float64)
    sums = np.zeros((len(panels), index_count, len(panels[0])))
    for panel, of_panel in zip(panels, sums, strict=True):
        _add_holdings(
            np.array(np.broadcast_to(panel, panels[0].shape).T, np.float64, order="C"), *holdings, of_panel
        )
    return list(sums.transpose(0, 2, 1))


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
            "date": _column(days[:, None], shape),
            key: ids.take(np.tile(np.arange(len(ids)), len(days))),
            **{name: _column(np.asarray(panel), shape) for name, panel in panels.items()},
        }
    )


def _column(panel: np.ndarray, shape: tuple[int, int]) -> pa.Array:
    """Arrow's own conversion looks at one value at a time, and takes as long as valuing the bonds does."""
    count, kind = shape[0] * shape[1], _ARROW_TYPES.get(panel.dtype.kind)
    if panel.size and not any(panel.strides) and kind == pa.date32() and np.isnat(panel.flat[0]):
        return pa.nulls(count, kind)
    values = (panel if panel.shape == shape else np.broadcast_to(panel, shape)).ravel()
    if kind is None:
        return arrow_column(values)
    if kind == pa.bool_():
        return pa.Array.from_buffers(kind, count, [None, _bits(values)])
    is_null = np.isnan(values)
    data = values.view(np.int64).astype(np.int32) if kind == pa.date32() else values
    return pa.Array.from_buffers(
        kind, count, [_bits(~is_null) if is_null.any() else None, pa.py_buffer(data)]
    )


def _bits(flags: np.ndarray) -> pa.Buffer:
    return pa.py_buffer(np.packbits(flags, bitorder="little"))


def level_rows(days: Days, index_ids: pa.Array, levels: Mapping[str, Floats]) -> pa.Table:
    """The `levels` dataset, from one panel of days by indices for each return type."""
    each_type = index_ids.take(np.repeat(np.arange(len(index_ids)), len(levels)))
    panel = np.stack(list(levels.values()), axis=2).reshape(len(days), -1)
    names = np.tile(np.array(list(levels), dtype=object), len(index_ids))
    return panel_rows(days, "index_id", each_type, {"return_type": names, "level": panel})

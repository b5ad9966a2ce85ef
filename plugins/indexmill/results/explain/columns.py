"""Arrow columns as NumPy arrays, and back.

`to_numpy` and `pa.array` would import pandas, which takes longer than an explanation does.
"""

from collections.abc import Mapping

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from indexmill.core.arrays import as_days
from indexmill.core.text_columns import text_array


def to_numpy(column: pa.ChunkedArray) -> np.ndarray:
    """Dates as days, text as objects, and the rest as floats. Nulls become NaT, None and NaN."""
    array = column.combine_chunks()
    if pa.types.is_string(array.type):
        coded = array.dictionary_encode(null_encoding="encode")
        return np.array(coded.dictionary.to_pylist(), object)[_floats(coded.indices).astype(int)]
    return as_days(_floats(array.cast(pa.int32()))) if pa.types.is_date32(array.type) else _floats(array)


def to_table(columns: Mapping[str, np.ndarray]) -> pa.Table:
    """The way back, with booleans too."""
    return pa.Table.from_arrays([_to_arrow(values) for values in columns.values()], list(columns))


def _floats(array: pa.Array) -> np.ndarray:
    batch = pa.RecordBatch.from_arrays([array.cast(pa.float64())], ["values"])
    return batch.to_tensor(null_to_nan=True).to_numpy()[:, 0] if len(array) else np.empty(0)


def _to_arrow(values: np.ndarray) -> pa.Array:
    if values.dtype == object:
        codes = {text: code for code, text in enumerate(set(values) - {None})}
        coded = _to_arrow(np.array([codes.get(text) for text in values], float))
        return text_array(list(codes)).cast(pa.string()).take(coded.cast(pa.int64()))
    if values.dtype.kind == "M":
        days = np.where(np.isnat(values), np.nan, as_days(values).astype(float))
        return _to_arrow(days).cast(pa.int32()).cast(pa.date32())
    # Adding 0 turns -0 into 0.
    numbers = pa.Array.from_buffers(pa.float64(), len(values), [None, pa.py_buffer(values + 0.0)])
    known = pc.if_else(pc.is_nan(numbers), pa.nulls(len(values), pa.float64()), numbers)
    return known.cast(pa.bool_()) if values.dtype == bool else known

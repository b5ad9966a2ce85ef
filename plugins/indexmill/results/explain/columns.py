"""Between Arrow and NumPy by their buffers. Arrow's own conversions import pandas, which takes longer than
an explanation does."""

from collections.abc import Mapping

import numpy as np
import pyarrow as pa

from indexmill.core.arrays import as_days


def to_numpy(column: pa.ChunkedArray) -> np.ndarray:
    """Dates as days, text as objects, and the rest as floats. Nulls become NaT, None and NaN."""
    if pa.types.is_string(column.type):
        coded = column.combine_chunks().dictionary_encode(null_encoding="encode")
        return np.array(coded.dictionary.to_pylist(), dtype=object)[_values(coded.indices, np.int32)]
    array = column.combine_chunks()
    is_null = _values(array.is_null().cast(pa.uint8()), np.bool_)
    if pa.types.is_date32(array.type):
        return np.where(is_null, np.datetime64("NaT", "D"), as_days(_values(array, np.int32)))
    return np.where(is_null, np.nan, _values(array.cast(pa.float64()), np.float64))


def to_table(columns: Mapping[str, np.ndarray]) -> pa.Table:
    """The way back, with booleans too."""
    return pa.Table.from_arrays([_to_arrow(values) for values in columns.values()], list(columns))


def _values(array: pa.Array, kind: type[np.generic]) -> np.ndarray:
    return np.frombuffer(array.buffers()[1] or b"", kind)[array.offset :][: len(array)]


def _to_arrow(values: np.ndarray) -> pa.Array:
    if values.dtype == object:
        codes: dict[str | None, int] = {}
        coded = np.array([codes.setdefault(text, len(codes)) for text in values.tolist()], np.int32)
        encoded = [(text or "").encode() for text in codes]
        ends = np.cumsum([0, *map(len, encoded)], dtype=np.int32)
        texts = _array(
            pa.string(), np.array([text is not None for text in codes], bool), ends, b"".join(encoded)
        )
        return texts.take(_array(pa.int32(), np.ones(len(coded), bool), coded))
    if values.dtype == bool:
        return _array(pa.bool_(), np.ones(len(values), bool), np.packbits(values, bitorder="little"))
    if values.dtype.kind == "M":
        return _array(pa.date32(), ~np.isnat(values), as_days(values).astype(np.int32))
    # Adding 0 turns -0 into 0.
    return _array(pa.float64(), ~np.isnan(values), values + 0.0)


def _array(kind: pa.DataType, is_valid: np.ndarray, *data: object) -> pa.Array:
    buffers = map(pa.py_buffer, (np.packbits(is_valid, bitorder="little"), *data))
    return pa.Array.from_buffers(kind, len(is_valid), list(buffers))

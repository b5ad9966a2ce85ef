"""Array types, and the passage between Arrow tables and NumPy."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

# Calendars use this module and must load quickly, so Arrow is imported where it is needed.
if TYPE_CHECKING:
    import pyarrow as pa

Days: TypeAlias = NDArray[Any]
"""Always `datetime64[D]`, with NaT for no date. NumPy's own types cannot say that its items are dates."""
Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Bools: TypeAlias = NDArray[np.bool_]
Texts: TypeAlias = NDArray[np.object_]

NO_DAY = np.datetime64("NaT", "D")
ONE_DAY = np.timedelta64(1, "D")


def as_days(values: object) -> Days:
    """Dates, ISO text or arrays of either, as `datetime64[D]`."""
    return np.asarray(values, dtype="datetime64[D]")


def days_of(table: pa.Table, column: str) -> Days:
    return as_days(table[column].to_numpy())


def floats_of(table: pa.Table, column: str) -> Floats:
    """Nulls become NaN."""
    return np.asarray(table[column].cast("float64").to_numpy(), dtype=np.float64)


def ints_of(table: pa.Table, column: str, default: int = 0) -> Ints:
    return np.asarray(table[column].cast("int64").fill_null(default).to_numpy(), dtype=np.int64)


def bools_of(table: pa.Table, column: str) -> Bools:
    return np.asarray(table[column].fill_null(False).to_numpy(), dtype=np.bool_)


def texts_of(table: pa.Table, column: str) -> Texts:
    """Nulls become the empty string."""
    return np.asarray(table[column].cast("string").fill_null("").to_numpy(), dtype=object)


def arrow_column(values: NDArray[np.generic]) -> pa.Array:
    """NaN and NaT become null."""
    import pyarrow as pa

    return pa.array(values, pa.string() if values.dtype == object else None, from_pandas=True)


def positions(values: pa.Array | pa.ChunkedArray | Iterable[str], among: pa.Array) -> Ints:
    """Where each text value stands in `among`, or -1."""
    import pyarrow as pa
    import pyarrow.compute as pc

    if not isinstance(values, pa.Array | pa.ChunkedArray):
        values = pa.array(values, pa.string())
    if pa.types.is_dictionary(values.type):
        coded = values.combine_chunks() if isinstance(values, pa.ChunkedArray) else values
        codes = coded.indices.to_numpy().astype(np.int64)
        return codes if coded.dictionary.equals(among) else positions(coded.dictionary, among)[codes]
    found = pc.index_in(values, value_set=among).fill_null(-1)
    return np.asarray(found.to_numpy(), dtype=np.int64)

"""Columns as text, made in Arrow: Python takes longer over twenty years of levels than reading them does."""

from array import array
from collections.abc import Callable, Sequence
from itertools import accumulate

import pyarrow as pa
import pyarrow.compute as pc

# Between these bounds Arrow writes a number as Python does. Beyond them, the two spell exponents differently.
_PLAIN_FROM, _PLAIN_BELOW = 1e-4, 1e9


def text_array(texts: Sequence[str]) -> pa.Array:
    """Built from buffers, since converting a Python value makes Arrow import pandas."""
    encoded = [text.encode(errors="replace") for text in texts]
    offsets = array("q", accumulate(map(len, encoded), initial=0))
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(b"".join(encoded))]
    return pa.Array.from_buffers(pa.large_string(), len(encoded), buffers)


def cell_texts(column: pa.ChunkedArray, escape: Callable[[str], str] = str) -> pa.Array:
    """Each value as text; a number in the fewest digits that read back to the same bits."""
    values = column.combine_chunks()
    if pa.types.is_floating(values.type):
        # A bond's figures repeat in each index that holds it. As bits, 0 and -0 stay apart.
        coded = values.cast(pa.float64()).view(pa.int64()).dictionary_encode(null_encoding="encode")
        return _number_texts(coded.dictionary.view(pa.float64())).take(coded.indices)
    if pa.types.is_date(values.type):
        values = values.cast(pa.date32())
    if values.type not in (pa.string(), pa.date32(), pa.bool_()):
        return text_array([escape(_text(value)) for value in values.to_pylist()])
    # Days and ids repeat, so each is made into text once.
    coded = values.dictionary_encode(null_encoding="encode")
    return text_array([escape(_text(value)) for value in coded.dictionary.to_pylist()]).take(coded.indices)


def joined(columns: Sequence[pa.Array], separator: str) -> pa.Array:
    return pc.binary_join_element_wise(*columns, text_array([separator])[0])


def _number_texts(numbers: pa.Array) -> pa.Array:
    bounds = pa.py_buffer(array("d", [0, _PLAIN_FROM, _PLAIN_BELOW]))
    zero, low, high = pa.Array.from_buffers(pa.float64(), 3, [None, bounds])
    size = pc.abs(numbers)
    is_plain = pc.or_(pc.equal(size, zero), pc.and_(pc.greater_equal(size, low), pc.less(size, high)))
    is_other = pc.or_kleene(pc.is_null(numbers), pc.invert(is_plain))
    others = numbers.filter(is_other).to_pylist()
    texts = ["" if n is None or n != n else repr(n).removesuffix(".0") for n in others]
    return pc.replace_with_mask(numbers.cast(pa.large_string()), is_other, text_array(texts))


def _text(value: object) -> str:
    if isinstance(value, list):
        return ";".join(map(str, value))
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None else str(value)

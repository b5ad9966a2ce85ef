"""Doing a piece of work once for all the indices of an end of day that ask for the same one.

Work is known by the content of all that it depends on, so no result can depend on which indices run together.
"""

import hashlib
from collections import OrderedDict
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import fields, is_dataclass
from datetime import date
from pathlib import Path
from threading import Lock
from typing import Any, TypeVar

import numpy as np
import pyarrow as pa

T = TypeVar("T")

_MOST_KEPT = {"input": 48}
_MOST_KEPT_OF_OTHERS = 4
"""Of each kind. A result can be as large as a market, and indices that agree tend to run in a row."""
_kept: list[dict[str, OrderedDict[bytes, Any]]] = []
_lock = Lock()


@contextmanager
def sharing() -> Iterator[None]:
    """Outside this block nothing is shared."""
    _kept.append({})
    try:
        yield
    finally:
        _kept.pop()


def shared(kind: str, depends_on: tuple[object, ...], work: Callable[[], T]) -> T:
    """The result of `work`, which nobody may change."""
    with _lock:
        results = _kept[0].setdefault(kind, OrderedDict()) if _kept else None
    try:
        key = None if results is None else content_digest(depends_on)
    except TypeError:
        # Another package's family may hold anything.
        key = None
    if results is None or key is None:
        return work()
    with _lock:
        if key in results:
            results.move_to_end(key)
            return results[key]
    result = work()
    with _lock:
        results[key] = result
        if len(results) > _MOST_KEPT.get(kind, _MOST_KEPT_OF_OTHERS):
            results.popitem(last=False)
    return result


def content_digest(value: object) -> bytes:
    """Different values never share a digest. Equal ones may not either, if laid out differently."""
    digest = hashlib.sha256(type(value).__qualname__.encode() + b"\0")
    if value is None or isinstance(value, str | int | float | date | Path | np.generic):
        digest.update(repr(value).encode())
    elif isinstance(value, np.ndarray):
        digest.update(f"{value.dtype}{value.shape}".encode())
        digest.update(repr(value.tolist()).encode() if value.dtype.kind in "OT" else value.tobytes())
    elif isinstance(value, pa.Table | pa.Array | pa.ChunkedArray):
        table, sink = value if isinstance(value, pa.Table) else pa.table({"": value}), pa.BufferOutputStream()
        with pa.ipc.new_stream(sink, table.schema) as writer:
            writer.write(table)
        digest.update(sink.getvalue())
    elif isinstance(value, Mapping):
        digest.update(content_digest(list(value.items())))
    elif isinstance(value, list | tuple):
        digest.update(b"".join(map(content_digest, value)))
    elif is_dataclass(value):
        digest.update(content_digest([getattr(value, field.name) for field in fields(value)]))
    else:
        raise TypeError(f"A {type(value).__name__} has no digest.")
    return digest.digest()

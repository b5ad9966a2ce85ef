"""Keeping a second core busy. NumPy, Arrow, DuckDB and the kernels all release Python's lock."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

T = TypeVar("T")


@contextmanager
def one_ahead(items: Iterator[T]) -> Iterator[Iterator[T]]:
    """The same items and errors in the same order, each made on another thread while the last is used.

    No item may be None. The thread has ended when the block does.
    """
    with ThreadPoolExecutor(1) as thread:

        def made_ahead() -> Iterator[T]:
            coming = thread.submit(next, items, None)
            while (item := coming.result()) is not None:
                coming = thread.submit(next, items, None)
                yield item

        yield made_ahead()

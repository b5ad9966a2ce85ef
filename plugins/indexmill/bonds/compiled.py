"""Compiling kernels, and running them over arrays that broadcast.

Inside a kernel a date is a count of days since 1970-01-01. No kernel allocates, uses fast maths or
lets one element's result depend on another's, so the bits are the same for any shape or thread count.
"""

import hashlib
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from indexmill.core.arrays import Days, Floats, Ints, as_days, days_of
from indexmill.core.errors import InvalidInput

NOT_A_DAY = np.iinfo(np.int64).min
"""NaT, as a count of days."""
NEVER = np.iinfo(np.int64).max
"""A day after every other."""
TILE = 64
"""Kernels go down this many days of one bond at a time: its period is reused, and the cache stays warm."""

Function = TypeVar("Function", bound=Callable[..., Any])
Grid: TypeAlias = NDArray[Any]

# Without reference counts, passing an array to a helper costs nothing.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_WITHOUT_KERNELS = ("book", "cpi", "curves", "inflation", "missing", "roll_dates", "unused_terms")
_SOURCES = [path for path in sorted(Path(__file__).parent.glob("*.py")) if path.stem not in _WITHOUT_KERNELS]
_DIGEST = hashlib.sha256(b"".join(path.read_bytes() for path in _SOURCES)).hexdigest()[:12]


def helper(function: Function, *, forceinline: bool = False) -> Function:
    """A function that only kernels call."""
    # Left unsaid, `forceinline` passes to all that an inlined helper calls, and compiling takes minutes.
    options: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True, "forceinline": forceinline}
    dispatcher = numba.njit(**options)(function)
    # Numba would compile it again for each constant that it is given.
    typed = dispatcher.get_call_template
    dispatcher.get_call_template = lambda types, named: typed(tuple(map(numba.types.unliteral, types)), named)
    return cast(Function, dispatcher)


def inlined(function: Function) -> Function:
    """A helper on the path of every element, where passing the look-up tables would cost most of the time."""
    return helper(function, forceinline=True)


def spliced(function: Function) -> Function:
    """A helper that is compiled only as part of its caller. Any other compiles all that it calls, again."""
    return cast(Function, numba.njit(inline="always", **_OPTIONS)(function))


def cached(function: Callable[..., None], **options: Any) -> Any:
    """Compiled, and kept on disk where there is a writable folder for it."""
    try:
        return numba.njit(nogil=True, cache=True, **options)(function)
    except RuntimeError:
        return numba.njit(nogil=True, **options)(function)


class Kernel:
    """A function compiled on first use, once for every layout of its arrays, and cached on disk."""

    def __init__(self, function: Callable[..., None]) -> None:
        # Numba's cache watches the kernel's own file only, and would miss a change to a helper.
        function.__qualname__ += f"_{_DIGEST}"
        self._dispatcher = cached(function, **_OPTIONS)
        self._entry: Callable[..., None] | None = None

    def over(
        self,
        constants: Callable[[], tuple[object, ...]],
        inputs: Sequence[Grid],
        outputs: int,
        per_thread: int,
    ) -> Floats:
        """Call `function(*constants(), *inputs, out)` on the inputs broadcast and folded to two dimensions.

        The result has one plane of the broadcast shape for each output. A thread is worth starting
        for `per_thread` elements. Each calls `constants` itself, so as to have its own scratch space.
        """
        broadcast = np.broadcast(*inputs)
        out = np.empty((outputs, *broadcast.shape))
        if broadcast.size == 0:
            return out
        columns = broadcast.shape[-1] if broadcast.ndim > 1 else 1
        grids: list[Grid] = [np.broadcast_to(each, broadcast.shape).reshape(-1, columns) for each in inputs]
        grids.append(out.reshape(outputs, -1, columns))
        entry = self._entry or self._compile(constants(), grids)
        threads = min(thread_count(), broadcast.size // per_thread) if broadcast.size > per_thread else 1
        if threads == 1:
            entry(*constants(), *grids)
            return out
        axis = -1 if columns > len(grids[0]) else -2
        parts = zip(*(np.array_split(grid, threads, axis) for grid in grids), strict=True)
        # A pool that ends with the call leaves no thread behind for a fork to lose.
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(lambda part: entry(*constants(), *part), parts))
        return out

    def _compile(self, constants: tuple[object, ...], grids: list[Grid]) -> Callable[..., None]:
        *inputs, out = (numba.typeof(grid).copy(layout="A") for grid in grids)
        signature = (*map(numba.typeof, constants), *(each.copy(readonly=True) for each in inputs), out)
        self._dispatcher.compile(signature)
        self._entry = entry = self._dispatcher.overloads[signature].entry_point
        return entry


def thread_count() -> int:
    setting = os.environ.get("INDEXMILL_THREADS")
    if not setting:
        return numba.config.NUMBA_DEFAULT_NUM_THREADS  # type: ignore[attr-defined]
    if not setting.isdecimal() or int(setting) < 1:
        raise InvalidInput(f"INDEXMILL_THREADS must be a whole number from 1 up, not {setting!r}.")
    return int(setting)


def day_numbers(days: object) -> Ints:
    return as_days(days).view(np.int64)


def visible_days(table: pa.Table) -> Ints:
    """The day from which each row counts. Outside a run, which adds `visible_on`, that is its `known_on`."""
    return day_numbers(days_of(table, "visible_on" if "visible_on" in table.column_names else "known_on"))


def month_numbers(days: Days) -> Ints:
    """Months since January 1970."""
    return days.astype("datetime64[M]").view(np.int64)


def days_from_numbers(numbers: Floats) -> Any:
    """A kernel's dates, as `datetime64[D]`. NaN becomes NaT."""
    missing = np.isnan(numbers)
    return as_days(np.where(missing, NOT_A_DAY, np.where(missing, 0, numbers).astype(np.int64)))[()]

"""Choosing among the quotes that several sources give for one bond and day."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from indexmill.core.arrays import Bools, Days, Floats, Ints, days_of, floats_of, positions
from indexmill.engine.prices import quote_keys


@dataclass(frozen=True)
class Candidates:
    """The quotes that compete, by security, day and priority."""

    rows: Ints
    """Where each stands among the loaded rows."""
    days: Days
    securities: Ints
    bid: Floats
    ask: Floats
    """The bid, where the quote has none."""
    rank: Ints
    """The source's place in the rulebook's priority. Sources that it does not list share the last."""
    follows_rival: Bools
    """Whether the row before is for the same security and day."""


def source_ranks(names: Sequence[str | None], priority: Sequence[str]) -> list[int]:
    listed = [name.casefold() for name in priority]
    return [listed.index(n.casefold()) if n and n.casefold() in listed else len(listed) for n in names]


def candidates(loaded: pa.Table, ids: pa.Array, priority: Sequence[str] | None) -> Candidates:
    """Each source's latest load, where `loaded` is in the order of loading.

    A row with no source corrects every row before it, and any later row corrects it. Among sources of one
    rank, the later load leads. With None for `priority`, sources are not told apart.
    """
    days, securities = days_of(loaded, "date"), positions(loaded["bond_id"], ids)
    keys = quote_keys(days, securities)
    order = np.argsort(keys, kind="stable")
    order = order[securities[order] >= 0]
    is_last = np.diff(keys[order], append=np.iinfo(np.int64).max) != 0
    has_sources = "source" in loaded.column_names and loaded["source"].null_count < len(loaded)
    if priority is None or not has_sources or is_last.all():
        order = order[is_last]
        rank = np.zeros(len(order), np.int64)
    else:
        order, rank = _by_priority(loaded["source"], order, is_last, priority)
    bid, ask = floats_of(loaded, "bid")[order], floats_of(loaded, "ask")[order]
    follows_rival = np.diff(keys[order], prepend=-1) == 0
    return Candidates(
        order, days[order], securities[order], bid, np.where(np.isnan(ask), bid, ask), rank, follows_rival
    )


def _by_priority(
    sources: pa.ChunkedArray, order: Ints, is_last: Bools, priority: Sequence[str]
) -> tuple[Ints, Ints]:
    lowered = pc.utf8_lower(sources)
    names = lowered.unique().drop_null()
    source = positions(lowered, names)[order]
    quote: Ints = np.cumsum(is_last) - is_last
    place = np.arange(len(order))
    last_unsourced = np.full(quote[-1] + 1, -1)
    np.maximum.at(last_unsourced, quote[source < 0], place[source < 0])
    is_current = np.where(source < 0, is_last, place > last_unsourced[quote])
    of_source = (quote * (len(names) + 1) + source)[is_current]
    kept = place[is_current][len(of_source) - 1 - np.unique(of_source[::-1], return_index=True)[1]]
    rank = np.array(source_ranks([*names.to_pylist(), None], priority), np.int64)[source[kept]]
    by_priority = np.lexsort((-kept, rank, quote[kept]))
    return order[kept][by_priority], rank[by_priority]

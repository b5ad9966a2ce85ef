"""Weights under caps on groups that overlap, such as countries, industries and issuers.

Each group that is full gets a factor below 1, and a bond weighs its size times its groups' factors. Only one
set of such weights meets every cap; with one field it is plain pro-rata capping. The factors are found by
capping field after field until nothing moves, a loop that SQL has no quick form of.
"""

from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

Floats = NDArray[np.float64]

SETTLED = 1e-13
"""No weight has moved by more of itself in a whole round."""
ROUNDING = 1e-12
FIRST_ROUNDS, MOST_ROUNDS = 100, 2000


class Partition(NamedTuple):
    """One field's groups: each bond's group, and each group's cap."""

    group: NDArray[np.intp]
    caps: Floats


def model(dbt: Any, session: Any) -> pa.Table:
    dbt.config(materialized="table")
    rows = dbt.ref("int_general__groups").filter("size > 0").order("review_date, field, bond_id")
    return weighed(rows.to_arrow_table())


def weighed(rows: pa.Table) -> pa.Table:
    """`rows` has one for each review, capped field and member, in that order."""
    columns = {"weight": pa.float64(), "cap_multiple": pa.float64()}
    parts = [pa.schema([*rows.select(["review_date", "bond_id"]).schema, *columns.items()]).empty_table()]
    for of_review in _runs_of(rows, "review_date"):
        fields = _runs_of(of_review, "field")
        bonds = fields[0]
        named = [("bond_id", "bond_cap", bonds), ("issuer", "issuer_cap", bonds)]
        named += [("class", "cap", field) for field in fields]
        partitions = [_partition(of[name], of[cap][0].as_py()) for name, cap, of in named]
        weights, multiple = capped(bonds["size"].to_numpy(), partitions)
        found = [bonds["review_date"], bonds["bond_id"], weights, np.full(len(bonds), multiple)]
        parts.append(pa.table(found, schema=parts[0].schema))
    return pa.concat_tables(parts)


def capped(sizes: Floats, partitions: list[Partition]) -> tuple[Floats, float]:
    """The weights, and the least multiple of the caps that they meet: 1 if the caps can all hold."""
    multiple = max(1, *(1 / each.caps.sum() for each in partitions))
    # Caps that conflict drive the factors to 0.
    with np.errstate(all="ignore"):
        weights, is_settled = _in_turn(sizes, partitions, multiple, FIRST_ROUNDS)
    if not is_settled:
        multiple = max(multiple, _least_multiple(partitions))
        weights, _ = _in_turn(sizes, partitions, multiple, MOST_ROUNDS)
    reached = max((np.bincount(each.group, weights) / each.caps).max() for each in partitions)
    return weights, float(reached) if reached > 1 + ROUNDING else 1.0


def _in_turn(sizes: Floats, partitions: list[Partition], multiple: float, rounds: int) -> tuple[Floats, bool]:
    """The weights, and whether they have settled."""
    weights, factors = sizes / sizes.sum(), [np.ones(len(each.caps)) for each in partitions]
    for _ in range(rounds):
        is_settled = True
        for position, (group, caps) in enumerate(partitions):
            # Its own earlier cut is undone first, since another field may have relieved the group.
            before, uncut = weights, weights / factors[position][group]
            rates = _rates(np.bincount(group, uncut), caps * multiple)
            weights, factors[position] = uncut * rates[group], rates / rates.max()
            is_settled &= bool((np.abs(weights - before) <= SETTLED * before).all())
        if is_settled:
            return weights, True
    return weights, False


def _rates(sizes: Floats, caps: Floats) -> Floats:
    """The weight of each unit of each group's size, under pro-rata capping."""
    full_at = caps / sizes
    order = np.argsort(full_at, kind="stable")
    # As in the macro shared_up_to_ceilings: of the rates if all groups before were full, the highest holds.
    left = 1 - (np.cumsum(caps[order]) - caps[order])
    return np.minimum(full_at, (left / np.cumsum(sizes[order][::-1])[::-1]).max())


def _least_multiple(partitions: list[Partition]) -> float:
    """One over the most weight that fits under the caps, rounded so that no solver's last bits count."""
    from scipy.optimize import linprog
    from scipy.sparse import coo_array, vstack

    bonds = np.arange(len(partitions[0].group))
    groups = vstack([coo_array((np.ones(len(bonds)), (each.group, bonds))) for each in partitions])
    caps = np.concatenate([each.caps for each in partitions])
    room = -linprog(-np.ones(len(bonds)), A_ub=groups, b_ub=caps).fun
    return float(np.ceil(round(1e4 / room, 5)) / 1e4)


def _partition(labels: pa.ChunkedArray, cap: float) -> Partition:
    """Bonds with no label are one group with no cap."""
    encoded = labels.combine_chunks().dictionary_encode(null_encoding="encode")
    is_unlabelled = encoded.dictionary.is_null().to_numpy(zero_copy_only=False)
    return Partition(encoded.indices.to_numpy().astype(np.intp), np.where(is_unlabelled, 1.0, cap))


def _runs_of(rows: pa.Table, column: str) -> list[pa.Table]:
    ends = pc.run_end_encode(rows[column].combine_chunks()).run_ends.to_pylist()
    return [rows.slice(start, end - start) for start, end in zip([0, *ends], ends, strict=False)]

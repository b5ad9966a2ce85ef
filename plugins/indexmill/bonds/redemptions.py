"""What can repay a bond before its maturity: sinks, announced calls and call schedules."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from indexmill.bonds.compiled import NEVER, Grid, day_numbers, helper, visible_days
from indexmill.bonds.lookups import Lookups
from indexmill.bonds.schedule import adjusted
from indexmill.bonds.terms import Terms
from indexmill.core.arrays import Ints, days_of, floats_of, ints_of, positions

SINK, ANNOUNCED_CALL, CALL_OPTION = range(3)
PAR = 100.0

_REDEMPTION = np.dtype(
    [
        ("bond", "i8"),
        ("kind", "i8"),
        ("day", "i8"),
        ("known_on", "i8"),
        ("load_id", "i8"),
        ("visible_on", "i8"),
        ("replaced_on", "i8"),
        ("price", "f8"),
        ("factor", "f8"),
    ]
)


class Redemptions(NamedTuple):
    records: Grid
    """In the order of bond, kind, day and version."""
    scheduled_from: Ints
    """By row of `bonds`, the first day on which a sink or an announced call is visible."""
    callable_from: Ints
    """And the first on which a call schedule is."""


def read_redemptions(
    bonds: pa.Table, terms: Grid, events: pa.Table | None, call_schedule: pa.Table | None
) -> Redemptions:
    """Points `terms` at its slices of the records."""
    ids, parts = pc.unique(bonds["bond_id"]), [np.empty(0, _REDEMPTION)]
    if events is not None and len(events):
        parts.append(_records(events, ids, positions(events["event"], pa.array(["sink", "call"]))))
    if call_schedule is not None and len(call_schedule):
        parts.append(_records(call_schedule, ids, CALL_OPTION))
    records = np.concatenate(parts)
    records = _in_versions(records[(records["bond"] >= 0) & (records["kind"] >= 0)])
    owners = positions(bonds["bond_id"], ids)
    terms["redemptions_from"], terms["redemptions_to"] = np.searchsorted(
        records["bond"], [owners, owners + 1]
    )

    def first_visible(chosen: Grid) -> Ints:
        days = np.full(len(ids) + 1, NEVER)
        np.minimum.at(days, chosen["bond"], chosen["visible_on"])
        return days[owners]

    is_option = records["kind"] == CALL_OPTION
    return Redemptions(records, first_visible(records[~is_option]), first_visible(records[is_option]))


def _in_versions(records: Grid) -> Grid:
    """Sorted, each with the day on which a later version replaces it. Any later notice replaces a call."""
    dates = np.where(records["kind"] == ANNOUNCED_CALL, 0, records["day"])
    facts = np.stack([dates, records["kind"], records["bond"]])
    order = np.lexsort([-records["day"], records["load_id"], records["known_on"], *facts])
    records = records[order]
    replaced_on, visible_on = records["replaced_on"], records["visible_on"]
    for at in np.flatnonzero((np.diff(facts[:, order]) == 0).all(axis=0))[::-1]:
        replaced_on[at] = min(visible_on[at + 1], replaced_on[at + 1])
    return records


def _records(table: pa.Table, ids: pa.Array, kinds: Ints | int) -> Grid:
    records = np.zeros(len(table), _REDEMPTION)
    records["bond"], records["kind"] = positions(table["bond_id"], ids), kinds
    records["day"], records["known_on"] = (day_numbers(days_of(table, name)) for name in ("date", "known_on"))
    records["visible_on"], records["replaced_on"] = visible_days(table), NEVER
    records["load_id"] = ints_of(table, "load_id") if "load_id" in table.column_names else 0
    records["price"] = np.nan_to_num(floats_of(table, "price"), nan=PAR)
    records["factor"] = floats_of(table, "factor") if "factor" in table.column_names else np.nan
    return records


@helper
def next_record(bond: Terms, records: Grid, kind: int, at: int, known_by: int) -> int:
    """From position `at`, the bond's next record of a kind, in its latest visible version; or -1."""
    for k in range(at, bond.redemptions_to):
        if records[k].kind == kind and records[k].visible_on <= known_by < records[k].replaced_on:
            return k
    return -1


@helper
def records_around(
    bond: Terms, lookups: Lookups, records: Grid, kind: int, day: int, known_by: int
) -> tuple[int, int]:
    """The last record of a kind that falls due by the day, and the first after it. Either can be -1."""
    before, at = -1, next_record(bond, records, kind, bond.redemptions_from, known_by)
    while at >= 0 and adjusted(bond, lookups, records[at].day) <= day:
        before, at = at, next_record(bond, records, kind, at + 1, known_by)
    return before, at

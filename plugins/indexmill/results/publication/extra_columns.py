"""What the files carry beside a level or a list: the series' codes, and each constituent's facts."""

import logging

import pyarrow as pa
import pyarrow.compute as pc

from indexmill.rulebooks.identifiers import Identifiers
from indexmill.rulebooks.model import Rulebook

log = logging.getLogger(__name__)

_DESCRIBING = ("issuer", "sector", "currency")
_ROUNDED_WEIGHT = "weight_percent"


def with_identifiers(levels: pa.Table, rulebook: Rulebook) -> pa.Table:
    """A column for each kind of code that the rulebook gives."""
    if not rulebook.identifiers:
        return levels
    pairs = zip(levels["index_id"].to_pylist(), levels["return_type"].to_pylist(), strict=True)
    series = [f"{index_id}.{return_type}".partition(".")[2] for index_id, return_type in pairs]
    if unknown := sorted(set(rulebook.identifiers) - set(series)):
        message = "%s: `identifiers` names %s, which has no level in these files. The series are: %s."
        log.warning(message, rulebook.id, ", ".join(unknown), ", ".join(sorted(set(series))))
    for kind in Identifiers.model_fields:
        codes = {name: getattr(given, kind) for name, given in rulebook.identifiers.items()}
        if any(codes.values()):
            levels = levels.append_column(kind, pa.array(map(codes.get, series), pa.string()))
    return levels


def with_member_columns(
    changes: pa.Table, listed: pa.Table, in_force: pa.Table | None, rulebook: Rulebook, *, is_priced: bool
) -> pa.Table:
    """A list's joiners, leavers and stayers, with what describes each. A leaver's is from the list in force.

    A list that `is_priced` also has the prices, analytics and all else that its members were weighed on.
    """
    describing = (*_DESCRIBING, *getattr(rulebook, "attributes", ()))
    rows, former_rows = _rows_in(listed, changes), None if in_force is None else _rows_in(in_force, changes)
    for name in (name for name in listed.column_names if name not in changes.column_names):
        column = listed[name].take(rows)
        if name in describing and in_force is not None and name in in_force.column_names:
            former = in_force[name].take(former_rows)
            column = pc.if_else(rows.is_valid(), column, former)
        if is_priced or name in (*describing, _ROUNDED_WEIGHT):
            changes = changes.append_column(name, column)
    return changes


def _rows_in(members: pa.Table, wanted: pa.Table) -> pa.Array:
    """The position in `members` of each wanted index and bond, or null."""

    def keys(table: pa.Table) -> pa.Array:
        ids = (table[name].cast(pa.string()) for name in ("index_id", "bond_id"))
        return pc.binary_join_element_wise(*ids, "\0").combine_chunks()

    return pc.index_in(keys(wanted), keys(members))

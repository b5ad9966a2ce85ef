"""Checks of the `attributes` table against the types that a rulebook declares."""

import re
from collections.abc import Iterator, Mapping
from datetime import date

import pyarrow as pa
import pyarrow.compute as pc

from indexmill.engine.contract import Gap
from indexmill.engine.market import Market

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,2})?", re.ASCII)
_FORMS = {"number": "a plain number, such as 4.5", "date": "a date written as YYYY-MM-DD"}


def attribute_gaps(market: Market, declared: Mapping[str, str]) -> Iterator[Gap]:
    """Attributes that no bond of the universe has, and values that are not of their declared type."""
    table, bonds = market.tables["attributes"], market.tables["bonds"]
    entities = pa.chunked_array([*bonds["bond_id"].chunks, *bonds["issuer"].chunks], pa.string()).unique()
    table = table.filter(pc.is_in(table["entity"], entities))
    for name, kind in declared.items():
        rows = table.filter(pc.field("field") == name)
        if not len(rows):
            loaded = ", ".join(sorted(table["field"].unique().to_pylist())) or "none"
            detail = f"no bond or issuer of the index has this attribute; those loaded are: {loaded}"
            yield Gap("attributes", name, f"{detail}. Load it, or mend its name", stops_run=True)
        elif kind != "text":
            yield from _unreadable(rows, name, kind)


def _unreadable(rows: pa.Table, name: str, kind: str) -> Iterator[Gap]:
    """A row that a later one has corrected stops nothing."""
    bad = {value for value in rows["value"].unique().to_pylist() if value and not _is_of(kind, value)}
    ordered = rows.sort_by([("known_on", "ascending"), ("load_id", "ascending")]).to_pylist() if bad else []
    for row in {(row["entity"], row["date"]): row for row in ordered}.values():
        if row["value"] in bad:
            detail = (
                f"load {row['load_id']}, line {row['line']} gives {row['entity']} the value {row['value']!r} "
                f"on {row['date']}, which is not {_FORMS[kind]}. Load that row again with such a value, or "
                "with none"
            )
            yield Gap("attributes", name, detail, stops_run=True)


def _is_of(kind: str, value: str) -> bool:
    if kind == "number":
        return bool(_NUMBER.fullmatch(value))
    try:
        return date.fromisoformat(value).isoformat() == value
    except ValueError:
        return False

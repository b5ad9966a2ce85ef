"""An explanation laid out for a reader, for a spreadsheet and for a program."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, fields, is_dataclass
from itertools import starmap
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa

from indexmill.engine.attribution import BOND_PARTS, Fact
from indexmill.results.explain.bond import BondExplanation
from indexmill.results.explain.columns import to_numpy, to_table
from indexmill.results.explain.day import DayExplanation
from indexmill.results.explain.lists import Listing
from indexmill.results.explain.sources import describe_check

Block: TypeAlias = str | pa.Table
"""A line of text, or a table of text."""


def day_blocks(day: DayExplanation) -> Iterator[Block]:
    yield from _heading(day)
    if day.previous_level is not None:
        lines = dict(day.parts) | ({} if day.adds_up else {"UNEXPLAINED": day.unexplained})
        lines["published move" if day.publication.published_at else "held move"] = (
            day.level - day.previous_level
        )
        points = _aligned("points", lines.values(), 8)
        bps = _aligned("bps", map(day.in_bps, lines.values()), 4) if day.is_chained else {}
        yield from ("", _texts({"part": lines, **points, **bps}))
    yield from _section("Behind the level", _facts(day.facts))
    checks = [
        (c["bond_id"], c["action"], c["check"], c["price_used"], describe_check(c)) for c in day.price_checks
    ]
    yield from _section("Price checks", _rows(("bond_id", "action", "check", "price_used", "why"), checks))
    unit = "basis points" if day.is_chained else "index points"
    yield from _section(f"By bond, in {unit}, the largest first; the list of {day.list_date}", _bonds(day))


def bond_blocks(bond: BondExplanation) -> Iterator[Block]:
    yield from (bond.summary, "", *_heading(bond.day))
    yield from _section("Terms", _facts(bond.terms))
    for listing in bond.lists:
        yield from ("", f"{_title(listing)}: {'in' if listing.is_member else 'out'}, since {listing.reason}")
        verdicts = [(v.rule, _verdict(v.passes), v.value, v.limit, v.requirement) for v in listing.verdicts]
        if verdicts:
            yield _rows(("rule", "verdict", "value", "limit", "requirement"), verdicts)
        yield from _section("In that list", _facts(_holding(listing)))
    yield from _section("Price", _facts(bond.price))
    yield from _section("Overrides", _facts(_overrides(bond)))
    closes = [(name, bond.previous_close.get(name), value) for name, value in bond.close.items()]
    yield from _section("Its day", _rows(("name", "previous close", "close"), closes))
    yield from _section("Its share of the move", _facts(_contribution(bond)))


def day_rows(day: DayExplanation) -> pa.Table:
    """A row for each bond, and one with no `bond_id` for the rest, so that `total` adds up to the move."""
    bonds = {name: to_numpy(day.bonds[name]) for name in day.bonds.column_names}
    # A strategy can have a part, such as `fx`, with the name of a bond's.
    own = dict.fromkeys(BOND_PARTS, 0.0)
    own |= {name: points for name, points in day.parts.items() if not (name in own and len(day.bonds))}
    own["unexplained"] = 0.0 if day.adds_up else day.unexplained
    total = sum(own.values())
    keys = {
        "date": np.datetime64(day.date),
        "index_id": day.index_id,
        "return_type": day.return_type,
        "bond_id": None,
    }
    last = {"weight": None, **own, "total": total, "total_bps": day.in_bps(total)}
    columns = {name: np.append(bonds[name], np.array([key], bonds[name].dtype)) for name, key in keys.items()}
    columns |= {
        name: np.append(bonds.get(name, np.zeros(len(day.bonds))), np.array([figure], float))
        for name, figure in last.items()
    }
    return to_table(columns)


def bond_rows(bond: BondExplanation) -> pa.Table:
    """One fact to a row, with every digit."""
    sections: list[tuple[str, Iterable[Fact]]] = [
        ("summary", [Fact("is_held", bond.is_held, bond.summary)]),
        ("publication", _publication(bond.day)),
        ("terms", bond.terms),
        ("price", bond.price),
        ("override", _overrides(bond)),
        ("previous_close", starmap(Fact, bond.previous_close.items())),
        ("close", starmap(Fact, bond.close.items())),
        ("contribution", _contribution(bond)),
    ]
    rows: list[Sequence[object]] = [
        (name, None, f.name, f.value, None, None, f.note) for name, facts in sections for f in facts
    ]
    for listing in bond.lists:
        facts = [Fact("is_member", listing.is_member, listing.reason), *_holding(listing)]
        rows += [("list", listing.date, f.name, f.value, None, None, f.note) for f in facts]
        rows += [
            ("rule", listing.date, v.rule, v.value, v.limit, v.passes, v.requirement)
            for v in listing.verdicts
        ]
    # Numbers have a column of their own, since text that starts with a minus is guarded in CSV.
    numbers = np.array([row[3] if _is_number(row[3]) else None for row in rows], float)
    rows = [(*row[:3], None if _is_number(row[3]) else row[3], *row[4:]) for row in rows]
    table = _rows(("section", "list_date", "name", "text", "limit", "passes", "note"), rows)
    return table.add_column(3, "number", to_table({"number": numbers})["number"])


def document(value: Any) -> Any:
    """An explanation as JSON's own types, and dates."""
    if is_dataclass(value):
        return {field.name: document(getattr(value, field.name)) for field in fields(value)}
    if isinstance(value, pa.Table):
        return document(value.to_pylist())
    if isinstance(value, dict):
        return {key: document(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(document, value))
    return None if isinstance(value, float) and not np.isfinite(value) else value


def _heading(day: DayExplanation) -> Iterator[Block]:
    start = (
        "its base date"
        if day.previous_date is None
        else f"from {day.previous_level!r} on {day.previous_date}"
    )
    yield f"{day.index_id}, {day.return_type}: {day.level!r} on {day.date}, {start}"
    run = day.publication
    yield f"Version {run.version}, from {run.kind} run {run.run_id}, on loads up to {run.through_load}"
    if run.published_at is None:
        yield "NOT PUBLISHED: the day is held, and waits for approval"
    else:
        yield f"Published by {run.published_by} at {run.published_at}, ledger record {run.ledger_record}"
    yield from (f"  {name}: {text}" for name, text in {"reason": run.reason, **run.context}.items() if text)
    yield f"Rulebook {run.rulebook_id}, SHA-256 {run.rulebook_sha256}"
    if others := [name for name in day.return_types if name != day.return_type]:
        yield f"Also published, for --return-type: {', '.join(others)}"


def _publication(day: DayExplanation) -> Iterator[Fact]:
    run = asdict(day.publication)
    context = run.pop("context")
    yield from (Fact(name, value) for name, value in (run | context).items())


def _title(listing: Listing) -> str:
    if listing.date == listing.rebalance_date:
        return f"The list bought at the close of {listing.date}"
    return f"The {listing.event} list of {listing.date}, for {listing.rebalance_date}"


def _verdict(passes: bool) -> str:
    return "passes" if passes else "FAILS"


def _holding(listing: Listing) -> list[Fact]:
    return [
        *listing.holding,
        *([Fact("indices", len(listing.indices), ", ".join(listing.indices))] if listing.indices else []),
    ]


def _overrides(bond: BondExplanation) -> Iterator[Fact]:
    for override in bond.overrides:
        details = (
            f"{name} {value}"
            for name, value in override.items()
            if name not in ("action", "bond_id") and value is not None
        )
        yield Fact("action", override["action"], ", ".join(details))


def _contribution(bond: BondExplanation) -> Iterator[Fact]:
    notes = {"weight": "at the close before", "total_bps": "basis points"}
    yield from (
        Fact(name, value, notes.get(name, "index points"))
        for name, value in bond.contribution.items()
        if value is not None
    )


def _bonds(day: DayExplanation) -> pa.Table:
    rows = sorted(
        day.bonds.to_pylist(), key=lambda row: -abs(np.inf if row["total"] is None else row["total"])
    )
    scale, decimals = (day.in_bps(1) or 1, 4) if day.is_chained else (1, 8)
    columns = {"bond_id": [row["bond_id"] for row in rows]}
    if day.is_chained:
        columns |= _aligned("weight %", (row["weight"] for row in rows), 4, 100)
    for name in (*(part for part in BOND_PARTS if part in day.parts), "total"):
        columns |= _aligned(name, (row[name] for row in rows), decimals, scale)
    return _texts(columns)


def _section(title: str, table: pa.Table) -> list[Block]:
    return ["", title, table] if len(table) else []


def _facts(facts: Iterable[Fact]) -> pa.Table:
    return _rows(("name", "value", "note"), [(fact.name, fact.value, fact.note) for fact in facts])


def _rows(header: Sequence[str], rows: Sequence[Sequence[object]]) -> pa.Table:
    return _texts({name: [row[at] for row in rows] for at, name in enumerate(header)})


def _texts(columns: Mapping[str, Iterable[object]]) -> pa.Table:
    return to_table({name: np.array(list(map(_text, cells)), object) for name, cells in columns.items()})


def _aligned(
    name: str, numbers: Iterable[float | None], decimals: int, scale: float = 1
) -> dict[str, list[str]]:
    """A column, with its name, set to the right."""
    texts = ["unknown" if n is None or n != n else f"{n * scale:z.{decimals}f}" for n in numbers]
    width = max(map(len, [name, *texts]))
    return {name.rjust(width): [text.rjust(width) for text in texts]}


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _text(value: object) -> str:
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    if isinstance(value, bool):
        return str(value).lower()
    return ";".join(value) if isinstance(value, list) else "" if value is None else str(value)

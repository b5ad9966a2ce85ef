"""The loaded file and line behind a price or a bond's terms."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date

from indexmill.engine.attribution import Fact, Record
from indexmill.results.explain.history import History
from indexmill.results.explain.stored import Dataset, DatedFile
from indexmill.store.input_tables import INPUT_TABLES
from indexmill.store.inputs import InputFile, stored_files
from indexmill.store.schema import loads
from indexmill.store.workspace import Workspace

_CHECKS = {
    "bounds": "the bid or ask is outside the allowed prices",
    "crossed": "the bid is above the ask",
    "spread": "the spread is {value:g}% of the bid, and the limit is {limit:g}%",
    "move": "it moved {value:g}% more than its peers explain, and the limit is {limit:g}%",
    "missing": "no quote was loaded for the day",
    "stale": "the price has not changed for {value:g} days, and the limit is {limit:g}",
    "coverage": "{value:g}% of the weight is on fallback prices, and the limit is {limit:g}%",
    "override": "override {value:g} decided the price",
}


@dataclass(frozen=True)
class LoadedRow:
    values: Record
    load_id: int
    file_name: str
    sha256: str

    @property
    def place(self) -> str:
        return f"{self.file_name}, line {self.values['line']}"

    @property
    def load(self) -> str:
        return f"load {self.load_id}, SHA-256 {self.sha256}"


def loaded_rows(workspace: Workspace, table: str, first: date, last: date, **key: str) -> list[LoadedRow]:
    """Every version of the rows with this key, in the order of loading."""
    found = []
    for file in stored_files(workspace, table, None, first, last):
        rows = Dataset(_only(file), INPUT_TABLES[table].date_column).between(first, last)
        for row in rows.where(**key).records():
            with workspace.catalog.read() as connection:
                load = connection.execute(loads.select().where(loads.c.id == file.load_id)).one()
            found.append(LoadedRow(row, load.id, load.name, load.sha256))
    return found


def _only(file: InputFile) -> Callable[[date, date], list[DatedFile]]:
    return lambda first, last: [DatedFile(file.path, file.last_date)]


def describe_check(check: Record) -> str:
    words = _CHECKS.get(check["check"], "")
    return words.format(
        **{name: math.nan if check[name] is None else check[name] for name in ("value", "limit")}
    )


def price_facts(history: History, table: str, day: date, held: Record) -> Iterator[Fact]:
    """Where the price in `held`, a row of `bond_days`, came from."""
    bond_id, quoted_on = held["bond_id"], held["quote_date"]
    if not held["needs_price"]:
        yield Fact("needs_price", False, "it has been repaid, so no quote counts")
        return
    yield from (Fact(side, held[side]) for side in ("bid", "ask") if side in held)
    checks = history["price_checks"].between(quoted_on, day).where(bond_id=bond_id).records()
    today = [check for check in checks if check["date"] == day]
    has_fallen_back = any(check["action"] in ("rejected", "missing") for check in today)
    why_older = (
        "the last good quote stands in" if has_fallen_back else "the last good quote; none is due today"
    )
    yield Fact("quote_date", quoted_on, why_older if quoted_on < day else "")
    if overridden := [c for c in checks if c["check"] == "override" and c["date"] == quoted_on]:
        yield Fact("source", "override", describe_check(overridden[0]))
        yield from _quote_facts(history, table, bond_id, quoted_on, "loaded")
    else:
        yield from _quote_facts(history, table, bond_id, quoted_on, "source")
    for check in checks:
        is_set_aside = check["action"] == "rejected"
        if check["date"] == day or is_set_aside:
            quote = "" if check["quote"] is None else f" {check['quote']!r}"
            note = f"{check['date']}{quote and ', quote' + quote}: {describe_check(check)}"
            yield Fact(check["action"], check["check"], note)
        if is_set_aside:
            yield from _quote_facts(history, table, bond_id, check["date"], "rejected_source")


def _quote_facts(history: History, table: str, bond_id: str, day: date, name: str) -> Iterator[Fact]:
    """A quote counts only if it was loaded before its day was published."""
    key, seen = INPUT_TABLES[table].key[1], history.span(day).through_load
    versions = loaded_rows(history.workspace, table, day, day, **{key: bond_id})
    for row in [row for row in versions if row.load_id <= seen][-1:]:
        yield Fact(name, row.place, row.load)
    for row in (row for row in versions if row.load_id > seen):
        quote = row.values.get("bid", row.values.get("value"))
        yield Fact(
            "not_used", row.place, f"{quote!r} for {day} came in load {row.load_id}, after this version"
        )

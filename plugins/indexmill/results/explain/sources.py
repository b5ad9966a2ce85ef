"""The loaded file and line behind a price or a bond's terms."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date

import pyarrow as pa

from indexmill.engine.attribution import Fact, Record
from indexmill.results.explain.history import History
from indexmill.results.explain.stored import Dataset, DatedFile
from indexmill.store.input_tables import INPUT_TABLES
from indexmill.store.inputs import InputFile, stored_files
from indexmill.store.schema import loads
from indexmill.store.withdrawals import Withdrawals
from indexmill.store.workspace import Workspace

_CHECKS = {
    "bounds": "the bid or ask is outside the allowed prices",
    "crossed": "the bid is above the ask",
    "spread": "the spread is {value:g}% of the bid, and the limit is {limit:g}%",
    "move": "it moved {value:g}% more than its peers explain, and the limit is {limit:g}%",
    "confirmed": "it moved {value:g}% more than its peers explain, and another quote bears that out",
    "source_gap": "this source is {value:g}% from the first choice, and the limit is {limit:g}%",
    "source_conflict": "this source is {value:g}% from another of the same priority",
    "missing_rate": "the exchange rate of {value:g} days before stands in",
    "expectation": "it failed an expectation of the workspace's: `expectation_failures` says which",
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
    """A quote counts only if it was loaded, and not withdrawn, before its day was published."""
    key, seen = INPUT_TABLES[table].key[1], history.span(day).through_load
    versions = loaded_rows(history.workspace, table, day, day, **{key: bond_id})
    withdrawals = Withdrawals(history.workspace, seen)
    counted = [r for r in versions if r.load_id <= seen and not withdrawals.of(r.load_id, r.values["line"])]
    if len({row.values.get("source") for row in counted}) > 1:
        yield from _candidate_facts(history, counted, day, name)
    else:
        yield from (Fact(name, row.place, row.load) for row in counted[-1:])
    for row in (row for row in versions if row not in counted):
        quote = f"{row.values.get('bid', row.values.get('value'))!r} for {day} came in load {row.load_id}"
        withdrawal = withdrawals.of(row.load_id, row.values["line"])
        yield Fact(
            "not_used",
            row.place,
            f"{quote}, " + (f"which load {withdrawal.id} withdrew" if withdrawal else "after this version"),
        )


def _candidate_facts(history: History, rows: list[LoadedRow], day: date, name: str) -> Iterator[Fact]:
    """Each source's quote, and why it won or lost."""
    from indexmill.verification.sources import candidates

    bond_id, run = rows[0].values["bond_id"], history.run(day)
    priority = history.attributor(day).rulebook.verification.sources
    loaded = pa.Table.from_pylist([row.values for row in rows], INPUT_TABLES["prices"].schema)
    ranked = candidates(loaded, pa.array([bond_id]), None if run.is_first_edition else priority)
    checks = history["price_checks"].on(day).where(bond_id=bond_id).records()
    rejected = {check["quote"]: check for check in checks if check["action"] == "rejected"}
    ranks = dict(zip(ranked.rows.tolist(), ranked.rank.tolist(), strict=True))
    winner = next((at for at in ranks if rows[at].values["bid"] not in rejected), None)
    if name == "rejected_source":
        yield from (
            Fact(name, rows[at].place, rows[at].load) for at in ranks if rows[at].values["bid"] in rejected
        )
        return
    yield from (Fact(name, rows[at].place, rows[at].load) for at in ranks if at == winner)
    for at in [*ranks, *(at for at in range(len(rows)) if at not in ranks)]:
        row, is_listed = rows[at], ranks.get(at, len(priority)) < len(priority)
        if at not in ranks:
            outcome = "lost: a later load replaced it"
        elif row.values["bid"] in rejected:
            outcome = f"lost: {describe_check(rejected[row.values['bid']])}"
        elif at == winner:
            why = (
                "it is the first in `verification.sources` that passed"
                if is_listed
                else "it is the latest load"
            )
            outcome = f"won: {why}"
        else:
            is_tied = winner is not None and ranks[at] == ranks[winner]
            outcome = "lost: " + (
                "a later load of equal priority passed" if is_tied else "it has a lower priority"
            )
        source = row.values.get("source") or "no source"
        yield Fact("candidate", source, f"{row.values['bid']!r} in {row.place}; {outcome}")

"""Ids and issuers' names: one spelling for each issuer, and the rows that name nothing."""

from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from indexmill.engine.contract import Tables
from indexmill.verification.breaches import Breach, Row
from indexmill.verification.row_checks import Scope
from indexmill.verification.validator import Expectation, Rows

_NAMING_COLUMNS = ("bond_id", "entity", "new_bond_id")


def loose(name: str) -> str:
    return "".join(name.casefold().split())


def with_one_spelling(tables: Tables) -> Tables:
    """Issuers whose names differ only in case or spacing all take the spelling that was loaded first."""
    if "bonds" not in tables:
        return tables
    bonds, spellings = tables["bonds"], dict[str, str]()
    for issuer in bonds["issuer"].unique().to_pylist():
        spellings.setdefault(loose(issuer), issuer)
    found = dict(tables)
    for name, table in tables.items():
        column = "issuer" if name == "bonds" else "entity"
        if column in table.column_names:
            names = table[column].unique()
            is_bond = pc.is_in(names, bonds["bond_id"].combine_chunks()).to_pylist()
            pairs = zip(names.to_pylist(), is_bond, strict=True)
            ours = pa.array(
                [n if own and name != "bonds" else spellings.get(loose(n), n) for n, own in pairs],
                pa.string(),
            )
            if not ours.equals(names):
                respelt = ours.take(pc.index_in(table[column], names))
                found[name] = table.set_column(table.column_names.index(column), column, respelt)
    return found


def unmatched_names(named: Iterable[str], column: str, bonds: pa.Table) -> dict[str, str | None]:
    """The names that no bond has, nor for an `entity` any issuer, each with the bond that may be meant."""
    ids = set(bonds["bond_id"].to_pylist())
    unknown = [name for name in named if name is not None and name not in ids]
    if unknown and column == "entity":
        issuers = set(map(loose, bonds["issuer"].unique().to_pylist()))
        unknown = [name for name in unknown if loose(name) not in issuers]
    alike = {loose(bond_id): bond_id for bond_id in sorted(ids)} if unknown else {}
    return {name: alike.get(loose(name)) for name in unknown}


def naming_columns(names: Iterable[str]) -> Iterator[str]:
    return (name for name in names if name in _NAMING_COLUMNS)


def misspelt_rows(tables: Tables) -> Rows:
    """The first row of each table with each id that differs from a bond's only in case or spacing."""
    found = []
    for name, table in tables.items() if "bonds" in tables else ():
        for column in naming_columns(table.column_names):
            unknown = unmatched_names(table[column].unique().to_pylist(), column, tables["bonds"])
            for given, meant in unknown.items():
                if meant:
                    row = table.filter(pc.field(column) == given).slice(0, 1).to_pylist()[0]
                    found.append(
                        (name, given, meant, row.get("visible_on", row["date"]), row["load_id"], row["line"])
                    )
    names = ("table", "given", "subject", "date", "load_id", "line")
    return {name: np.array([each[at] for each in found], object) for at, name in enumerate(names)}


def check_misspelt_ids(scope: Scope, rows: Rows) -> None:
    """A row that is surely meant for a constituent, and is ignored. Other unmatched rows only warn."""
    is_held = scope.is_ever_held[scope.market.securities(list(rows["subject"]))]

    def describe(row: Row) -> Breach:
        return Breach(
            f"{scope.breaches.place(row)}: no bond has the id {row['given']}, so this row of "
            f"`{row['table']}` is ignored. If it is meant for {row['subject']}, withdraw it and load it "
            "under that id",
            days=scope.days_holding(scope.market.securities([row["subject"]]), row["date"], scope.days[-1]),
        )

    words = "No row names a constituent in another case or spacing."
    expectation = Expectation("unmatched", words, "is_misspelt", at_most=0)
    scope.breaches.expect("bonds", expectation, rows | {"is_misspelt": is_held * 1.0}, describe)

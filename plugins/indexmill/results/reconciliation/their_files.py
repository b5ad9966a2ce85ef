"""The other party's files. They are read like any input, and never stored."""

import logging
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from indexmill.core.errors import InvalidInput
from indexmill.core.frames import as_frame
from indexmill.inputs.mapping import MappingChoice
from indexmill.inputs.notes import Notes
from indexmill.inputs.reading import read_rows
from indexmill.inputs.specs import OTHER_HEADERS, Spec
from indexmill.store.input_tables import DATE, NUMBER, TEXT, InputTable

log = logging.getLogger(__name__)

LEVELS = Spec(
    InputTable(
        "levels",
        {"date": DATE, "index_id": TEXT, "return_type": TEXT, "level": NUMBER},
        ("date", "index_id", "return_type"),
        "date",
    ),
    frozenset({"index_id", "return_type"}),
    observed="level",
    wide_by="index_id",
    other_headers={
        "date": (*OTHER_HEADERS["date"], "observationdate", "effectivedate"),
        "index_id": ("series",),
        "level": ("indexlevel", "indexvalue", "value", "close", "adjclose", "nav", "pxlast"),
    },
)
CONSTITUENTS = Spec(
    InputTable(
        "constituents",
        {"date": DATE, "index_id": TEXT, "bond_id": TEXT}
        | {"weight": NUMBER, "market_value": NUMBER, "price": NUMBER},
        ("date", "index_id", "bond_id"),
        "date",
    ),
    frozenset({"index_id", "weight", "market_value", "price"}),
    observed="bond_id",
    other_headers={
        "date": (*OTHER_HEADERS["date"], "rebalancedate", "effectivedate"),
        "bond_id": (*OTHER_HEADERS["bond_id"], "identifier"),
        "price": ("cleanprice", "bid", "bidprice"),
    },
)
_MOST_AS_FRACTIONS, _MOST_IN_PERCENT = 1.5, 150


def their_levels(path: Path, choice: MappingChoice) -> pd.DataFrame:
    """The columns of `LEVELS`; index_id and return_type are empty where the file does not say."""
    return _read(path, LEVELS, choice)


def their_constituents(
    path: Path, choice: MappingChoice, our_ids: Iterable[str], asked: str | None, default: str
) -> tuple[str, pd.DataFrame]:
    """Which of our indices they are set against, and its date, bond_id, weight (a fraction) and price.

    That is the one asked for, else the only one of ours that the file names, else the default.
    """
    rows = _read(path, CONSTITUENTS, choice)
    names = rows.index_id.str.casefold()
    theirs = set(names.unique())
    named = [index_id for index_id in our_ids if index_id.casefold() in theirs]
    index_id = asked or (named[0] if len(named) == 1 else default)
    if named or len(theirs) > 1:
        rows = rows[names == index_id.casefold()]
    if rows.empty:
        raise InvalidInput(
            f"{path.name} holds {'several indices' if len(theirs) > 1 else named[0]}, and not {index_id}. "
            "Choose ours with --index, and theirs with --where or a mapping's `where`."
        )
    return index_id, rows.assign(weight=_weights(rows, path.name))[["date", "bond_id", "weight", "price"]]


def _weights(rows: pd.DataFrame, file: str) -> pd.Series:
    column = "weight" if rows.weight.notna().any() else "market_value"
    if rows[column].isna().any():
        raise InvalidInput(
            f"{file}, line {rows.line[rows[column].isna()].min()}: each bond needs a weight, or each a "
            "market_value. Give --column weight=THEIRS, or leave such rows out with --skip."
        )
    totals = rows.groupby("date")[column].transform("sum")
    if column == "market_value" and totals.min() > 0:
        return rows.market_value / totals
    if totals.min() <= 0 or totals.max() > _MOST_IN_PERCENT:
        worst = totals.argmin() if totals.min() <= 0 else totals.argmax()
        raise InvalidInput(
            f"{file}: on {rows.date.iloc[worst]:%Y-%m-%d}, {column} sums to {totals.iloc[worst]:g}. "
            "Weights must be fractions or in percent, and market values above zero."
        )
    if totals.max() > _MOST_AS_FRACTIONS:
        log.info("%s: a day's weights sum to %.6g, so they are read as percent.", file, totals.max())
        return rows.weight / 100
    return rows.weight


def _read(path: Path, spec: Spec, choice: MappingChoice) -> pd.DataFrame:
    rows = as_frame(read_rows(path, spec, choice, _log))
    if rows.empty:
        raise InvalidInput(f"{path.name} has no {spec.table.name}, so nothing was reconciled.")
    key = list(spec.table.key)
    rows[key[1:]] = rows[key[1:]].fillna("")
    # As in `load`, the later of two files in a folder wins.
    return rows.drop_duplicates(key, keep="last").sort_values(key, ignore_index=True)


def _log(notes: Notes) -> None:
    for note in notes.texts(warnings=False):
        log.info("%s", note)
    for warning in notes.texts(warnings=True):
        log.warning("%s", warning)

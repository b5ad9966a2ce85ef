"""Which of our series each of theirs is."""

import logging
from collections.abc import Iterable

import pandas as pd

from indexmill.core.errors import InvalidInput, MissingData
from indexmill.inputs import words

log = logging.getLogger(__name__)

SERIES = ["index_id", "return_type"]


def require_published(ours: pd.DataFrame, headline: str, **asked: str | None) -> None:
    for column, name in asked.items():
        if name and name not in (known := list(ours[column].unique())):
            raise InvalidInput(f"{headline} has no {column} {name}, only {_listed(known)}.")


def under_our_names(
    theirs: pd.DataFrame, ours: pd.DataFrame, headline: str, index_id: str | None, return_type: str | None
) -> pd.DataFrame:
    """Their rows of the series that we publish. An index or return type that is asked for is the only one."""
    theirs = _with_return_types_from_names(theirs, ours)
    for column, asked, default in (("index_id", index_id, headline), ("return_type", return_type, "total")):
        known = {name.casefold(): name for name in ours[column].unique()}
        names = theirs[column].str.casefold().map(known).fillna(theirs[column])
        names = names.where(names != "", asked or default)
        # A file of one index may call it anything. A return type's name says what it is, so it must match.
        if column == "index_id" and names.nunique() == 1 and names.iloc[0] not in known.values():
            log.info("Their %s is taken to be our %s.", names.iloc[0], asked or default)
            names[:] = asked or default
        theirs = theirs.assign(**{column: names})
    found = theirs[SERIES].drop_duplicates()
    if index_id:
        theirs = theirs[theirs.index_id == index_id]
    if return_type:
        theirs = theirs[theirs.return_type == return_type]
    marked = theirs.merge(ours[SERIES].drop_duplicates(), how="left", indicator=True)
    is_ours = (marked["_merge"] == "both").to_numpy()
    if not is_ours.any():
        raise MissingData(
            f"Nothing was reconciled: their series are {series_named(found)}, and none is the one to "
            "compare. Choose theirs with --column level=THEIRS or --where, and ours with --index and "
            "--return-type."
        )
    if not is_ours.all():
        log.warning("We publish no %s, so these are not compared.", series_named(theirs[~is_ours]))
    if theirs.duplicated(["date", *SERIES]).any():
        raise InvalidInput("Their file gives one series twice, under two spellings. Keep one with --where.")
    return theirs[is_ours]


def _with_return_types_from_names(theirs: pd.DataFrame, ours: pd.DataFrame) -> pd.DataFrame:
    """A column headed `Price Return` is read as an index's, but names a return type."""
    foreign = set(theirs.index_id.unique()) - set(ours.index_id.unique())
    types = theirs.index_id.map({name: words.return_type(name) for name in foreign})
    known = {"total", "price", "excess", *ours.return_type.unique()}
    is_type = (theirs.return_type == "") & types.isin(known)
    return theirs.assign(
        index_id=theirs.index_id.mask(is_type, ""), return_type=theirs.return_type.mask(is_type, types)
    )


def series_named(rows: pd.DataFrame) -> str:
    return _listed((rows.index_id + " (" + rows.return_type + ")").unique())


def _listed(names: Iterable[str]) -> str:
    names = list(names)
    return ", ".join(names[:12]) + (f" and {len(names) - 12} more" if len(names) > 12 else "")

"""Two lists of constituents, bond by bond."""

import logging
from typing import Any

import numpy as np
import pandas as pd

from indexmill.core.errors import MissingData
from indexmill.results.reconciliation.terms import BPS, Terms, largest

log = logging.getLogger(__name__)

CLOSE, REBALANCED = "close", "rebalanced"


def compare_weights(
    bond_days: pd.DataFrame, bought: pd.DataFrame, theirs: pd.DataFrame, terms: Terms
) -> pd.DataFrame:
    """A row for each bond that either side holds on each day in common.

    A rebalance day has two sets of weights, and files do not say which they give. The nearer one is taken.
    """
    theirs = theirs[theirs.date.isin(bond_days.date)]
    closing = _side_by_side(bond_days, theirs).assign(basis=CLOSE)
    opening = _side_by_side(bought, theirs[theirs.date.isin(bought.date)]).assign(basis=REBALANCED)
    rows = pd.concat([closing, opening], ignore_index=True)
    distance = rows.difference_bps.abs().groupby([rows.date, rows.basis]).sum().rename("distance")
    nearer = distance.reset_index().sort_values("distance", kind="stable").drop_duplicates("date")
    prices = bond_days.reindex(columns=["date", "bond_id", "bid", "accrued"]).rename(
        columns={"bid": "our_price"}
    )
    rows = rows.merge(nearer[["date", "basis"]]).merge(prices, how="left")
    rows["is_break"] = terms.exceeded_by(rows.difference_bps)
    return rows.sort_values(["date", "bond_id"], ignore_index=True)


def _side_by_side(ours: pd.DataFrame, theirs: pd.DataFrame) -> pd.DataFrame:
    held = ours.loc[ours.date.isin(theirs.date) & (ours.weight.fillna(0) != 0), ["date", "bond_id", "weight"]]
    rows = pd.merge(
        held.rename(columns={"weight": "our_weight"}),
        theirs.rename(columns={"weight": "their_weight", "price": "their_price"}),
        how="outer",
    ).fillna({"our_weight": 0.0, "their_weight": 0.0})
    return rows.assign(difference_bps=BPS * (rows.our_weight - rows.their_weight))


def weights_summary(rows: pd.DataFrame, their_days: pd.Series, index_id: str) -> dict[str, Any]:
    """`rows` and `their_days` are those of the days asked for."""
    if rows.empty:
        raise MissingData(f"Nothing was reconciled: their constituents and {index_id} have no day in common.")
    if not rows.our_weight.any():
        raise MissingData(f"Nothing was reconciled: {index_id} holds no bonds on their days.")
    if not np.any((rows.our_weight != 0) & (rows.their_weight != 0)):
        ours, theirs = (rows.bond_id[rows[side] != 0].min() for side in ("our_weight", "their_weight"))
        raise MissingData(
            f"Nothing was reconciled: their constituents and {index_id} have no bond in common. "
            f"Ours are named like {ours}, and theirs like {theirs}. Give --column bond_id=THEIRS."
        )
    unmatched = their_days[~their_days.isin(rows.date)]
    if len(unmatched):
        log.warning(
            "We have no weights for %d of their days, the first %s.",
            unmatched.nunique(),
            unmatched.min().date(),
        )
    return {
        "index_id": index_id,
        "first_day": rows.date.min(),
        "last_day": rows.date.max(),
        "days": rows.date.nunique(),
        "breaks": rows.date[rows.is_break].nunique(),
        "first_divergence": rows.date[rows.is_break].min(),
        "largest_break_bps": largest(rows.difference_bps),
        "days_only_theirs": unmatched.nunique(),
    }

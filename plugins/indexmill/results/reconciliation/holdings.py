"""What one of our indices held: at each close, and as bought at each rebalance."""

import pandas as pd
import pyarrow.compute as pc

from indexmill.core.errors import MissingData, Unsupported
from indexmill.core.frames import as_frame
from indexmill.store.results import read_published
from indexmill.store.workspace import Workspace


def our_holdings(workspace: Workspace, index_id: str, days: pd.Series) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The bonds' prices and closing weights from the first of `days` to the last, and every final list."""
    headline = index_id.partition(".")[0]
    columns = ["date", "bond_id", "weight", "bid", "ask", "accrued"]
    bond_days = read_published(
        workspace, headline, "bond_days", days.min().date(), days.max().date(), columns=columns
    )
    if bond_days is None:
        raise MissingData(f"Nothing was reconciled: {headline} has published no bond_days.")
    closes, lists = as_frame(bond_days), _final_lists(workspace, headline, index_id)
    if lists is None:
        if index_id != headline:
            raise Unsupported(f"{index_id} has no list of members. Compare its levels alone.")
        return closes, closes[:0]
    bought = lists[lists.index_id == index_id]
    return closes if index_id == headline else _of_sub_index(closes, lists, index_id), bought


def _final_lists(workspace: Workspace, *index_ids: str) -> pd.DataFrame | None:
    columns = ["date", "rebalance_date", "index_id", "bond_id", "amount", "weight"]
    wanted = (pc.field("date") == pc.field("rebalance_date")) & pc.field("index_id").isin(index_ids)
    lists = read_published(
        workspace, index_ids[0], "members", columns=columns, keep=lambda rows: rows.filter(wanted)
    )
    return None if lists is None else as_frame(lists)


def _of_sub_index(closes: pd.DataFrame, lists: pd.DataFrame, index_id: str) -> pd.DataFrame:
    """Only the headline's closing weights are published. They give what a unit of each bond was worth."""
    rebalances = lists.date.drop_duplicates()
    # A rebalance day's close is the old list's, and the base date has only its own.
    bought_on = rebalances.to_numpy()[(rebalances.searchsorted(closes.date) - 1).clip(0)]
    held = pd.MultiIndex.from_arrays([bought_on, closes.bond_id])
    own, in_headline = (
        rows.set_index(["date", "bond_id"]).amount.reindex(held).to_numpy()
        for rows in (lists[lists.index_id == index_id], lists[lists.index_id != index_id])
    )
    for row in closes[(own > 0) & ~(in_headline > 0)][:1].itertuples():
        raise Unsupported(
            f"{index_id} holds {row.bond_id} on {row.date:%Y-%m-%d} and the headline does not, so its "
            "closing weights are not published. Compare its levels alone."
        )
    value = closes.weight * pd.Series(own) / pd.Series(in_headline)
    if index_id.endswith(".mid"):
        mid = (closes.bid + closes.ask) / 2
        value *= (mid + closes.accrued) / (closes.bid + closes.accrued)
        closes = closes.assign(bid=mid)
    closes = closes.assign(weight=value / value.groupby(closes.date).transform("sum"))
    has_begun = closes.date >= lists.date[lists.index_id == index_id].min()
    return closes[has_begun]

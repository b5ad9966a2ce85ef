"""The published lists of members, each set against the list in force."""

from datetime import date

import duckdb
import pyarrow as pa

from indexmill.errors import MissingData
from indexmill.rulebooks.model import Rulebook
from indexmill.store.results import read_published
from indexmill.store.workspace import Workspace

_WITH_CHANGES = """
with headline as (select * from members where index_id = $index_id),
lists as (
    select date, event, rebalance_date,
        (select max(date) from headline as h where h.date = h.rebalance_date and h.date < l.date) as in_force
    from (select distinct date, event, rebalance_date from headline) as l
    where date between $first and $last
),
held as (select lists.*, h.bond_id from lists inner join headline as h on h.date = lists.in_force),
listed as (select lists.*, h.bond_id, h.amount, h.weight from lists inner join headline as h using (date))
select date, event, rebalance_date, bond_id,
    case when held.in_force is null then 'joins' when listed.amount is null then 'leaves' else 'stays' end
        as change,
    amount, weight
from listed full join held using (date, event, rebalance_date, bond_id)
order by date, bond_id
"""


def headline_lists(
    workspace: Workspace, rulebook: Rulebook, first: date | None, last: date | None
) -> pa.Table:
    members = read_published(workspace, rulebook.id, "members", last=last)
    if members is None:
        raise MissingData(f"{rulebook.id} has published no list of members.")
    values = {"index_id": rulebook.id, "first": first or date.min, "last": last or date.max}
    with duckdb.connect() as database:
        return database.register("members", members).sql(_WITH_CHANGES, params=values).to_arrow_table()

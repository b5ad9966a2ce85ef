"""The published lists of members, each set against the list in force."""

from datetime import date

import duckdb
import pyarrow as pa
import pyarrow.compute as pc

from indexmill.core.errors import MissingData
from indexmill.rulebooks.model import Rulebook
from indexmill.store.results import read_published
from indexmill.store.workspace import Workspace

LIST_COLUMNS = ["date", "event", "rebalance_date", "index_id", "bond_id", "amount", "weight"]

_WITH_CHANGES = """
with finals as (select distinct date from members where date = rebalance_date),
lists as (
    select date, event, rebalance_date, (select max(date) from finals as f where f.date < l.date) as in_force
    from (select distinct date, event, rebalance_date from members) as l
    where date between $first and $last
),
held as (select lists.*, index_id, bond_id from lists inner join members as m on m.date = lists.in_force),
listed as (select lists.*, index_id, bond_id, amount, weight from lists inner join members using (date))
select date, event, rebalance_date, index_id, bond_id,
    case when held.bond_id is null then 'joins' when listed.bond_id is null then 'leaves' else 'stays' end
        as change,
    amount, weight
from listed full join held using (date, event, rebalance_date, index_id, bond_id)
order by date, index_id, bond_id
"""


def with_changes(members: pa.Table, first: date, last: date) -> pa.Table:
    """The lists made on these days. `members` also has the last final list before them."""
    with duckdb.connect() as database:
        database.register("members", members)
        return database.sql(_WITH_CHANGES, params={"first": first, "last": last}).to_arrow_table()


def headline_lists(
    workspace: Workspace, rulebook: Rulebook, first: date | None, last: date | None
) -> pa.Table:
    members = read_published(workspace, rulebook.id, "members", last=last)
    if members is None:
        raise MissingData(f"{rulebook.id} has published no list of members.")
    headline = members.filter(pc.field("index_id") == rulebook.id)
    return with_changes(headline, first or date.min, last or date.max).drop_columns("index_id")

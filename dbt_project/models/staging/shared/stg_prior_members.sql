select
    cast(rebalance_date as date) as rebalance_date,
    cast(index_id as varchar) as index_id,
    cast(bond_id as varchar) as bond_id,
    cast(amount as double) as amount,
    cast(weight as double) as weight,
    cast(cap_factor as double) as cap_factor
from {{ run_table('prior_members') }}

select
    cast(review_date as date) as review_date,
    cast(bond_id as varchar) as bond_id,
    cast(override as varchar) as override
from {{ run_table('overrides') }}

select
    cast(bond_id as varchar) as bond_id,
    cast(date as date) as date,
    cast(amount as double) as amount,
    cast(known_on as date) as known_on,
    cast(line as integer) as line,
    cast(load_id as integer) as load_id,
    cast(visible_on as date) as visible_on
from {{ run_table('amounts') }}

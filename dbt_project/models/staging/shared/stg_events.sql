select
    cast(bond_id as varchar) as bond_id,
    cast(date as date) as date,
    cast(event as varchar) as event,
    cast(price as double) as price,
    cast(factor as double) as factor,
    cast(known_on as date) as known_on,
    cast(new_bond_id as varchar) as new_bond_id,
    cast(line as integer) as line,
    cast(load_id as integer) as load_id,
    cast(visible_on as date) as visible_on
from {{ run_table('events') }}

select
    cast(entity as varchar) as entity,
    cast(field as varchar) as field,
    cast(date as date) as date,
    cast(value as varchar) as value,
    cast(known_on as date) as known_on,
    cast(line as integer) as line,
    cast(load_id as integer) as load_id,
    cast(visible_on as date) as visible_on
from {{ run_table('attributes') }}

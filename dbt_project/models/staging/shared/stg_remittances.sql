select
    cast(bond_id as varchar) as bond_id,
    cast(date as date) as date,
    cast(interest as double) as interest,
    cast(principal as double) as principal,
    cast(factor as double) as factor,
    cast(coupon as double) as coupon,
    cast(accrual_start as date) as accrual_start,
    cast(known_on as date) as known_on,
    cast(line as integer) as line,
    cast(load_id as integer) as load_id,
    cast(visible_on as date) as visible_on
from {{ run_table('remittances') }}

with headline as (
    select
        *,
        1 / count(*) over (partition by review_date) as equal_share
    from {{ ref('general_members') }}
    where not contains(index_id, '.')
)

select * exclude (equal_share) replace (equal_share as weight, equal_share / uncapped_weight as cap_factor)
from headline

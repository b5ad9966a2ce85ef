with capped as (
    {{ capped_pro_rata(ref('int_floaters__buckets'), 'bond_id', 'cap') }}
)

select
    buckets.review_date,
    buckets.bond_id,
    buckets.amount,
    buckets.maturity_bucket,
    buckets.eligible_count,
    buckets.market_value_weight,
    buckets.weight as uncapped_weight,
    capped.weight as cutoff_weight,
    capped.weight / buckets.market_value_weight as cap_factor
from {{ ref('int_floaters__buckets') }} as buckets
inner join capped on buckets.review_date = capped.review_date and buckets.bond_id = capped.bond_id

{{ config(materialized='view') }}

select
    review_date,
    listed_in as index_id,
    bond_id,
    amount
from ({{ in_each_index(ref('general_candidates')) }}) as listed
where is_eligible

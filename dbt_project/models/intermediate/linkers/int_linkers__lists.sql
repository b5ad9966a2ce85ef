{{ config(materialized='view') }}

with at_bid as not materialized (
    select * from {{ ref('int_linkers__held') }}
    union all
    select * from {{ ref('int_linkers__breakeven') }}
)

select * from at_bid
union all
select * replace (index_id || '.mid' as index_id)
from at_bid
where index_id in (select unnest(mid_versions) from {{ ref('stg_reviews') }})  -- noqa: RF02

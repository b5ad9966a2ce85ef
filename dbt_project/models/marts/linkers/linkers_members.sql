with listed as (
    select distinct
        review_date,
        index_id
    from {{ ref('int_linkers__lists') }}
),

headings as (
    select
        reviews.review_date,
        reviews.event,
        reviews.rebalance_date,
        lists.index_id,
        -- An index starts with no entry cost on its own base date: its first list that is not empty.
        min(reviews.review_date) filter (where reviews.is_final) over (partition by lists.index_id)
            as base_date,
        not list_contains(reviews.started_indices, lists.index_id)
        and coalesce(reviews.review_date <= base_date, true) as is_first_list
    from listed as lists
    inner join {{ ref('stg_reviews') }} as reviews on lists.review_date = reviews.review_date
),

priced as (
    select
        lists.review_date,
        headings.event,
        headings.rebalance_date,
        lists.index_id,
        lists.bond_id,
        lists.amount,
        lists.is_kept,
        pairs.nominal_id is not null as has_nominal,
        entrants.bond_id is not null as is_entrant,
        headings.is_first_list,
        case
            when is_entrant and not headings.is_first_list then valuations.ask
            when ends_with(lists.index_id, '.mid') then (valuations.bid + valuations.ask) / 2
            else valuations.bid
        end as base_price,
        valuations.accrued,
        valuations.index_ratio,
        valuations.factor,
        (base_price + valuations.accrued) * valuations.index_ratio * lists.amount / 100 * valuations.factor
            as base_value
    from {{ ref('int_linkers__lists') }} as lists
    -- Every row has a heading. As an inner join, DuckDB would first join them to all the valuations.
    left join headings on lists.review_date = headings.review_date and lists.index_id = headings.index_id
    inner join {{ ref('stg_valuations') }} as valuations
        on lists.review_date = valuations.review_date and lists.bond_id = valuations.bond_id
    left join {{ ref('int_linkers__nominals') }} as pairs
        on lists.review_date = pairs.review_date and lists.bond_id = pairs.linker_id
    left join {{ ref('int_linkers__entrants') }} as entrants
        on
            lists.review_date = entrants.review_date
            and lists.index_id = entrants.index_id
            and lists.bond_id = entrants.bond_id
),

weighted as (
    {{ weighted_by_value('priced') }}
)

select
    *,
    round(weight * 100, 3) as weight_percent
from weighted

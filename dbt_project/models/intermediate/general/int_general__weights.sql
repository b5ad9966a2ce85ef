with of_issuer_cap as (
    select
        bonds.review_date,
        bonds.bond_id,
        bonds.issuer,
        bonds.base_value,
        bonds.size,
        reviews.bond_cap as ceiling,
        reviews.issuer_cap as total
    from {{ ref('int_general__base_values') }} as bonds
    inner join {{ ref('stg_reviews') }} as reviews on bonds.review_date = reviews.review_date
),

-- What a bond would weigh if its issuer were full is the most that it can weigh under both caps.
issuers_filled as (
    {{ shared_up_to_ceilings('of_issuer_cap', 'review_date, issuer') }}
),

of_index as (
    select
        review_date,
        bond_id,
        base_value,
        size,
        share as ceiling,
        1 as total
    from issuers_filled
),

index_filled as (
    {{ shared_up_to_ceilings('of_index', 'review_date') }}
),

totals as (
    select
        review_date,
        -- The ceilings are proportional to the caps, so this is the least rise of both that has a solution.
        greatest(1, 1 / {{ exact_sum('ceiling') }}) as cap_multiple,
        {{ exact_sum('base_value') }} as base_value
    from of_index
    group by review_date
),

under_group_caps as (
    select distinct
        review_date,
        cap_multiple
    from {{ ref('int_general__group_caps') }}
)

select
    bonds.review_date,
    bonds.bond_id,
    coalesce(under_group_caps.cap_multiple, totals.cap_multiple) as cap_multiple,
    coalesce(grouped.weight, bonds.share * totals.cap_multiple) as capped_weight,
    coalesce(capped_weight / nullif(bonds.base_value * (1 / totals.base_value), 0), 1) as cap_factor
from index_filled as bonds
inner join totals on bonds.review_date = totals.review_date
left join under_group_caps on bonds.review_date = under_group_caps.review_date
left join {{ ref('int_general__group_caps') }} as grouped
    on bonds.review_date = grouped.review_date and bonds.bond_id = grouped.bond_id

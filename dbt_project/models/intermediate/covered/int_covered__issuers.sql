with totals as (
    select
        review_date,
        issuer,
        {{ exact_sum('base_value') }} as base_value
    from {{ ref('int_covered__base_values') }}
    where base_value is not null
    group by review_date, issuer
),

uncapped as (
    select
        totals.*,
        reviews.issuer_cap,
        totals.base_value / {{ exact_sum('totals.base_value', 'partition by totals.review_date') }} as weight
    from totals
    inner join {{ ref('stg_reviews') }} as reviews on totals.review_date = reviews.review_date
),

capped as (
    {{ capped_pro_rata('uncapped', 'issuer', 'issuer_cap') }}
)

select
    uncapped.review_date,
    uncapped.issuer,
    uncapped.base_value,
    uncapped.weight as uncapped_weight,
    capped.weight
from uncapped
inner join capped on uncapped.review_date = capped.review_date and uncapped.issuer = capped.issuer

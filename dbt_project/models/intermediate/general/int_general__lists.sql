with suffixed as (
    select
        review_date,
        bond_id,
        amount,
        unnest(list_append(string_split(sub_indices, ' '), '')) as suffix
    from {{ ref('general_candidates') }}
    where is_eligible
)

select
    suffixed.review_date,
    reviews.rulebook_id || suffixed.suffix as index_id,
    suffixed.bond_id,
    suffixed.amount
from suffixed
inner join {{ ref('stg_reviews') }} as reviews on suffixed.review_date = reviews.review_date

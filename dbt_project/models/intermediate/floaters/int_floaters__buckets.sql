with bucketed as (
    select
        facts.review_date,
        facts.bond_id,
        facts.amount,
        facts.dirty_price / 100 * facts.outstanding as market_value,
        -- ntile gives the remainder to the first buckets.
        ntile(len(reviews.maturity_bucket_percents)) over (
            partition by facts.review_date order by facts.maturity desc, facts.bond_id asc
        ) as maturity_bucket,
        count(*) over (partition by facts.review_date) as eligible_count,
        reviews.maturity_bucket_percents,
        reviews.note_cap_percent / 100 as cap
    from {{ ref('int_floaters__facts') }} as facts
    inner join {{ ref('floaters_candidates') }} as candidates
        on facts.review_date = candidates.review_date and facts.bond_id = candidates.bond_id
    inner join {{ ref('stg_reviews') }} as reviews on facts.review_date = reviews.review_date
    where candidates.is_eligible
)

select
    review_date,
    bond_id,
    amount,
    maturity_bucket,
    eligible_count,
    cap,
    market_value / {{ exact_sum('market_value', 'partition by review_date') }} as market_value_weight,
    market_value / {{ exact_sum('market_value', 'partition by review_date, maturity_bucket') }}
    * list_extract(maturity_bucket_percents, maturity_bucket)
    -- With fewer notes than buckets, those that have one share the whole.
    / list_sum(list_slice(maturity_bucket_percents, 1, eligible_count)) as weight
from bucketed

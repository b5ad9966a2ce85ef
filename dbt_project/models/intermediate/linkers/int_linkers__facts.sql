with ratings as (
    {{ as_at(ref('stg_ratings'), ['entity', 'agency'], 'cutoff') }}
),

investment_grade as (
    select
        ratings.review_date,
        ratings.entity as issuer,
        count(*) as rating_count
    from ratings
    inner join {{ ref('stg_reviews') }} as reviews on ratings.review_date = reviews.review_date
    where ratings.notch <= reviews.worst_investment_grade_notch
    group by ratings.review_date, ratings.entity
)

select
    reviews.review_date,
    terms.bond_id,
    terms.issuer,
    terms.issuer_type,
    terms.country,
    terms.currency,
    terms.coupon_type,
    terms.inflation_index,
    terms.features,
    terms.first_settlement,
    terms.maturity,
    amounts.amount,
    valuations.cutoff_quote_date,
    valuations.rebalance_settlement,
    valuations.redeemed_on,
    coalesce(investment_grade.rating_count, 0) as investment_grade_ratings
from {{ ref('stg_valuations') }} as valuations
inner join {{ ref('stg_reviews') }} as reviews on valuations.review_date = reviews.review_date
inner join {{ version_at_cutoff(ref('stg_bonds'), 'terms', dated=false) }}
left join {{ version_at_cutoff(ref('stg_amounts'), 'amounts') }}
left join investment_grade
    on reviews.review_date = investment_grade.review_date and terms.issuer = investment_grade.issuer
